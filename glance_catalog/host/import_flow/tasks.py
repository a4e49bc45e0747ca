"""Reads and saves the record of an import's task, in three statements.

Glance's repository takes seven, and an import saves its task at least twice.
"""

from typing import Any

import glance.db
from glance.db.sqlalchemy import api as db_api
from glance.db.sqlalchemy import models
from oslo_utils import timeutils
import sqlalchemy as sa

from glance_catalog.host import database

USES = (
    "glance.db:TaskRepo._format_task_from_db",
    "glance.db.sqlalchemy.api:get_engine",
    "glance.db.sqlalchemy.models:Task.expires_at",
    "glance.db.sqlalchemy.models:Task.status",
    "glance.db.sqlalchemy.models:TaskInfo.message",
    "glance.db.sqlalchemy.models:TaskInfo.result",
)

_TASKS = models.Task.__table__
_INFO = models.TaskInfo.__table__

_ID: sa.BindParameter[str] = sa.bindparam("of")
_READ = sa.select(_TASKS, _INFO).join(_INFO).where(_TASKS.c.id == _ID)
_UPDATE_TASK = _TASKS.update().where(_TASKS.c.id == _ID)
_UPDATE_INFO = _INFO.update().where(_INFO.c.task_id == _ID)


def read(task_id: str) -> Any:
    """Return Glance's object for the task, or None if there is none."""
    with database.read() as connection:
        row = connection.execute(_READ, {"of": task_id}).mappings().first()
    return row and glance.db.TaskRepo(None, None)._format_task_from_db(row)


def save(task: Any) -> None:
    """Store what a change of the task's status or message affects."""
    task.updated_at = timeutils.utcnow()
    with db_api.get_engine().begin() as connection:
        for statement, names in (
            (_UPDATE_TASK, ("status", "expires_at", "updated_at")),
            (_UPDATE_INFO, ("message", "result")),
        ):
            values = {name: getattr(task, name) for name in names}
            connection.execute(statement, {"of": task.task_id, **values})
