"""Glance's WSGI application, on a SQLite file whose writers take turns.

Glance reads before it writes. SQLite cannot make such a transaction wait for
another writer, so a request that meets an import would fail with "database
is locked". One that begins with its first write can wait.
"""

import importlib
from typing import Any

import sqlalchemy as sa


@sa.event.listens_for(sa.Engine, "before_cursor_execute", retval=True)
def _begin_at_first_write(
    connection: sa.Connection,
    cursor: Any,
    statement: str,
    parameters: object,
    context: object,
    many: bool,
) -> tuple[str, object]:
    database = connection.engine.url.database or ""
    if statement == "BEGIN" and database.endswith("glance.sqlite"):
        # The driver now sends BEGIN, where oslo.db would have sent it here.
        cursor.connection.isolation_level = "IMMEDIATE"
        statement = "PRAGMA busy_timeout = 60000"
    return statement, parameters


application = importlib.import_module("glance.wsgi.api").application
