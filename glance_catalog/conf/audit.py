"""Finds options that cannot be read, and those that nothing reads.

What is known comes from the registered options, so a new option needs nothing
here. No message holds any part of a secret.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
import dataclasses
import difflib
import math
import os
import re

from oslo_config import cfg
from oslo_config import types

_TYPE_SECTION = "resource_plugin"
# Their text quotes what follows a $, which can be a part of a password.
_SUBSTITUTION_ERRORS = (
    cfg.NoSuchOptError,
    cfg.NoSuchGroupError,
    cfg.TemplateSubstitutionError,
)


@dataclasses.dataclass(frozen=True)
class Stray:
    """Keys in the files that have no effect."""

    keys: tuple[str, ...]
    message: str


def written(conf: cfg.ConfigOpts) -> dict[str, dict[str, str]]:
    """Return the text of each key in the files, by section."""
    found: dict[str, dict[str, str]] = {}
    # oslo.config has no public view of unregistered keys. Last file first.
    files = conf._namespace._normalized if conf._namespace else []
    for sections in reversed(files):
        for section, keys in sections.items():
            found.setdefault(section, {}).update(
                {key: values[-1] for key, values in keys.items()}
            )
    return found


def registered(conf: cfg.ConfigOpts, section: str) -> list[cfg.Opt]:
    return [info["opt"] for info in conf._groups[section]._opts.values()]


def bad_values(conf: cfg.ConfigOpts, section: str) -> list[str]:
    """Read each option of a section, and say what is wrong with any."""
    problems = []
    for option in registered(conf, section):
        if remedy := _remedy(conf, section, option):
            text = _text(conf, section, option)
            if text and "\n" in text:
                # The next line may set a password.
                text = text.partition("\n")[0]
                remedy += " The indented line after it is a part of its value."
            value = "" if option.secret or text is None else f" = {text!r}"
            problems.append(
                f"[{section}] {option.dest}{value} cannot be used. {remedy}"
            )
    return problems


def altered_secrets(conf: cfg.ConfigOpts, section: str) -> list[str]:
    """Name the secrets in which a $ takes in the value of another option."""
    return [
        f"A part of [{section}] {option.dest} is replaced, because a $ in it "
        "starts the name of another option. Write $$ for a $, or ${name} if "
        "you mean that option."
        for option in registered(conf, section)
        if option.secret and _has_bare_name(_text(conf, section, option) or "")
    ]


def _has_bare_name(text: str) -> bool:
    # oslo.config reads both $$ and \$ as a $.
    unescaped = text.replace("\\$", "$$").replace("$$", " ")
    return bool(re.search(r"\$[_a-zA-Z]", unescaped))


def describe(error: BaseException) -> str:
    """Give an error's kind and text, but not what follows a $ in an option."""
    if isinstance(error, _SUBSTITUTION_ERRORS):
        return (
            f"{type(error).__name__}: An option cannot be read. If its value "
            "has a $, write $$."
        )
    return f"{type(error).__name__}: {error}"


def _text(conf: cfg.ConfigOpts, section: str, option: cfg.Opt) -> str | None:
    in_files = written(conf).get(section.lower(), {}).get(option.dest)
    return os.environ.get(f"OS_{section}__{option.dest}".upper(), in_files)


def _remedy(conf: cfg.ConfigOpts, section: str, option: cfg.Opt) -> str | None:
    try:
        value = conf[section][option.dest]
    except ValueError:
        pass
    except (cfg.Error, RecursionError):
        # The error's own text quotes what follows the $.
        return "A $ starts the name of another option. Write $$ for a $."
    else:
        # oslo.config reads an empty number as None, and lets nan through.
        is_empty = value is None and option.default is not None
        is_endless = isinstance(value, float) and not math.isfinite(value)
        if not (is_empty or is_endless):
            return None
    return f"It must be {_accepted(option.type)}."


def _accepted(kind: object) -> str:
    if choices := getattr(kind, "choices", None):
        return f"one of {', '.join(map(str, choices))}"
    if isinstance(kind, types.Number):
        words = ["a whole number" if kind.num_type is int else "a number"]
        if kind.min is not None:
            words.append(f"at least {kind.min}")
        if kind.max is not None:
            words.append(f"at most {kind.max}")
        return ", ".join([*words, "with no unit or comma"])
    if isinstance(kind, types.Boolean):
        return "true or false"
    if isinstance(kind, types.List):
        return f"a list with commas, each item {_accepted(kind.item_type)}"
    if isinstance(kind, types.String):
        return (
            f"text that matches {kind.regex.pattern}" if kind.regex else "text"
        )
    return f"a valid {getattr(kind, 'type_name', 'value')}"


def names(options: Iterable[cfg.Opt]) -> set[str]:
    """Return the keys under which these options may be written."""
    return {
        name
        for option in options
        for name in (option.dest, *(o.name for o in option.deprecated_opts))
        if name
    }


def strays(
    files: Mapping[str, Collection[str]],
    known: Mapping[str, Collection[str]],
    unchecked: Collection[str],
) -> Iterator[Stray]:
    """Find the keys that were meant for the plugin but do not reach it.

    known: the keys of each of the plugin's sections.
    unchecked: sections that others read, or whose keys are not all known.
    """
    for section, keys in files.items():
        if section in known:
            for key in sorted(set(keys) - set(known[section])):
                # Where not all keys are known, only a near miss counts.
                hint = _hint(key, section, known)
                if section not in unchecked or _nearest(key, known[section]):
                    yield Stray(
                        (key,),
                        f"[{section}] has no option {_shown(key)!r}.{hint}",
                    )
        elif section == "DEFAULT":
            for key in sorted(set(keys) & set(known["catalog"])):
                yield Stray(
                    (key,),
                    f"[DEFAULT] {key} is ignored. Move it to [catalog].",
                )
        elif section not in unchecked and _seems_ours(section, keys, known):
            nearest = _nearest(section, known, 0.5)
            hint = f" Did you mean [{nearest}]?" if nearest else ""
            yield Stray(
                tuple(keys),
                f"The section [{section}] is ignored, with its options "
                f"{', '.join(map(_shown, keys))}.{hint}",
            )


def _shown(key: str) -> str:
    # In a line that lacks its =, the key runs on into the value.
    return re.sub(r"\s.*", " ...", key)


def _seems_ours(
    section: str, keys: Collection[str], known: Mapping[str, Collection[str]]
) -> bool:
    if section.startswith(_TYPE_SECTION):
        return bool(keys)
    # A store or a set of credentials may have any name, so the keys decide.
    is_similar = "catalog" in section or _nearest(section, known, 0.7)
    own = (known[name] for name in known if ":" not in name)
    ours = {"enabled", "admin_only_fields"}.union(*own)
    return "admin_only_fields" in keys or bool(is_similar and ours & set(keys))


def _hint(key: str, section: str, known: Mapping[str, Collection[str]]) -> str:
    if nearest := _nearest(key, known[section]):
        return f" Did you mean {nearest}?"
    homes = [f"[{name}]" for name in known if key in known[name]]
    return f" It belongs in {' or '.join(homes)}." if homes else ""


def _nearest(
    word: str, choices: Iterable[str], cutoff: float = 0.8
) -> str | None:
    found = difflib.get_close_matches(word.lower(), list(choices), 1, cutoff)
    return found[0] if found else None
