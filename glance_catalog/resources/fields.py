"""Read a type's mapping, in old or new form, into a flat list of fields."""

from collections.abc import Iterator, Mapping
import dataclasses
import re
from typing import Any

from glance_catalog.resources import base

#: Words, and also the whole value. Term-level queries match either.
TEXT = "text"
#: The same, but term-level queries match only the whole value.
LABEL = "label"
KEYWORD = "keyword"
LONG = "long"
DOUBLE = "double"
DATE = "date"
BOOLEAN = "boolean"
OBJECT = "object"
NESTED = "nested"
#: Returned, but not searched.
OPAQUE = "opaque"

WORDED = frozenset({TEXT, LABEL})
STRINGS = WORDED | {KEYWORD}
NUMBERS = frozenset({LONG, DOUBLE})
SCALARS = STRINGS | NUMBERS | {DATE, BOOLEAN}

#: What a match is worth in a search of all fields; 1 in any other field.
WEIGHTS = {"name": 8.0, "tags": 3.0}

# Pooling indexes each value twice, which images are too many for.
_MOST_UNPOOLED = 12
_KINDS = {
    **dict.fromkeys(("string", "text", "match_only_text"), TEXT),
    **dict.fromkeys(("keyword", "wildcard", "ip", "version"), KEYWORD),
    **dict.fromkeys(("long", "integer", "short", "byte"), LONG),
    **dict.fromkeys(("double", "float", "half_float", "scaled_float"), DOUBLE),
    **dict.fromkeys(("date", "date_nanos"), DATE),
    **dict.fromkeys(("object", "flattened", "flat_object"), OBJECT),
    "boolean": BOOLEAN,
    "nested": NESTED,
    "binary": OPAQUE,
}


@dataclasses.dataclass(frozen=True)
class Field:
    """A field that a type declares."""

    #: The dotted name that users know.
    name: str
    kind: str
    #: The dotted name in the index.
    key: str
    #: The key of the nested field around it, if any.
    nested: str = ""
    doc_values: bool = True
    #: For an object, whether its undeclared keys can be searched.
    dynamic: bool = False
    #: Whether its values are also in the fields that stand for many.
    pooled: bool = False
    #: The kinds of its multi-fields, such as raw, by name.
    variants: Mapping[str, str] = dataclasses.field(default_factory=dict)


def declared(plugin: base.IndexBase) -> list[Field]:
    """Return the root object, then every field, parents before children."""
    mapping = plugin.get_mapping()
    root = Field(
        name="",
        kind=OBJECT,
        key="",
        doc_values=not plugin.disable_doc_values,
        dynamic=_is_dynamic(mapping, True),
    )
    found = [root, *_children(mapping, root, set())]
    # Joins read the parent's id from doc values.
    joined = plugin.get_parent_id_field()
    found = [
        dataclasses.replace(f, doc_values=True) if f.name == joined else f
        for f in found
    ]
    if joined and all(field.name != joined for field in found):
        found.append(Field(joined, KEYWORD, "parent"))
    return _pooled(plugin, found)


def _pooled(plugin: base.IndexBase, found: list[Field]) -> list[Field]:
    """Spare a search of all fields one clause for each, if there are many."""
    plain = {
        field.name
        for field in found
        if field.kind in STRINGS
        and field.name not in WEIGHTS
        and not plugin.is_admin_only(field.name)
    }
    if len(plain) <= _MOST_UNPOOLED:
        return found
    return [dataclasses.replace(f, pooled=f.name in plain) for f in found]


def _children(
    mapping: Mapping[str, Any], parent: Field, taken: set[str]
) -> Iterator[Field]:
    nested = parent.key if parent.kind == NESTED else parent.nested
    for part, spec in sorted(mapping.get("properties", {}).items()):
        name = f"{parent.name}.{part}" if parent.name else part
        kind = _kind(name, spec)
        # The prefix keeps a type's names apart from the index's own.
        key = "f_" + re.sub(r"[^0-9A-Za-z]", "_", name)
        while key in taken:
            key += "_"
        taken.add(key)
        field = Field(
            name=name,
            kind=kind,
            key=f"{nested}.{key}" if nested else key,
            nested=nested,
            doc_values=_is_on(spec.get("doc_values", parent.doc_values)),
            dynamic=kind in (OBJECT, NESTED)
            and _is_dynamic(spec, parent.dynamic),
            variants={
                variant: _kind(f"{name}.{variant}", inner)
                for variant, inner in spec.get("fields", {}).items()
            },
        )
        if kind == KEYWORD and TEXT in field.variants.values():
            field = dataclasses.replace(field, kind=LABEL)
        yield field
        if kind in (OBJECT, NESTED):
            yield from _children(spec, field, taken)


def _kind(name: str, spec: Mapping[str, Any]) -> str:
    given = spec.get("type", "object")
    if not (_is_on(spec.get("index")) and _is_on(spec.get("enabled"))):
        return OPAQUE
    if given not in _KINDS:
        raise ValueError(
            f"The field {name} has the type {given!r}. "
            f"The types are: {', '.join(sorted(_KINDS))}."
        )
    if _KINDS[given] == TEXT and spec.get("index") == "not_analyzed":
        return KEYWORD
    return _KINDS[given]


def _is_on(setting: Any) -> bool:
    return str(setting).lower() not in ("false", "no")


def _is_dynamic(spec: Mapping[str, Any], inherited: bool) -> bool:
    return str(spec.get("dynamic", inherited)).lower() == "true"
