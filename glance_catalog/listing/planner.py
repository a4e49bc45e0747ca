"""Find the first images that meet some conditions, by a safe query plan.

On Glance's tables a database often guesses badly: told to sort by time and
stop at 25, it follows the time index, through the whole table if few images
match. So the plan is chosen here. The steps marked * need the indexes of
``db-tune``.

1. With a filter on an indexed column such as ``id``, read the rows it names.
2. * With a rare name, tag or property, read the images that have it.
3. If the first sort key has an index, follow it for a limited distance. That
   fills the page whenever matches are common.
4. * For an admin, repeat step 2 for one that a small part of the table has.
5. Sort all that the caller can reach: the table for an admin, and for others
   their own, the public and the shared images, each found in its own way.
   * The first two come in the order of creation, so reading them stops early.
     Given names, they are looked up by those instead.
"""

from collections.abc import Iterator, Sequence
import functools
from typing import Any

import sqlalchemy as sa

from glance_catalog import filter_grammar
from glance_catalog.host.images import scope as image_scope
from glance_catalog.host.images import tables
from glance_catalog.listing import conditions
from glance_catalog.listing import filters
from glance_catalog.listing import ordering
from glance_catalog.listing import shapes
from glance_catalog.listing import starts
from glance_catalog.resources import image_access

_IMAGES = tables.IMAGES
_INDEXED_FILTERS = ("id", "owner", "checksum", "os_hash_value")
_INDEXED_ORDERS = ("id", "created_at", "updated_at")
#: How far to follow an index, as a multiple of the rows wanted.
_WALK_FACTOR = 4
_SHORTEST_WALK = 2500
_LARGEST_BATCH = 20_000
#: Up to this many images with a name, tag or property are read at once.
_RARE = 500
#: Counting takes time too, so the limits for "fewer than all" rise in steps.
_FEWER_THAN_ALL = (1500, 15_000, 100_000)
#: To count and read an image through an index costs as much as to scan these.
_SCANNED_PER_ENTRY = 5
#: SQLAlchemy keeps hundreds of statements, with their values, however large
#: they are: a thousand tags take 9 MB. Beyond these sizes, none is kept.
_CACHED_TESTS = 8
_CACHED_CHARACTERS = 50_000
_COMMON = starts.Common()


@functools.lru_cache(maxsize=256)
def _edge_query(
    reach: image_scope.Reach, order: ordering.Order, distance: int
) -> sa.Select[Any]:
    """Find where a walk ends; nowhere if there is little to sort."""
    return (
        sa.select(*order.columns.values())
        .where(reach.exceeds(distance // 2))
        .order_by(*order.clauses())
        .offset(distance)
        .limit(1)
    )


def _is_large(wanted: Sequence[filters.Filter]) -> bool:
    tests = sum(
        len(one.values) if one.test is filter_grammar.Test.ALL_OF else 1
        for one in wanted
    )
    characters = sum(len(one.field) + len(str(one.values)) for one in wanted)
    return tests > _CACHED_TESTS or characters > _CACHED_CHARACTERS


class Planner:
    """The images in a viewer's scope that pass the SQL of some filters."""

    def __init__(
        self,
        conn: sa.Connection,
        viewer: image_access.Viewer,
        wanted: Sequence[filters.Filter],
        tuned: bool,
    ) -> None:
        self._conn = conn
        self._viewer = viewer
        self._wanted = tuple(wanted)
        self._tuned = tuned
        self._options = {"compiled_cache": None} if _is_large(wanted) else {}
        # Tests on the image's own row cost least, so they go first.
        ranked = sorted(wanted, key=lambda one: one.source.value)
        self._shape = shapes.Shape(ranked, viewer, conn.dialect)
        self._lately_updated = bool(wanted) and all(
            one.field == "updated_at"
            and one.test in (filter_grammar.Test.GT, filter_grammar.Test.GTE)
            for one in wanted
        )
        fixed = {
            one.field
            for one in wanted
            if one.test is filter_grammar.Test.ANY_OF and not one.negated
        }
        self._indexed = not fixed.isdisjoint(_INDEXED_FILTERS)
        # The index of names also has the columns that decide a member's reach.
        self._by_name = "name" in fixed and not viewer.reach.everywhere

    @functools.cached_property
    def _filters(self) -> list[tables.Condition]:
        viewer, dialect = self._viewer, self._conn.dialect
        return self._shape.keep(
            ("conditions", self._tuned),
            lambda: [
                conditions.build(one, viewer, dialect, self._tuned)
                for one in self._shape.filters
            ],
        )

    @functools.cached_property
    def _starts(self) -> list[starts.Start]:
        if self._indexed or self._by_name or not self._tuned:
            return []
        viewer, dialect = self._viewer, self._conn.dialect
        return self._shape.keep(
            "starts", lambda: starts.find(self._shape.filters, viewer, dialect)
        )

    def _execute(self, query: sa.Select[Any]) -> sa.CursorResult[Any]:
        return self._conn.execute(
            query, self._shape.parameters, execution_options=self._options
        )

    def _rarest(self, most: int) -> starts.Start | None:
        """Return the start with the fewest entries, if that is under most."""
        query: Any = self._shape.keep(
            ("counts", most),
            lambda: sa.select(*(start.count(most) for start in self._starts)),
        )
        counts = tuple(self._execute(query).one())
        fewest = min(counts)
        return self._starts[counts.index(fewest)] if fewest < most else None

    @functools.cached_property
    def _rare_start(self) -> starts.Start | None:
        # Which starts some filters offer depends on the caller.
        key = (self._wanted, len(self._starts), self._viewer.reach.everywhere)
        if not self._starts or key in _COMMON:
            return None
        start = self._rarest(_RARE)
        if start is None:
            _COMMON.add(key)
        return start

    @functools.cached_property
    def _start(self) -> starts.Start | None:
        """Where to start if that beats reading all that is within reach."""
        start = self._rare_start
        if self._starts and self._viewer.reach.everywhere:
            for most in _FEWER_THAN_ALL:
                if start or not self._has_rows(most * _SCANNED_PER_ENTRY):
                    break
                start = self._rarest(most)
        return start

    def _has_rows(self, count: int) -> bool:
        last = sa.select(_IMAGES.c.id).offset(count - 1).limit(1)
        return self._execute(last).first() is not None

    def count(self) -> int:
        parts = self._parts([_IMAGES.c.id], self._filters)
        found = sa.union(*parts) if len(parts) > 1 else parts[0]
        total = sa.select(sa.func.count()).select_from(found.subquery())
        return self._execute(total).scalar_one()

    def rows(
        self,
        order: ordering.Order,
        position: ordering.Position | None,
        batch: int,
        extra: Sequence[str] = (),
    ) -> Iterator[sa.Row[Any]]:
        """Yield the sort keys and extra columns of each image, in order."""
        named = order.columns | {name: _IMAGES.c[name] for name in extra}
        columns = list(named.values())
        while True:
            rows = self._first(columns, order, position, batch)
            yield from rows
            if len(rows) < batch:
                return
            position = rows[-1]._mapping
            batch = min(batch * 16, _LARGEST_BATCH)

    def _first(
        self,
        columns: Sequence[sa.ColumnElement[Any]],
        order: ordering.Order,
        position: ordering.Position | None,
        size: int,
    ) -> Sequence[sa.Row[Any]]:
        dialect = self._conn.dialect
        where = self._filters
        if position is not None:
            where = [order.after(position, dialect), *where]
        if (near := self._near(order, position, size)) is not None:
            walk = (
                sa.select(*columns)
                .where(near, self._viewer.condition(), *where)
                .order_by(*order.clauses())
            )
            rows = self._execute(walk.limit(size)).all()
            if len(rows) == size or near is sa.true():
                return rows
        build = functools.partial(self._sorted, columns, where, order, size)
        if position is not None:
            return self._execute(build()).all()
        names = tuple(column.name for column in columns)
        key = (names, order, size, self._tuned, self._start)
        return self._execute(self._shape.keep(key, build)).all()

    def _can_walk(self, key: str) -> bool:
        if not self._tuned:
            return key in _INDEXED_ORDERS
        if self._viewer.reach.everywhere:
            return key in (*_INDEXED_ORDERS, "name")
        return key in _INDEXED_ORDERS and key != "created_at"

    def _near(
        self,
        order: ordering.Order,
        position: ordering.Position | None,
        size: int,
    ) -> tables.Condition | None:
        """Return the bound of a walk, or None if sorting is as cheap."""
        key, descending = order.terms[0]
        if self._indexed or not self._can_walk(key) or self._rare_start:
            return None
        reach, dialect = self._viewer.reach, self._conn.dialect
        if self._filters and not reach.everywhere:
            # Few of its images are in a short stretch, and fewer match.
            return None
        forward = ordering.Order(((key, descending),))
        if self._lately_updated and order.terms[0] == ("created_at", True):
            # Such images are few, which the planner sees from the other
            # index, or else they are near the start. So no bound is needed.
            return sa.true()
        distance = max(size * _WALK_FACTOR, _SHORTEST_WALK)
        query = _edge_query(reach, forward, distance)
        if position is not None:
            query = query.where(forward.after(position, dialect))
        # The walk starts where a range on its key does.
        for one, test in zip(self._shape.filters, self._filters, strict=True):
            if one.field == key and one.test in conditions.COMPARISONS:
                query = query.where(test)
        edge = self._execute(query).first()
        if edge is None:
            return None
        backward = ordering.Order(((key, not descending),))
        return backward.after(edge._mapping, dialect)

    def _sorted(
        self,
        columns: Sequence[sa.ColumnElement[Any]],
        where: Sequence[tables.Condition],
        order: ordering.Order,
        size: int,
    ) -> sa.Select[Any]:
        in_order = (
            self._tuned
            and order.terms[0][0] == "created_at"
            and not (self._indexed or self._by_name or self._start)
            and not self._viewer.reach.everywhere
        )
        clauses = order.clauses(by_index=in_order)
        parts = [
            part.order_by(*clauses).limit(size)
            for part in self._parts(columns, where)
        ]
        if len(parts) == 1:
            return parts[0]
        if self._conn.dialect.name == "sqlite":
            # It takes a LIMIT within a UNION only in a subquery.
            parts = [sa.select(part.subquery()) for part in parts]
        union = sa.union(*parts).subquery()
        return sa.select(union).order_by(*order.clauses(union)).limit(size)

    def _parts(
        self,
        columns: Sequence[sa.ColumnElement[Any]],
        where: Sequence[tables.Condition],
    ) -> list[sa.Select[Any]]:
        select = sa.select(*columns).where(*where)
        if self._indexed:
            return [select.where(self._viewer.condition())]
        if start := self._start:
            return [start.narrow(select.where(self._viewer.condition()))]
        if self._tuned:
            return self._viewer.tuned_queries(select, self._by_name)
        return self._viewer.queries(select)
