"""Tickets, which order all writes to the indexes.

Whoever holds the higher ticket read the resource later. They come from one
row, because auto-increment and row locks do not order across Galera nodes.
"""

import sqlalchemy as sa

from glance_catalog.db import session
from glance_catalog.db import tables

_TICKET = tables.COUNTER.c.ticket
_ROW = tables.COUNTER.update().where(tables.COUNTER.c.id == 1)


@session.retry
def take() -> int:
    with session.writer() as connection:
        connection.execute(_ROW.values(ticket=_TICKET + 1))
        return connection.execute(sa.select(_TICKET)).scalar_one()


def last() -> int:
    with session.reader() as connection:
        return connection.execute(sa.select(_TICKET)).scalar_one()


@session.retry
def skip_to(ticket: int) -> bool:
    """Move the counter forward; False if it was there already."""
    behind = _ROW.where(tables.COUNTER.c.ticket < ticket)
    with session.writer() as connection:
        return bool(connection.execute(behind.values(ticket=ticket)).rowcount)
