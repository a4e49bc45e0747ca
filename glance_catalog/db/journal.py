"""The journal: which resources must be read again, one row for each."""

from collections.abc import Collection, Iterable, Mapping, Sequence
import dataclasses
import functools
import random
import secrets
import time
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import mysql
from sqlalchemy.dialects import postgresql
from sqlalchemy.dialects import sqlite

from glance_catalog.db import session
from glance_catalog.db import tables

_TABLE = tables.JOURNAL
_C = _TABLE.c
_TOKEN_BITS = 62
_ROWS_PER_STATEMENT = 500
# Seconds, for a passing fault and for a refused document.
_LONGEST_BACK_OFF = {False: 15.0, True: 300.0}


@dataclasses.dataclass(frozen=True)
class Entry:
    doc_type: str
    resource_id: str
    token: int
    attempts: int


@dataclasses.dataclass(frozen=True)
class Failure:
    reason: str
    # The fault is this resource's own, so waiting will not mend it.
    refused: bool = False


@dataclasses.dataclass(frozen=True)
class Backlog:
    size: int = 0
    age: float = 0.0
    failing: int = 0


@functools.cache
def _upsert(dialect: str) -> Any:
    changed = ("token", "due_at", "refused")
    if dialect in ("mysql", "mariadb"):
        new = mysql.insert(_TABLE)
        return new.on_duplicate_key_update(
            {name: new.inserted[name] for name in changed}
        )
    insert = (sqlite if dialect == "sqlite" else postgresql).insert(_TABLE)
    return insert.on_conflict_do_update(
        index_elements=[_C.doc_type, _C.resource_id],
        set_={name: insert.excluded[name] for name in changed},
    )


def _fits(resource_id: str) -> bool:
    """An id that can never be written would be retried for ever."""
    try:
        return 0 < len(resource_id.encode()) <= tables.MAX_ID_BYTES
    except UnicodeEncodeError:
        return False


def record(doc_type: str, ids: Iterable[str]) -> None:
    """Give each id a new token, so that a pass under way cannot clear it."""
    now = time.time()
    rows = [
        {
            "doc_type": doc_type,
            "resource_id": resource_id,
            "token": secrets.randbits(_TOKEN_BITS),
            "queued_at": now,
            "due_at": 0.0,
            "written_ticket": 0,
            "attempts": 0,
            "refused": False,
        }
        # Sorted, so that all writers lock in one order.
        for resource_id in sorted(set(ids))
        if _fits(resource_id)
    ]
    for start in range(0, len(rows), _ROWS_PER_STATEMENT):
        _write(rows[start : start + _ROWS_PER_STATEMENT])


@session.retry
def _write(rows: list[dict[str, Any]]) -> None:
    with session.writer() as connection:
        connection.execute(_upsert(connection.dialect.name), rows)


def pending_ids(doc_type: str, limit: int) -> list[str]:
    """Return up to ``limit`` ids whose documents may be out of date."""
    query = sa.select(_C.resource_id).where(_C.doc_type == doc_type)
    with session.reader() as connection:
        return list(connection.scalars(query.limit(limit)))


def written_tickets(
    doc_types: Collection[str], limit: int
) -> dict[tuple[str, str], int]:
    """Return the entries that can still succeed, with their last writes."""
    query = (
        sa.select(_C.doc_type, _C.resource_id, _C.written_ticket)
        .where(_C.doc_type.in_(doc_types), ~_C.refused)
        .limit(limit)
    )
    with session.reader() as connection:
        return {(row[0], row[1]): row[2] for row in connection.execute(query)}


def due(doc_types: Collection[str], limit: int) -> list[Entry]:
    """Return entries to work on.

    They start at a random token, so that indexers that face one large
    backlog take different parts of it.
    """
    query = (
        sa.select(_C.doc_type, _C.resource_id, _C.token, _C.attempts)
        .where(_C.doc_type.in_(doc_types), _C.due_at <= time.time())
        .order_by(_C.token < secrets.randbits(_TOKEN_BITS), _C.token)
        .limit(limit)
    )
    with session.reader() as connection:
        return [Entry(*row) for row in connection.execute(query)]


@session.retry
def clear(entries: Sequence[Entry], ticket: int) -> None:
    """Remove written entries of one type, unless they changed again."""
    if not entries:
        return
    these = (
        _C.doc_type == entries[0].doc_type,
        _C.resource_id.in_([entry.resource_id for entry in entries]),
    )
    unchanged = _C.token.in_([entry.token for entry in entries])
    with session.writer() as connection:
        removed = connection.execute(_TABLE.delete().where(*these, unchanged))
        if removed.rowcount < len(entries):
            connection.execute(
                _TABLE.update()
                .where(*these, _C.written_ticket < ticket)
                .values(
                    written_ticket=ticket,
                    queued_at=time.time(),
                    attempts=0,
                    error=None,
                )
            )


@session.retry
def postpone(failures: Mapping[Entry, Failure]) -> None:
    """Keep the reasons, and back off each entry by its own attempts."""
    if not failures:
        return
    with session.writer() as connection:
        for entry in sorted(failures, key=lambda entry: entry.resource_id):
            longest = _LONGEST_BACK_OFF[failures[entry].refused]
            pause = min(2.0 ** min(entry.attempts, 16), longest)
            reason = failures[entry].reason.encode("ascii", "backslashreplace")
            connection.execute(
                _TABLE.update()
                .where(
                    _C.doc_type == entry.doc_type,
                    _C.resource_id == entry.resource_id,
                    _C.token == entry.token,
                )
                .values(
                    attempts=entry.attempts + 1,
                    due_at=time.time() + pause * random.uniform(0.5, 1),
                    refused=failures[entry].refused,
                    error=reason.decode()[:255],
                )
            )


@session.retry
def retry_now(doc_type: str) -> None:
    waiting = _TABLE.update().where(_C.doc_type == doc_type, _C.due_at > 0)
    with session.writer() as connection:
        connection.execute(waiting.values(due_at=0.0))


def backlogs() -> dict[str, Backlog]:
    query = sa.select(
        _C.doc_type,
        sa.func.count(),
        sa.func.min(_C.queued_at),
        sa.func.count(_C.error),
    ).group_by(_C.doc_type)
    with session.reader() as connection:
        return {
            doc_type: Backlog(size, max(time.time() - oldest, 0.0), failing)
            for doc_type, size, oldest, failing in connection.execute(query)
        }


def failures(doc_type: str, limit: int) -> list[dict[str, Any]]:
    query = (
        sa.select(_C.resource_id.label("id"), _C.attempts, _C.error)
        .where(_C.doc_type == doc_type, _C.error.is_not(None))
        .order_by(_C.queued_at)
        .limit(limit)
    )
    with session.reader() as connection:
        return [dict(row) for row in connection.execute(query).mappings()]
