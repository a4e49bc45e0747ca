"""Write configuration files in the form that oslo.config reads."""

from collections.abc import Mapping
import pathlib

# A list repeats its option, as MultiStrOpt wants; None leaves it out.
Sections = Mapping[str, Mapping[str, object]]


def merge(*layers: Sections) -> Sections:
    """Combine layers of options. The last one to set an option wins."""
    merged: dict[str, dict[str, object]] = {}
    for layer in layers:
        for section, options in layer.items():
            merged.setdefault(section, {}).update(options)
    return merged


def write(path: pathlib.Path, sections: Sections) -> None:
    lines = []
    for section, options in sections.items():
        lines.append(f"[{section}]")
        for name, value in options.items():
            values = value if isinstance(value, list) else [value]
            lines += [f"{name} = {one}" for one in values if one is not None]
        lines.append("")
    path.write_text("\n".join(lines), encoding="utf-8")
