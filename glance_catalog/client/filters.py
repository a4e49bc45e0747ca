"""Spells filters for a listing, and turns the same filters into a search."""

from collections.abc import Callable, Iterable, Mapping
import re
from typing import Any

from glance_catalog import filter_grammar
from glance_catalog.client import errors
from glance_catalog.jsontext import Json

Filters = Mapping[str, object] | Iterable[tuple[str, object]]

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
    return f"in:{filter_grammar.join_list(values)}"


def pairs(filters: Filters) -> list[tuple[str, str]]:
    """Flatten filters; a list stands for a repeated key."""
    items = filters.items() if isinstance(filters, Mapping) else filters
    return [
        (field, str(each).lower() if isinstance(each, bool) else str(each))
        for field, value in items
        for each in (value if isinstance(value, list | tuple) else [value])
        if each is not None
    ]


def operators(filters: Iterable[tuple[str, str]]) -> set[str | None]:
    """Return the operators that some filters begin with."""
    return {filter_grammar.split_operator(text)[0] for _, text in filters}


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


def _clause(field: str, text: str) -> Json:
    try:
        name, operands = filter_grammar.split(text)
    except filter_grammar.Invalid as error:
        raise errors.ClientError(
            f"Cannot read the filter '{text}' for {field}: {error}."
        ) from None
    clause = _OPERATORS[name](field, operands)
    if filter_grammar.is_negated(name, operands):
        return {"bool": {"must_not": [clause]}}
    return clause


def _equal(field: str, operands: list[str]) -> Json:
    return {"term": {field: operands[0]}}


def _among(field: str, operands: list[str]) -> Json:
    return {"terms": {field: operands}}


def _like(field: str, operands: list[str]) -> Json:
    # In a listing, a backslash before any other character stands for itself.
    value = re.sub(
        r"(\\[*?\\])|\\", lambda found: found[1] or r"\\", operands[0]
    )
    pattern = {"value": value, "case_insensitive": True}
    return {"wildcard": {field: pattern}}


def _regex(field: str, operands: list[str]) -> Json:
    raise errors.ClientError(
        f"Search has no regex: filter. Use {field}=like:... or "
        "'openstack image find'."
    )


def _exists(field: str, operands: list[str]) -> Json:
    return {"exists": {"field": field}}


def _range(bound: str) -> Callable[[str, list[str]], Json]:
    return lambda field, operands: {"range": {field: {bound: operands[0]}}}


_OPERATORS: dict[str, Callable[[str, list[str]], Json]] = {
    "eq": _equal,
    "neq": _equal,
    "in": _among,
    "nin": _among,
    "like": _like,
    "regex": _regex,
    "exists": _exists,
    **{bound: _range(bound) for bound in ("gt", "gte", "lt", "lte")},
}
