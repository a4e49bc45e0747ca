"""Compare images and hits of several regions as each region orders its own."""

from collections.abc import Iterator
from typing import Any

from glance_catalog import filter_grammar
from glance_catalog.client import models
from glance_catalog.jsontext import Json


def compare_images(sort: str | None, one: Json, other: Json) -> int:
    """Order as a listing does on MySQL: without case, and null lowest.

    An image that lacks a property comes last in both directions.
    """
    for term in (sort or "created_at").split(","):
        key, direction = filter_grammar.split_sort_term(term)
        name = filter_grammar.sorted_property(key)
        mine, theirs = (_column(i.get(name or key)) for i in (one, other))
        if name and mine[0] != theirs[0]:
            return -1 if mine[0] else 1
        if mine != theirs:
            return -1 if (mine < theirs) == (direction == "asc") else 1
    return 0


def has_key(image: Json, key: str) -> bool:
    """Tell whether an image has the property that a sort key may name."""
    name = filter_grammar.sorted_property(key)
    return name is None or image.get(name) is not None


def _column(value: Any) -> tuple[bool, Any]:
    folded = value.casefold() if isinstance(value, str) else value
    return value is not None, folded


def compare_hits(sort: Any, one: models.Hit, other: models.Hit) -> int:
    """Order as a search does, by the hits' sort values."""
    keys = list(_keys(sort)) or [(True, False)]
    # A loose search adds one key, highest first. The id comes last.
    keys += [(True, False)] * (len(one.sort) - len(keys) - 1) + [
        (False, False)
    ]
    for key, mine, theirs in zip(keys, one.sort, other.sort, strict=False):
        descending, missing_first = key
        if apart := _group(mine) - _group(theirs):
            return -apart if missing_first else apart
        if mine != theirs:
            return -1 if (mine < theirs) != descending else 1
    return 0


def _group(value: Any) -> int:
    """Numbers come first, then text, then hits without a value."""
    return 2 if value is None else isinstance(value, str)


def _keys(sort: Any) -> Iterator[tuple[bool, bool]]:
    """Yield (descending, missing first) for a sort that the server took."""
    entries: list[tuple[str, Any]] = []
    for entry in sort if isinstance(sort, list | tuple) else [sort or ""]:
        if isinstance(entry, dict):
            entries += entry.items()
            continue
        for term in filter(None, map(str.strip, entry.split(","))):
            name, _, order = map(str.strip, term.rpartition(":"))
            is_ordered = name and order.lower() in ("asc", "desc")
            entries.append((name, order) if is_ordered else (term, None))
    for name, given in entries:
        options = given if isinstance(given, dict) else {"order": given}
        order = options.get("order") or ("desc" if name == "_score" else "asc")
        missing = options.get("missing") or ""
        if name != "_doc":
            yield order.lower() == "desc", missing.lower() == "_first"
