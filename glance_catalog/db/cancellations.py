"""Requests to cancel an import, left for whichever worker runs it.

They are rows of the table of leases: only its holder may change an import's
own row, and a new table would need a migration.
"""

import contextlib
import time

from oslo_db import exception as db_exception
import sqlalchemy as sa

from glance_catalog.db import session
from glance_catalog.db import tables

_PREFIX = "cancel-import:"
_LIFETIME = 24 * 3600.0

_TABLE = tables.LEASES
_FIND = sa.select(_TABLE.c.name).where(_TABLE.c.name == sa.bindparam("name"))


@session.retry
def add(task_id: str) -> None:
    """Record the request, and drop those that are long past."""
    now = time.time()
    row = {"name": _PREFIX + task_id, "holder": "", "expires_at": now}
    with session.writer() as connection:
        connection.execute(
            _TABLE.delete().where(
                _TABLE.c.name.startswith(_PREFIX),
                _TABLE.c.expires_at < now - _LIFETIME,
            )
        )
    with (
        contextlib.suppress(db_exception.DBDuplicateEntry),
        session.writer() as connection,
    ):
        connection.execute(_TABLE.insert(), row)


def exists(task_id: str) -> bool:
    with session.reader() as connection:
        found = connection.execute(_FIND, {"name": _PREFIX + task_id})
        return found.first() is not None
