"""Apply regex: filters to the images that SQL has narrowed down."""

from collections.abc import Iterator, Sequence
import itertools
from typing import Any

import sqlalchemy as sa

from glance_catalog import background
from glance_catalog import errors
from glance_catalog.host.images import tables
from glance_catalog.listing import budget
from glance_catalog.listing import filters

_IMAGES = tables.IMAGES
_BATCH = 100
#: A complex expression can take seconds on a text that is longer.
_LONG_TEXT = 2000


def _texts(
    conn: sa.Connection, one: filters.Filter, rows: Sequence[sa.Row[Any]]
) -> Sequence[Sequence[Any]]:
    """Return (image id, text) for each of the field's values."""
    if one.source is filters.Source.COLUMN:
        return [(row.id, row.name) for row in rows]
    is_tag = one.source is filters.Source.TAG
    table = tables.TAGS if is_tag else tables.PROPERTIES
    # The join gives the id as the image spells it.
    query = (
        sa.select(_IMAGES.c.id, table.c.value)
        .join_from(_IMAGES, table, table.c.image_id == _IMAGES.c.id)
        .where(_IMAGES.c.id.in_([row.id for row in rows]), tables.live(table))
    )
    if not is_tag:
        query = query.where(tables.exactly(table.c.name, one.field))
    return conn.execute(tables.in_join_order(query)).all()


def _matches(one: filters.Filter, text: str | None) -> bool:
    if text and len(text) > _LONG_TEXT:
        return bool(background.offload(one.values[0].matches, text))
    return bool(one.values[0].matches(text))


def passing(
    conn: sa.Connection,
    wanted: Sequence[filters.Filter],
    rows: Iterator[sa.Row[Any]],
    limit: budget.Budget,
) -> Iterator[str]:
    """Yield the ids of the rows that match every filter, in their order.

    The rows must have passed the filters' SQL, which refuses a property that
    the caller may not read.
    """
    while batch := list(itertools.islice(rows, _BATCH)):
        for one in wanted:
            work = f"regex: on {errors.quote(one.field)}"
            matched = set()
            for image_id, text in _texts(conn, one, batch) if batch else ():
                limit.check(work)
                if _matches(one, text):
                    matched.add(image_id)
            batch = [row for row in batch if row.id in matched]
        yield from (row.id for row in batch)
