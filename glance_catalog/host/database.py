"""Connections to Glance's database."""

from collections.abc import Iterator
import contextlib

from glance.db.sqlalchemy import api as db_api
import sqlalchemy as sa

USES = ("glance.db.sqlalchemy.api:get_engine",)


@contextlib.contextmanager
def read() -> Iterator[sa.Connection]:
    """Begin a new transaction on the primary, which is never behind."""
    with db_api.get_engine().connect() as connection:
        yield connection
