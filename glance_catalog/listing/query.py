"""Turn the query string of a listing into a checked Query."""

import collections
from collections.abc import Iterator, Sequence
import contextlib
import dataclasses
from typing import Any

from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.host.images import scope as image_scope
from glance_catalog.listing import filters
from glance_catalog.listing import ordering
from glance_catalog.listing import patterns
from glance_catalog.resources import image_access

MAX_PARAMETERS = 200
MAX_VALUES = 4000
MAX_PROPERTY_SORT_KEYS = 4

#: Given once, or repeated without a difference.
_SINGLE = ("limit", "marker", "member_status", "sort", "with_count")
#: Glance accepts "deleted", and lists no deleted image whatever it says.
_NOT_FILTERS = (*_SINGLE, "sort_key", "sort_dir", "deleted")
_DIRECTIONS = ("asc", "desc")
_SORT_KEYS = (*ordering.KEYS, f"{filter_grammar.PROPERTY_PREFIX}NAME")


@dataclasses.dataclass(frozen=True)
class Query:
    filters: tuple[filters.Filter, ...]
    scope: image_scope.Scope
    order: ordering.Order
    limit: int | None
    marker: str | None
    with_count: bool


@contextlib.contextmanager
def _reading(key: str, text: str) -> Iterator[None]:
    """Name the parameter in any complaint about its value."""
    try:
        yield
    except filter_grammar.Invalid as cause:
        raise errors.BadRequest(
            f"Invalid value {errors.quote(text)} for {errors.quote(key)}: "
            f"{cause}.",
            code=cause.code,
        ) from None


def _filters(pairs: Sequence[tuple[str, str]]) -> list[filters.Filter]:
    found = []
    room = MAX_VALUES
    for key, text in pairs:
        if key in _NOT_FILTERS:
            continue
        with _reading(key, text):
            if key == "changes-since":
                raise filter_grammar.Invalid("use updated_at=gt:TIME instead")
            found.append(filters.parse(key, text))
            room -= len(found[-1].values)
            if room < 0:
                raise filter_grammar.OverLimit(
                    f"a listing may have {MAX_VALUES} values at most"
                )
    return found


def _take(
    found: list[filters.Filter], field: str, everything: frozenset[Any]
) -> frozenset[Any] | None:
    """Remove a field's filters; return the values that pass them all."""
    own = [one for one in found if one.field == field]
    passing = everything
    for one in own:
        # These fields always have a value.
        is_all = "all" in one.values or one.test is filter_grammar.Test.EXISTS
        named = everything if is_all else frozenset(one.values)
        passing = passing - named if one.negated else passing & named
        found.remove(one)
    return passing if own else None


def _scope(found: list[filters.Filter], status: str) -> image_scope.Scope:
    with _reading("member_status", status):
        filters.choice(status, image_access.MEMBER_STATUSES)
    visibility = _take(found, "visibility", image_access.VISIBILITIES)
    hidden = _take(found, "os_hidden", frozenset([True, False]))
    if hidden is None:
        return image_scope.Scope(visibility, status)
    if not hidden:
        return image_scope.Scope(frozenset(), status)
    os_hidden = None if len(hidden) == 2 else True in hidden
    return image_scope.Scope(visibility, status, os_hidden)


def _check_sort_keys(parameter: str, keys: list[str]) -> None:
    properties = set()
    for key in keys:
        with _reading(parameter, key):
            if name := filter_grammar.sorted_property(key.strip()):
                properties.add(name)
            else:
                filters.choice(key.strip(), _SORT_KEYS)
            if len(properties) > MAX_PROPERTY_SORT_KEYS:
                raise filter_grammar.OverLimit(
                    f"a listing may be sorted by {MAX_PROPERTY_SORT_KEYS} "
                    "properties at most"
                )


def _order(given: dict[str, list[str]]) -> ordering.Order:
    keys, directions = given["sort_key"], given["sort_dir"]
    key_name, direction_name = "sort_key", "sort_dir"
    if given["sort"]:
        text = given["sort"][0]
        with _reading("sort", text):
            if keys or directions:
                raise filter_grammar.Invalid("leave out sort_key and sort_dir")
            terms = text.strip().split(",", MAX_PARAMETERS)
        split = [filter_grammar.split_sort_term(term) for term in terms]
        keys = [key for key, _ in split]
        directions = [direction for _, direction in split]
        key_name = direction_name = "sort"
    _check_sort_keys(key_name, keys)
    for direction in directions:
        with _reading(direction_name, direction):
            filters.choice(direction.strip(), _DIRECTIONS)
            if len(directions) not in (1, len(keys)):
                raise filter_grammar.Invalid(
                    "give one, or one for each sort_key"
                )
    return ordering.build(
        [key.strip() for key in keys],
        [direction.strip() == "desc" for direction in directions],
    )


def parse(pairs: Sequence[tuple[str, str]]) -> Query:
    """Check the parameters of a listing; raises BadRequest."""
    if len(pairs) > MAX_PARAMETERS:
        raise errors.BadRequest(
            f"A listing may have {MAX_PARAMETERS} parameters at most, not "
            f"{len(pairs)}. Use in: to name many values.",
            code=filter_grammar.OverLimit.code,
        )
    given = collections.defaultdict(list)
    for key, text in pairs:
        given[key].append(text)
        if key in _SINGLE and text != given[key][0]:
            with _reading(key, text):
                raise filter_grammar.Invalid(
                    "it was already given another value"
                )
    single = {key: given[key][0] for key in _SINGLE if given[key]}

    limit = None
    if "limit" in single:
        with _reading("limit", single["limit"]):
            limit = filters.number(single["limit"])
            if limit < 0:
                raise filter_grammar.Invalid("expected 0 or more")
    counting = single.get("with_count", "false")
    with _reading("with_count", counting):
        with_count = filters.flag(counting)
    found = _filters(pairs)
    scope = _scope(found, single.get("member_status", "accepted"))
    return Query(
        filters=tuple(found),
        scope=scope,
        order=_order(given),
        limit=limit,
        marker=single.get("marker"),
        with_count=with_count,
    )


def describe() -> dict[str, Any]:
    """Return the grammar and its limits, for discovery."""
    return {
        "fields": {
            field: list(kind.operators)
            for field, kind in filters.FIELDS.items()
        },
        "property_operators": list(filters.PROPERTY.operators),
        "operators": list(filter_grammar.OPERATORS),
        "tag_lists": list(filters.TAG_LISTS),
        "sort_keys": list(ordering.KEYS),
        "limits": {
            "list_items": filter_grammar.MAX_LIST_ITEMS,
            "values": MAX_VALUES,
            "parameters": MAX_PARAMETERS,
            "pattern_length": patterns.MAX_LENGTH,
            "property_sort_keys": MAX_PROPERTY_SORT_KEYS,
        },
    }
