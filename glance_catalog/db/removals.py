"""The record of each removal of a copy, which any worker can show.

A new table would need a migration, so these are rows of the table of imports.
Imports never meet them: they name no image, and are never due.
"""

import dataclasses
import json
import time
import uuid

from oslo_db import exception as db_exception

from glance_catalog.db import imports
from glance_catalog.db import session

RUNNING = "running"
SUCCEEDED = "succeeded"
FAILED = "failed"

_NO_IMAGE = "removal"
# A row's due_at is this, the year 5138, plus the time of its last change.
_NEVER = 1e11
_LIFETIME = 3600.0

_TABLE = imports.IMPORTS


@dataclasses.dataclass(frozen=True)
class Removal:
    image_id: str
    store: str
    holder: str
    updated_at: float
    state: str = RUNNING
    # Read so far, of the copy that is being checked.
    bytes: int = 0
    # The store whose copy was shown to be whole.
    kept: str | None = None
    code: str | None = None
    reason: str | None = None


def _key(image_id: str, store: str) -> str:
    return str(uuid.uuid5(uuid.NAMESPACE_URL, f"{store}/{image_id}"))


def find(image_id: str, store: str) -> Removal | None:
    query = _TABLE.select().where(_TABLE.c.task_id == _key(image_id, store))
    with session.reader() as connection:
        row = connection.execute(query).first()
    if row is None:
        return None
    stored = json.loads(row.document)
    known = {field.name for field in dataclasses.fields(Removal)}
    return Removal(**{name: stored[name] for name in known & stored.keys()})


def _values(removal: Removal) -> dict[str, object]:
    return {
        "holder": removal.holder,
        "due_at": _NEVER + removal.updated_at,
        "document": json.dumps(vars(removal)),
    }


@session.retry
def save(removal: Removal, instead_of: Removal | None) -> bool:
    """Return False if the row has passed to another holder meanwhile."""
    key = _key(removal.image_id, removal.store)
    try:
        with session.writer() as connection:
            if instead_of is None:
                new = _TABLE.insert().values(
                    task_id=key, image_id=_NO_IMAGE, phase=imports.FINISHED
                )
                connection.execute(new, _values(removal))
                return True
            held = _TABLE.update().where(
                _TABLE.c.task_id == key, _TABLE.c.holder == instead_of.holder
            )
            return connection.execute(held, _values(removal)).rowcount > 0
    except db_exception.DBDuplicateEntry:
        return False


@session.retry
def forget_old() -> None:
    old = _TABLE.c.due_at.between(_NEVER, _NEVER + time.time() - _LIFETIME)
    with session.writer() as connection:
        connection.execute(_TABLE.delete().where(old))
