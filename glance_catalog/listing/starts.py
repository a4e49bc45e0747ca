"""Find the rarest name, tag or property of a listing, in a tuned database.

A start only narrows the search. The images that it leads to must still pass
the filter's own condition, which knows about deleted rows and case.
"""

from collections.abc import Hashable, Iterator, Sequence
import dataclasses
import itertools
import math
import time
from typing import Any

import sqlalchemy as sa

from glance_catalog import filter_grammar
from glance_catalog.host.images import tables
from glance_catalog.host.images import tuning
from glance_catalog.listing import conditions
from glance_catalog.listing import filters
from glance_catalog.resources import image_access

_IMAGES = tables.IMAGES
#: Each one is counted, so a listing with many filters tries only the first.
_MOST_STARTS = 6
_COMMON_SECONDS = 60
_MOST_COMMON = 1000


@dataclasses.dataclass(frozen=True, eq=False)
class Start:
    """The entries of an index among which every match has one."""

    index: tuning.Index
    condition: tables.Condition

    def count(self, most: int) -> sa.ScalarSelect[int]:
        """Count the entries, but stop at ``most``."""
        one: sa.ColumnClause[int] = sa.literal_column("1")
        entries = sa.select(one).select_from(self.index.table)
        entries = self.index.force(entries.where(self.condition))
        some = entries.limit(most).subquery()
        return sa.select(sa.func.count()).select_from(some).scalar_subquery()

    def narrow(self, select: sa.Select[Any]) -> sa.Select[Any]:
        """Make a select of images read only those that the entries name."""
        if self.index.table is _IMAGES:
            return self.index.force(select.where(self.condition))
        ids = sa.select(self.index.table.c.image_id).where(self.condition)
        found = self.index.force(ids).distinct().subquery()
        joined = found.join(_IMAGES, _IMAGES.c.id == found.c.image_id)
        return tables.in_join_order(select.select_from(joined))


class Common:
    """Remembers for a while which filters had no rare start.

    That saves counting again. It only chooses a plan, so a mistake costs
    time and changes no answer. Entries stay in an index until Glance purges
    their rows, so a common value seldom turns rare.
    """

    def __init__(self) -> None:
        # By hash, because filters can be large.
        self._until: dict[int, float] = {}

    def __contains__(self, key: Hashable) -> bool:
        return time.monotonic() < self._until.get(hash(key), -math.inf)

    def add(self, key: Hashable) -> None:
        if len(self._until) >= _MOST_COMMON:
            self._until.clear()
        self._until[hash(key)] = time.monotonic() + _COMMON_SECONDS


def _of_property(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> Iterator[Start]:
    if not conditions.is_readable(one.field, viewer, dialect):
        return
    named = tables.PROPERTIES.c.name == one.field
    # The index cannot tell long values apart, so a count of them is unbounded.
    texts = (value for value in one.values if isinstance(value, str))
    if one.test is filter_grammar.Test.ANY_OF and (
        viewer.reach.everywhere
        or all(len(text) < tuning.VALUE_PREFIX for text in texts)
    ):
        value = tables.PROPERTIES.c.value
        named &= conditions.among(value, one.values, dialect)
    yield Start(tuning.BY_PROPERTY, named)


def _of_filter(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> Iterator[Start]:
    if one.source is filters.Source.PROPERTY:
        yield from _of_property(one, viewer, dialect)
        return
    if one.source is filters.Source.TAG:
        index, column = tuning.BY_TAG, tables.TAGS.c.value
    elif one.field == "name":
        index, column = tuning.BY_NAME, _IMAGES.c.name
    else:
        return
    if one.test is filter_grammar.Test.ANY_OF:
        yield Start(index, conditions.among(column, one.values, dialect))
    elif one.test is filter_grammar.Test.ALL_OF:
        for value in one.values:
            yield Start(index, conditions.among(column, (value,), dialect))


def find(
    wanted: Sequence[filters.Filter],
    viewer: image_access.Viewer,
    dialect: sa.Dialect,
) -> list[Start]:
    """Return the starts that some filters offer."""
    found = (
        start
        for one in wanted
        if not one.negated
        for start in _of_filter(one, viewer, dialect)
    )
    return list(itertools.islice(found, _MOST_STARTS))
