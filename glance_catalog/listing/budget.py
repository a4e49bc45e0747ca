"""Limits the time of listings whose cost the caller can drive up."""

from collections.abc import Iterator
import contextlib
import time

import sqlalchemy as sa

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.host import database
from glance_catalog.host.images import tables

_MARIADB_TIMEOUT, _MYSQL_TIMEOUT = 1969, 3024


class Budget:
    def __init__(self) -> None:
        self._seconds = conf.CONF.catalog.listing_scan_seconds
        self._ends = time.monotonic() + self._seconds

    def _spent(self, work: str) -> errors.BadRequest:
        return errors.BadRequest(
            f"Checking images one by one for {work} took over "
            f"{self._seconds:g} seconds. Add a filter that leaves fewer to "
            "check, or leave out with_count.",
            code=error_codes.FILTER_TOO_COSTLY,
        )

    def check(self, work: str) -> None:
        background.cooperate()
        if time.monotonic() > self._ends:
            raise self._spent(work)

    @contextlib.contextmanager
    def statements(self, conn: sa.Connection, work: str) -> Iterator[None]:
        """Have the server stop a statement that takes the whole budget."""
        # To both servers, 0 means no limit.
        seconds = max(self._seconds, 0.001)
        if tables.is_mariadb(conn.dialect):
            setting, limit = "max_statement_time", f"{seconds:f}"
            timeout = _MARIADB_TIMEOUT
        elif conn.dialect.name == "mysql":
            setting, limit = "max_execution_time", f"{seconds * 1000:.0f}"
            timeout = _MYSQL_TIMEOUT
        else:
            yield
            return
        conn.exec_driver_sql(
            f"SET @catalog_limit = @@{setting}, {setting} = {limit}"
        )
        try:
            yield
        except database.ERRORS as error:
            if database.error_number(error) == timeout:
                raise self._spent(work) from None
            raise
        finally:
            # The connection goes back to Glance's pool.
            if not conn.invalidated:
                conn.exec_driver_sql(f"SET {setting} = @catalog_limit")
