"""Connections to Glance's database."""

from collections.abc import Iterator
import contextlib

from glance.db.sqlalchemy import api as db_api
from glance.db.sqlalchemy import models
from oslo_config import cfg
from oslo_db import exception as db_exception
import sqlalchemy as sa

USES = (
    "glance.db.sqlalchemy.api:get_engine",
    "glance.db.sqlalchemy.models:JSONEncodedDict",
)
PATCHES = {
    "glance.db.sqlalchemy.models:JSONEncodedDict.process_bind_param": (
        "jsonutils.dumps",
    ),
}


def cache_statements() -> None:
    """Let SQLAlchemy keep the compiled queries on images and tasks.

    Glance's JSON type has no state, but does not say so. Each query that
    meets it is then compiled anew, which takes longer than running it.
    """
    models.JSONEncodedDict.cache_ok = True


#: What a statement raises, with and without oslo.db's translation.
ERRORS = (sa.exc.DBAPIError, db_exception.DBError)


@contextlib.contextmanager
def read() -> Iterator[sa.Connection]:
    """Begin a new transaction on the primary, which is never behind."""
    with db_api.get_engine().connect() as connection:
        yield connection


def connect_once() -> None:
    """Have a command fail at once if the database is out of reach."""
    cfg.CONF.set_override("max_retries", 0, group="database")


def error_number(error: Exception) -> object:
    """Return the server's number for one of ERRORS, on MariaDB and MySQL."""
    cause = getattr(error, "inner_exception", None) or error
    return next(iter(getattr(cause, "orig", cause).args), None)
