"""The record of imports, and their claims on data in the stores.

A row of either table may be changed only by its ``holder``, a random token.
Whoever finds a row past its ``due_at`` may become the holder.
"""

import collections
from collections.abc import Collection
import dataclasses
import json
import time
from typing import Any

from oslo_db import exception as db_exception
import sqlalchemy as sa

from glance_catalog.db import session
from glance_catalog.db import tables

# Recorded before Glance's lock is taken, so that no lock is ever unrecorded.
ADMITTING = "admitting"
RUNNING = "running"
FINISHED = "finished"

IMPORTS = sa.Table(
    "catalog_imports",
    tables.METADATA,
    sa.Column("task_id", sa.String(36), primary_key=True),
    sa.Column("image_id", sa.String(36), nullable=False, index=True),
    sa.Column("phase", sa.String(16), nullable=False),
    sa.Column("holder", sa.String(32), nullable=False),
    sa.Column("due_at", sa.Double, nullable=False, index=True),
    sa.Column(
        "document",
        sa.Text(2**24 - 1).with_variant(sa.Text, "postgresql"),
        nullable=False,
    ),
)

CLAIMS = sa.Table(
    "catalog_import_claims",
    tables.METADATA,
    sa.Column("image_id", sa.String(36), primary_key=True),
    sa.Column("store", sa.String(200), primary_key=True),
    sa.Column("task_id", sa.String(36), nullable=False),
    sa.Column("url", sa.Text),
    sa.Column("holder", sa.String(32), nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("due_at", sa.Double, nullable=False),
)

# Each import runs these many times, so they are built only once.
_NO_CLAIMS = CLAIMS.select().where(sa.false())
_OF_IMAGE = IMPORTS.select().where(IMPORTS.c.image_id == sa.bindparam("of"))
_CLAIMS_OF = CLAIMS.select().where(CLAIMS.c.image_id == sa.bindparam("of"))
_UPDATE_HELD = IMPORTS.update().where(
    IMPORTS.c.task_id == sa.bindparam("of"),
    IMPORTS.c.holder == sa.bindparam("by"),
)
_UPDATE_DUE = _UPDATE_HELD.where(IMPORTS.c.due_at <= sa.bindparam("now"))
_POSTPONE = IMPORTS.update().where(
    IMPORTS.c.task_id.in_(sa.bindparam("of", expanding=True)),
    # A holder is never used for two rows.
    IMPORTS.c.holder.in_(sa.bindparam("by", expanding=True)),
    IMPORTS.c.due_at <= sa.bindparam("now"),
)
_SAME_CLAIM = sa.and_(
    CLAIMS.c.image_id == sa.bindparam("of"),
    CLAIMS.c.store == sa.bindparam("at"),
    CLAIMS.c.holder == sa.bindparam("by"),
)
_UPDATE_CLAIM = CLAIMS.update().where(_SAME_CLAIM)
_REMOVE_CLAIMS = CLAIMS.delete().where(
    CLAIMS.c.image_id == sa.bindparam("of"),
    CLAIMS.c.task_id == sa.bindparam("by"),
    CLAIMS.c.store.in_(sa.bindparam("stores", expanding=True)),
)


@dataclasses.dataclass(frozen=True)
class Row:
    task_id: str
    image_id: str
    phase: str
    holder: str
    due_at: float
    document: dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Claim:
    """What a store holds under the image's name was put there by an import.

    Nothing is ever deleted from a store without a claim.
    """

    image_id: str
    store: str
    task_id: str
    # Known once the store has taken all the data; sealed as Glance does it.
    url: str | None
    holder: str
    created_at: float
    due_at: float


@session.retry
def _change(statement: sa.Executable, **values: Any) -> bool:
    with session.writer() as connection:
        return connection.execute(statement, values).rowcount > 0


def _rows(query: sa.Select[Any], **values: Any) -> list[Row]:
    with session.reader() as connection:
        return [
            Row(**{**found, "document": json.loads(found["document"])})
            for found in connection.execute(query, values).mappings()
        ]


def _held(task_id: str, holder: str) -> sa.ColumnElement[bool]:
    return (IMPORTS.c.task_id == task_id) & (IMPORTS.c.holder == holder)


def probe() -> None:
    """Raise if the tables are not there."""
    _claims(_NO_CLAIMS)


def add(row: Row) -> None:
    values = {**vars(row), "document": json.dumps(row.document)}
    _change(IMPORTS.insert(), **values)


def update(
    task_id: str,
    holder: str,
    due_at: float,
    phase: str | None = None,
    document: dict[str, Any] | None = None,
) -> bool:
    """Return False if the row has passed to another holder."""
    values: dict[str, Any] = {"due_at": due_at}
    if phase is not None:
        values.update(phase=phase, document=json.dumps(document))
    return _change(_UPDATE_HELD, of=task_id, by=holder, **values)


def take_over(row: Row, holder: str, due_at: float) -> bool:
    """Become the holder, unless the row has changed since it was read."""
    held = {"of": row.task_id, "by": row.holder, "now": time.time()}
    return _change(_UPDATE_DUE, **held, holder=holder, due_at=due_at)


def postpone(rows: Collection[tuple[Row, float]]) -> None:
    """Give each row a new time, unless it has changed since it was read."""
    by_time = collections.defaultdict(list)
    for row, due_at in rows:
        by_time[due_at].append(row)
    for due_at, group in by_time.items():
        _change(
            _POSTPONE,
            of=[row.task_id for row in group],
            by=[row.holder for row in group],
            now=time.time(),
            due_at=due_at,
        )


def remove(task_id: str, holder: str) -> None:
    _change(IMPORTS.delete().where(_held(task_id, holder)))


def of_image(image_id: str) -> list[Row]:
    return _rows(_OF_IMAGE, of=image_id)


def due(limit: int) -> list[Row]:
    """Return the rows that need attention, unfinished ones first."""
    return _rows(
        IMPORTS.select()
        .where(IMPORTS.c.due_at <= time.time())
        .order_by(IMPORTS.c.phase == FINISHED, IMPORTS.c.due_at)
        .limit(limit)
    )


def forget(task_ids: Collection[str]) -> None:
    _change(IMPORTS.delete().where(IMPORTS.c.task_id.in_(task_ids)))


def _claims(query: sa.Select[Any], **values: Any) -> list[Claim]:
    with session.reader() as connection:
        found = connection.execute(query, values).mappings()
        return [Claim(**row) for row in found]


def _same(claim: Claim) -> dict[str, str]:
    return {"of": claim.image_id, "at": claim.store, "by": claim.holder}


def claims_of(image_id: str) -> dict[str, Claim]:
    return {claim.store: claim for claim in _claims(_CLAIMS_OF, of=image_id)}


def due_claims(stores: Collection[str], limit: int) -> list[Claim]:
    """Return claims to settle, of images that no import is working on."""
    busy = sa.exists().where(
        IMPORTS.c.image_id == CLAIMS.c.image_id, IMPORTS.c.phase != FINISHED
    )
    return _claims(
        CLAIMS.select()
        .where(CLAIMS.c.due_at <= time.time(), ~busy)
        .where(CLAIMS.c.store.in_(stores))
        .order_by(CLAIMS.c.due_at)
        .limit(limit)
    )


def add_claim(claim: Claim) -> bool:
    """Return False if the image has a claim in that store already."""
    try:
        return _change(CLAIMS.insert(), **vars(claim))
    except db_exception.DBDuplicateEntry:
        return False


def update_claim(claim: Claim, **values: Any) -> Claim | None:
    """Return the changed claim, or None if it has another holder by now."""
    if _change(_UPDATE_CLAIM, **_same(claim), **values):
        return dataclasses.replace(claim, **values)
    return None


def remove_claim(claim: Claim) -> None:
    _change(CLAIMS.delete().where(_SAME_CLAIM), **_same(claim))


def remove_claims_of(
    image_id: str, task_id: str, stores: Collection[str]
) -> None:
    """Remove an import's claims in these stores, whoever holds them."""
    _change(_REMOVE_CLAIMS, of=image_id, by=task_id, stores=list(stores))


def schedule_claims(
    image_id: str, stores: Collection[str], due_at: float
) -> None:
    _change(
        CLAIMS.update()
        .where(CLAIMS.c.image_id == image_id, CLAIMS.c.store.in_(stores))
        .values(due_at=due_at)
    )
