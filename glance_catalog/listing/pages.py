"""Answer a Query with one page of images."""

from collections.abc import Iterator
import contextlib
import dataclasses
import itertools
from typing import Any

import sqlalchemy as sa

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.host import database
from glance_catalog.host.images import records as image_records
from glance_catalog.host.images import render as image_render
from glance_catalog.host.images import scope as image_scope
from glance_catalog.host.images import tables
from glance_catalog.host.images import tuning
from glance_catalog.listing import budget
from glance_catalog.listing import conditions
from glance_catalog.listing import filters
from glance_catalog.listing import ordering
from glance_catalog.listing import planner
from glance_catalog.listing import query as queries
from glance_catalog.listing import regexes
from glance_catalog.resources import image_access

_IMAGES = tables.IMAGES
_BY_ID = ordering.build(["id"], [False])
#: The first batch of candidates, when Python may still turn some down.
_SCAN_BATCH = 500
_RECORD_BATCH = 100
_PATTERNS = (filter_grammar.Test.LIKE, filter_grammar.Test.REGEX)
_INDEXES = tuning.Watch()


@dataclasses.dataclass(frozen=True)
class Page:
    images: list[dict[str, Any]]
    #: Set if the page is full; as in Glance, the next one may be empty.
    next_marker: str | None
    count: int | None


class _Matches:
    """The images that SQL selects, less those that Python turns down."""

    def __init__(
        self,
        conn: sa.Connection,
        viewer: image_access.Viewer,
        query: queries.Query,
        tuned: bool,
    ) -> None:
        self._conn = conn
        self._viewer = viewer
        self._selection = planner.Planner(conn, viewer, query.filters, tuned)
        self._regexes = [
            one
            for one in query.filters
            if one.test is filter_grammar.Test.REGEX
        ]
        self._sql_is_enough = not (self._regexes or viewer.needs_image_checks)
        self._budget = budget.Budget()
        # A property can be 64 KiB long, and LIKE can be quadratic.
        self._long_texts = [
            f"{one.test.name.lower()}: on {errors.quote(one.field)}"
            for one in query.filters
            if one.test in _PATTERNS and one.source is filters.Source.PROPERTY
        ]

    def limited(
        self, order: ordering.Order
    ) -> contextlib.AbstractContextManager[None]:
        """Return a context that bounds the time of SQL, if that is needed."""
        # No index serves such a sort, so it reads a value of every match.
        sorts = [f"the sort by {errors.quote(n)}" for n in order.properties]
        if not (costly := self._long_texts + sorts):
            return contextlib.nullcontext()
        return self._budget.statements(self._conn, costly[0])

    def first(
        self,
        size: int,
        order: ordering.Order,
        position: ordering.Position | None,
    ) -> list[str]:
        if self._sql_is_enough:
            ids = (r.id for r in self._selection.rows(order, position, size))
            return list(itertools.islice(ids, size))
        return list(itertools.islice(self._scan(order, position), size))

    def count(self) -> int:
        if self._sql_is_enough:
            return self._selection.count()
        return sum(1 for _ in self._scan(_BY_ID, None))

    def _scan(
        self, order: ordering.Order, position: ordering.Position | None
    ) -> Iterator[str]:
        rows = self._selection.rows(order, position, _SCAN_BATCH, ["name"])
        ids = regexes.passing(self._conn, self._regexes, rows, self._budget)
        return self._allowed(ids) if self._viewer.needs_image_checks else ids

    def _allowed(self, ids: Iterator[str]) -> Iterator[str]:
        while batch := list(itertools.islice(ids, _RECORD_BATCH)):
            for record in _records(self._conn, batch):
                self._budget.check("the access policy")
                if self._viewer.allows(record):
                    yield record.id


def _records(
    conn: sa.Connection, ids: list[str]
) -> list[image_records.ImageRecord]:
    fetched = image_records.fetch(conn, ids, members=False)
    found = {record.id: record for record in fetched}
    return [found[image_id] for image_id in ids if image_id in found]


def _position(
    conn: sa.Connection,
    viewer: image_access.Viewer,
    order: ordering.Order,
    marker: str,
) -> ordering.Position:
    """Look up a marker, with Glance's statuses for one that is no good."""
    context = viewer.context
    known = sa.case((image_scope.markers(context), 1), else_=0).label("known")
    query = sa.select(known, *order.columns.values())
    # A deleted image has lost its properties, and with them its place.
    if order.properties or not context.can_see_deleted:
        query = query.where(tables.live(_IMAGES))
    row = None
    if tables.storable(marker, conn.dialect):
        row = conn.execute(query.where(_IMAGES.c.id == marker)).first()
    if row is None:
        raise errors.BadRequest(
            f"Invalid value {errors.quote(marker)} for 'marker': no image "
            "has this id. Use the id of the last image of the page before.",
            code=error_codes.MARKER_INVALID,
        )
    # The place of an image would give away the value of its property.
    if not row.known or (
        order.properties
        and not any(map(viewer.may_get, _records(conn, [row.id])))
    ):
        raise errors.Forbidden(
            f"The 'marker' image {errors.quote(marker)} is not visible to you."
        )
    return row._mapping


def read(context: Any, query: queries.Query) -> Page:
    """Return a page. The get_images rule is the caller's to enforce."""
    viewer = image_access.Viewer(context, query.scope)
    try:
        with database.read() as conn:
            return _read(conn, viewer, query, _INDEXES.is_tuned(conn))
    except database.ERRORS as error:
        if not tuning.is_index_change(error):
            raise
    _INDEXES.assume(tuned=False)
    with database.read() as conn:
        return _read(conn, viewer, query, tuned=False)


def _read(
    conn: sa.Connection,
    viewer: image_access.Viewer,
    query: queries.Query,
    tuned: bool,
) -> Page:
    size = image_render.page_size(query.limit)
    order = query.order.keeping(
        lambda name: conditions.is_readable(name, viewer, conn.dialect)
    )
    position = None
    if query.marker is not None:
        position = _position(conn, viewer, order, query.marker)
    matches = _Matches(conn, viewer, query, tuned)
    count = None
    with matches.limited(order):
        ids = matches.first(size, order, position)
        if query.with_count:
            has_all = position is None and len(ids) < size
            count = len(ids) if has_all else matches.count()
    records = _records(conn, ids)
    return Page(
        images=[viewer.render(record) for record in records],
        next_marker=ids[-1] if ids and len(ids) == size else None,
        count=count,
    )
