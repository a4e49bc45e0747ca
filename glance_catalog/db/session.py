"""Transactions on the plugin's own tables."""

from collections.abc import Callable, Iterator
import contextlib
import re
from typing import Any, ParamSpec, TypeVar

from oslo_db import api as db_api
from oslo_db import exception as db_exception
from oslo_db import options as db_options
from oslo_db.sqlalchemy import enginefacade
import sqlalchemy as sa

from glance_catalog import background
from glance_catalog import conf

P = ParamSpec("P")
T = TypeVar("T")

conf.CONF.register_opts(db_options.database_opts, group="database")

_MYSQL = (
    "SET SESSION innodb_lock_wait_timeout = 5",
    # Gap locks on the near-empty journal would make all writers queue.
    "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
    "SET SESSION autocommit = 0",
    # Free the counter's row from an indexer that is paused. MySQL lacks this.
    # It is not in a /*M! comment, because ProxySQL drops those.
    "SET SESSION idle_write_transaction_timeout = 30",
)
_UNKNOWN_VARIABLE = 1193
_ON_CONNECT = {
    "mysql": _MYSQL,
    "mariadb": _MYSQL,
    "sqlite": ("PRAGMA journal_mode = WAL", "PRAGMA synchronous = NORMAL"),
}
# A password ends at its first @, and the rest is taken for the address. Only
# a parameter's value may have a further one.
_AT_IN_PASSWORD = re.compile(r"[\w+]+://[^:/]*:[^@]*@[^?]*(\?[^=]*)?@")
_MISSING_TABLE = re.compile(
    r"no such table: catalog_|Table '[^']*catalog_\w+' doesn't exist"
    r'|relation "catalog_\w+" does not exist'
)


def connection_url() -> str:
    if own_url := conf.CONF.catalog_database.connection:
        _parse(own_url, "catalog_database")
        return own_url
    glance_url = conf.CONF.database.connection
    if not glance_url:
        raise db_exception.CantStartEngineError(
            "[database] connection is not set. Was glance-api.conf found?"
        )
    url = _parse(glance_url, "database")
    if url.get_backend_name() == "sqlite" and url.database:
        # A second writer on Glance's file would fail Glance's updates.
        return url.set(database=f"{url.database}.catalog").render_as_string()
    return glance_url


def _parse(text: str, section: str) -> sa.URL:
    """Refuse a URL whose errors would quote a part of its password."""
    if not _AT_IN_PASSWORD.match(text):
        with contextlib.suppress(ValueError, sa.exc.ArgumentError):
            return sa.make_url(text)
    raise db_exception.CantStartEngineError(
        f"[{section}] connection is not a valid URL. In a password, write %40 "
        "for an @."
    )


def make_engine() -> sa.Engine:
    facade = enginefacade.transaction_context()
    facade.configure(
        connection=connection_url(), slave_connection=None, max_retries=0
    )
    made: sa.Engine = facade.writer.get_engine()

    @sa.event.listens_for(made, "connect")
    def prepare(connection: Any, record: object) -> None:
        for statement in _ON_CONNECT.get(made.dialect.name, ()):
            try:
                connection.cursor().execute(statement)
            except made.dialect.loaded_dbapi.Error as error:
                # A proxy can hide which server it is, so the server is tried.
                if error.args[:1] != (_UNKNOWN_VARIABLE,):
                    raise

    # Drop the connection that oslo.db opened before the listener stood.
    made.dispose()
    return made


engine = background.per_process(make_engine)


@contextlib.contextmanager
def reader() -> Iterator[sa.Connection]:
    with engine().connect() as connection:
        yield connection


@contextlib.contextmanager
def writer() -> Iterator[sa.Connection]:
    """Commit on leaving. On SQLite, let the first statement be a write."""
    with engine().begin() as connection:
        yield connection


def retry(function: Callable[P, T]) -> Callable[P, T]:
    """Run a whole transaction again after a deadlock, as Galera needs."""
    return db_api.wrap_db_retry(
        max_retries=6,
        retry_interval=0.01,  # type: ignore[arg-type]
        max_retry_interval=1,
        retry_on_deadlock=True,
        jitter=True,
        exception_checker=lambda error: "database is locked" in str(error),
    )(function)


def is_missing_table(error: Exception) -> bool:
    return isinstance(
        error, db_exception.DBError | sa.exc.DBAPIError
    ) and bool(_MISSING_TABLE.search(str(error)))
