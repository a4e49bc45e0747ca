"""Keeps the SQL of a project's usual listings, apart from their values.

Building a statement takes longer than running it. Two listings have the same
shape if they have the same reach, and differ only in the values that fields
must equal.
"""

from collections.abc import Callable, Hashable, Sequence
import dataclasses
import functools
from typing import Any, TypeVar

import sqlalchemy as sa

from glance_catalog import filter_grammar
from glance_catalog.host.images import tables
from glance_catalog.host.images import tuning
from glance_catalog.listing import conditions
from glance_catalog.listing import filters
from glance_catalog.resources import image_access

_T = TypeVar("_T")
_MOST_FILTERS = 4
_PLAIN_TESTS = (filter_grammar.Test.ANY_OF, filter_grammar.Test.EXISTS)


@functools.lru_cache(maxsize=256)
def _box(key: Hashable) -> list[Any]:
    return []


def _is_plain(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> bool:
    """Tell whether a filter's SQL is the same for any caller and value."""
    texts = [value for value in one.values if isinstance(value, str)]
    if one.source is filters.Source.PROPERTY and not (
        conditions.is_readable(one.field, viewer, dialect)
        and all(len(t) < tuning.VALUE_PREFIX for t in (one.field, *texts))
    ):
        return False
    return (
        one.source not in (filters.Source.STORE, filters.Source.LOCATION)
        and one.test in _PLAIN_TESTS
        and all(tables.storable(text, dialect) for text in texts)
    )


class Shape:
    """A listing's filters, with parameters for values if SQL can be kept."""

    def __init__(
        self,
        wanted: Sequence[filters.Filter],
        viewer: image_access.Viewer,
        dialect: sa.Dialect,
    ) -> None:
        self.filters = list(wanted)
        self.parameters: dict[str, list[Any]] = {}
        self._key: Hashable = None
        # A policy's SQL can differ between two users of one project.
        if (
            viewer.policy_may_hide
            or len(wanted) > _MOST_FILTERS
            or not all(_is_plain(one, viewer, dialect) for one in wanted)
        ):
            return
        for number, one in enumerate(wanted):
            if one.values:
                name = f"values_{number}"
                self.parameters[name] = list(one.values)
                is_one = conditions.is_one_short_text(one.values)
                values = (conditions.Parameter(name, is_one),)
                self.filters[number] = dataclasses.replace(one, values=values)
        self._key = (viewer.reach, dialect.name, *self.filters)

    def keep(self, key: Hashable, build: Callable[[], _T]) -> _T:
        """Build something once for each shape and key."""
        if self._key is None:
            return build()
        box: list[_T] = _box((self._key, key))
        if not box:
            box.append(build())
        return box[0]
