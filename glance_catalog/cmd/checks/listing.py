"""Suggests db-tune for a large catalog."""

from oslo_db import exception as db_exception
import sqlalchemy as sa

from glance_catalog import conf
from glance_catalog.cmd.checks import results
from glance_catalog.host import database
from glance_catalog.host.images import tables
from glance_catalog.host.images import tuning

#: Deleted images count too, because a scan reads them until they are purged.
LARGE_CATALOG = 10_000

_LAST_OF_MANY = (
    sa.select(tables.IMAGES.c.id).offset(LARGE_CATALOG - 1).limit(1)
)


def _advice(conn: sa.Connection) -> str | None:
    absent = tuning.missing(conn)
    if not absent or not tuning.is_supported(conn.dialect):
        return None
    if len(absent) < len(tuning.INDEXES):
        names = ", ".join(index.name for index in absent)
        return (
            "Listing uses none of its indexes, because some are missing: "
            f"{names}. 'glance-manage catalog db-tune' adds them."
        )
    if conn.execute(_LAST_OF_MANY).first() is None:
        return None
    return (
        f"The catalog has {LARGE_CATALOG:,} images or more. 'glance-manage "
        "catalog db-tune' would make listing faster. On a Galera cluster, "
        "read docs/listing.md first."
    )


def check() -> results.Result:
    """Always succeeds: tuning is a choice, and must not stop an upgrade."""
    if not conf.feature_enabled("listing"):
        return results.success("Listing is off.")
    database.connect_once()
    try:
        with database.read() as conn:
            return results.success(_advice(conn))
    except (
        db_exception.CantStartEngineError,
        db_exception.DBError,
        sa.exc.SQLAlchemyError,
        ValueError,
    ):
        return results.success("Not checked: Glance's tables cannot be read.")
