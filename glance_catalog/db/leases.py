"""Leases, which keep a job to one process at a time.

They only save work. What is done under one must stay safe if it is lost.
"""

from collections.abc import Iterator
import contextlib
import time
import uuid

from oslo_db import exception as db_exception
import sqlalchemy as sa

from glance_catalog import background
from glance_catalog.db import session
from glance_catalog.db import tables

DURATION = 10.0
_RENEWAL = 1.0

_TABLE = tables.LEASES
_C = _TABLE.c


@contextlib.contextmanager
def hold(name: str, *, once: bool = False) -> Iterator[bool]:
    """Try to take the lease, and keep it alive. Yields whether it is ours.

    With ``once``, its row is deleted at the end.
    """
    holder = uuid.uuid4().hex
    if not _acquire(name, holder):
        yield False
        return

    def renew() -> float:
        _extend(name, holder, time.time() + DURATION)
        return _RENEWAL

    renewal = background.Loop(f"catalog-lease-{name}", renew)
    renewal.start(_RENEWAL)
    try:
        yield True
    finally:
        renewal.stop(timeout=DURATION)
        if once:
            _delete(name, holder)
        else:
            _extend(name, holder, 0.0)


def expiry(name: str) -> float:
    with session.reader() as connection:
        query = sa.select(_C.expires_at).where(_C.name == name)
        return connection.scalar(query) or 0.0


@session.retry
def _acquire(name: str, holder: str) -> bool:
    now = time.time()
    row = {"holder": holder, "expires_at": now + DURATION}
    free = _TABLE.update().where(_C.name == name, _C.expires_at < now)
    with session.writer() as connection:
        if connection.execute(free, row).rowcount:
            return True
    try:
        with session.writer() as connection:
            connection.execute(_TABLE.insert(), {"name": name, **row})
    except db_exception.DBDuplicateEntry:
        return False
    return True


@session.retry
def _extend(name: str, holder: str, until: float) -> None:
    ours = _TABLE.update().where(_C.name == name, _C.holder == holder)
    with session.writer() as connection:
        connection.execute(ours, {"expires_at": until})


@session.retry
def _delete(name: str, holder: str) -> None:
    ours = _TABLE.delete().where(_C.name == name, _C.holder == holder)
    with session.writer() as connection:
        connection.execute(ours)
