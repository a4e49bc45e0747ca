"""Spells filters for a listing, and turns the same filters into a search."""

from collections.abc import Callable, Iterable, Mapping
import re
from typing import Any

from glance_catalog.client import errors

Filters = Mapping[str, object] | Iterable[tuple[str, object]]
Query = dict[str, Any]

_QUOTED = r'"(?:[^"\\]|\\[\s\S])*"'
_ITEM = rf'{_QUOTED}|[^",]+'
_ESCAPES = {"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"}
_UNESCAPES = {escaped: plain for plain, escaped in _ESCAPES.items()}
# A term on "name" would also match one of its words.
_FIELDS = {"tag": "tags", "name": "name.raw"}
# These choose which images a search covers; they are not conditions.
_SCOPE = ("visibility", "member_status", "os_hidden", "all_projects")
# Search would take these for custom properties, and find nothing.
_LISTING_ONLY = [
    *(
        f"{field}_{end}"
        for field in ("size", "virtual_size", "min_disk", "min_ram")
        for end in ("min", "max")
    ),
    "tags",
    "tags-any",
    "not-tags",
    "not-tags-any",
    "limit",
    "marker",
    "sort",
    "sort_key",
    "sort_dir",
    "with_count",
]


def one_of(values: Iterable[str]) -> str:
    """Spell ``in:`` for any values, whatever characters they hold."""
    table = str.maketrans(_ESCAPES)
    return "in:" + ",".join(f'"{each.translate(table)}"' for each in values)


def pairs(filters: Filters) -> list[tuple[str, str]]:
    """Flatten filters; a list stands for a repeated key."""
    items = filters.items() if isinstance(filters, Mapping) else filters
    return [
        (field, str(each).lower() if isinstance(each, bool) else str(each))
        for field, value in items
        for each in (value if isinstance(value, list | tuple) else [value])
        if each is not None
    ]


def search_keys(filters: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """Translate listing filters into the keys of a search request."""
    keys: dict[str, Any] = {}
    clauses = []
    for field, text in filters:
        if field in _LISTING_ONLY:
            raise errors.ClientError(
                f"'{field}' is not a search filter. Use tag=a, tag=in:a,b, "
                "tag=nin:a,b, size=gte:N, --sort or --limit."
            )
        if field in keys:
            raise errors.ClientError(f"Give '{field}' only once.")
        if field in _SCOPE:
            keys[field] = text
        else:
            clauses.append(_clause(_FIELDS.get(field, field), text))
    if clauses:
        keys["query"] = {"bool": {"filter": clauses}}
    return keys


def _clause(field: str, text: str) -> Query:
    operator, colon, operand = text.partition(":")
    if colon and operator in _OPERATORS:
        return _OPERATORS[operator](field, operand)
    return _equal(field, text)


def _unquote(text: str) -> str:
    if not re.fullmatch(_QUOTED, text):
        return text
    return re.sub(r'\\["\\nr]', lambda found: _UNESCAPES[found[0]], text[1:-1])


def _equal(field: str, operand: str) -> Query:
    return {"term": {field: _unquote(operand)}}


def _among(field: str, operand: str) -> Query:
    if not re.fullmatch(f"(?:{_ITEM})(?:,(?:{_ITEM}))*", operand):
        raise errors.ClientError(
            f"Cannot read the list '{operand}' for {field}. Separate items "
            'with commas, and quote those that hold one: a,"b,c".'
        )
    return {"terms": {field: list(map(_unquote, re.findall(_ITEM, operand)))}}


def _like(field: str, operand: str) -> Query:
    # In a listing, a backslash before any other character stands for itself.
    value = re.sub(
        r"(\\[*?\\])|\\", lambda found: found[1] or r"\\", _unquote(operand)
    )
    pattern = {"value": value, "case_insensitive": True}
    return {"wildcard": {field: pattern}}


def _regex(field: str, operand: str) -> Query:
    raise errors.ClientError(
        f"Search has no regex: filter. Use {field}=like:... or "
        "'openstack image find'."
    )


def _range(bound: str) -> Callable[[str, str], Query]:
    return lambda field, text: {"range": {field: {bound: _unquote(text)}}}


def _negated(
    build: Callable[[str, str], Query],
) -> Callable[[str, str], Query]:
    return lambda field, text: {"bool": {"must_not": [build(field, text)]}}


_OPERATORS: dict[str, Callable[[str, str], Query]] = {
    "eq": _equal,
    "neq": _negated(_equal),
    "in": _among,
    "nin": _negated(_among),
    "like": _like,
    "regex": _regex,
    **{bound: _range(bound) for bound in ("gt", "gte", "lt", "lte")},
}
