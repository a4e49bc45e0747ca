"""The optional indexes that ``db-tune`` adds to Glance's image tables."""

from collections.abc import Iterator
import dataclasses
import math
import time
from typing import Any

import sqlalchemy as sa

from glance_catalog import errors
from glance_catalog.host import database
from glance_catalog.host.images import tables

#: How many characters of a property's value MariaDB and MySQL index.
VALUE_PREFIX = 64
#: How long a change may wait for its table. Glance's requests queue behind it.
LOCK_SECONDS = 5

_RECHECK_SECONDS = 5
_LOCK_TIMEOUT = 1205
#: A named index is gone; an index is newer than the transaction.
_CHANGED = (1176, 1412)


@dataclasses.dataclass(frozen=True)
class Index:
    name: str
    table: sa.Table
    columns: tuple[str, ...]

    def force(self, select: sa.Select[Any]) -> sa.Select[Any]:
        """Have MariaDB and MySQL read this index's table through it."""
        hint = f"FORCE INDEX ({self.name})"
        for dialect in ("mysql", "mariadb"):
            select = select.with_hint(self.table, hint, dialect)
        return select


#: The order of creation, and what else a listing reads of every image.
_LISTED = ("deleted", "created_at", "id", "status", "os_hidden")

# None may begin with image_id: InnoDB could make a foreign key depend on it.
# Queries name an index, so one that gets other columns needs another name.
BY_VISIBILITY = Index(
    "catalog_images_visibility", tables.IMAGES, ("visibility", *_LISTED)
)
BY_OWNER = Index(
    "catalog_images_owner", tables.IMAGES, ("owner", *_LISTED, "visibility")
)
BY_NAME = Index(
    "catalog_images_name", tables.IMAGES, ("name", "visibility", "owner")
)
BY_MEMBER = Index(
    "catalog_members_member", tables.MEMBERS, ("member", "status", "image_id")
)
BY_TAG = Index(
    "catalog_tags_value", tables.TAGS, ("value", "image_id", "deleted")
)
BY_PROPERTY = Index(
    "catalog_properties_name", tables.PROPERTIES, ("name", "value", "image_id")
)
INDEXES = (BY_VISIBILITY, BY_OWNER, BY_NAME, BY_MEMBER, BY_TAG, BY_PROPERTY)

_TABLES = tuple(dict.fromkeys(index.table.name for index in INDEXES))
_MYSQL_NAMES = sa.text(
    "SELECT table_name, index_name FROM information_schema.statistics"
    " WHERE table_schema = DATABASE() AND table_name IN :tables"
).bindparams(sa.bindparam("tables", _TABLES, expanding=True))
_SQLITE_NAMES = sa.text(
    "SELECT tbl_name, name FROM sqlite_master WHERE type = 'index'"
)


def is_supported(dialect: sa.Dialect) -> bool:
    return tables.is_mysql(dialect) or dialect.name == "sqlite"


def missing(conn: sa.Connection) -> list[Index]:
    """Return the indexes that the database does not have."""
    if not is_supported(conn.dialect):
        return list(INDEXES)
    query = _MYSQL_NAMES if tables.is_mysql(conn.dialect) else _SQLITE_NAMES
    found = {tuple(row) for row in conn.execute(query)}
    return [one for one in INDEXES if (one.table.name, one.name) not in found]


class Watch:
    """Remembers for a few seconds whether the database has every index."""

    def __init__(self) -> None:
        self._known = (False, -math.inf)

    def is_tuned(self, conn: sa.Connection) -> bool:
        tuned, until = self._known
        if time.monotonic() >= until:
            tuned = not missing(conn)
            self.assume(tuned)
        return tuned

    def assume(self, tuned: bool) -> None:
        self._known = (tuned, time.monotonic() + _RECHECK_SECONDS)


def is_index_change(error: Exception) -> bool:
    """Tell whether a query failed because an index was added or dropped."""
    return database.error_number(error) in _CHANGED


def _columns(index: Index, dialect: sa.Dialect) -> str:
    return ", ".join(
        f"{name}({VALUE_PREFIX})"
        if tables.is_mysql(dialect)
        and isinstance(index.table.c[name].type, sa.Text)
        else name
        for name in index.columns
    )


def _changes(
    indexes: list[Index], dialect: sa.Dialect, undo: bool
) -> Iterator[str]:
    if not tables.is_mysql(dialect):
        for one in indexes:
            on = f"{one.table.name} ({_columns(one, dialect)})"
            create = f"CREATE INDEX {one.name} ON {on}"
            yield f"DROP INDEX {one.name}" if undo else create
        return
    yield f"SET SESSION lock_wait_timeout = {LOCK_SECONDS}"
    for table in _TABLES:
        clauses = [
            f"DROP INDEX {one.name}"
            if undo
            else f"ADD INDEX {one.name} ({_columns(one, dialect)})"
            for one in indexes
            if one.table.name == table
        ]
        if clauses:
            # The server refuses if it would have to block writes.
            clauses += ["ALGORITHM=INPLACE", "LOCK=NONE"]
            yield f"ALTER TABLE {table} {', '.join(clauses)}"


def statements(conn: sa.Connection, undo: bool) -> list[str]:
    """Return the SQL that adds the missing indexes, or drops the others."""
    if not is_supported(conn.dialect):
        raise errors.NotConfigured(
            "db-tune supports MariaDB, MySQL and SQLite, and not "
            f"{conn.dialect.name}."
        )
    if not all(map(sa.inspect(conn).has_table, _TABLES)):
        raise errors.NotConfigured(
            "The database in [database] connection lacks Glance's tables. "
            "Run 'glance-manage db sync' first."
        )
    absent = missing(conn)
    chosen = [one for one in INDEXES if (one in absent) != undo]
    return list(_changes(chosen, conn.dialect, undo)) if chosen else []


def run(conn: sa.Connection, statement: str) -> None:
    """Run and commit one of statements()."""
    # On SQLite, a transaction that has read cannot wait for another writer.
    conn.rollback()
    try:
        conn.exec_driver_sql(statement)
    except database.ERRORS as error:
        if database.error_number(error) != _LOCK_TIMEOUT:
            raise
        raise errors.Unavailable(
            "Another transaction, such as a backup, kept the table for over "
            f"{LOCK_SECONDS} seconds. Run the command again when it has "
            "ended; the tables that are done stay done."
        ) from None
    conn.commit()


def blocks_cluster(conn: sa.Connection) -> bool:
    """Tell whether Galera stops all writes while a table is changed."""
    if not tables.is_mysql(conn.dialect):
        return False
    shown = conn.exec_driver_sql(
        "SHOW VARIABLES WHERE variable_name"
        " IN ('wsrep_on', 'wsrep_osu_method')"
    )
    return {value for _, value in shown} == {"ON", "TOI"}
