"""Glance's image tables, described for read-only SQL.

Glance's own models are not used: their JSON column type turns off
SQLAlchemy's statement cache, and compiling costs more than a small query.
"""

from collections.abc import Callable
import functools
from typing import Any

import sqlalchemy as sa
from sqlalchemy.ext import compiler
from sqlalchemy.sql import functions

from glance_catalog import jsontext

Condition = sa.ColumnElement[bool]

VISIBILITIES = ("community", "private", "public", "shared")
MEMBER_STATUSES = ("accepted", "pending", "rejected")

_METADATA = sa.MetaData()


def _table(name: str, *columns: sa.Column[Any]) -> sa.Table:
    return sa.Table(
        name,
        _METADATA,
        *columns,
        sa.Column("created_at", sa.DateTime),
        sa.Column("updated_at", sa.DateTime),
        sa.Column("deleted_at", sa.DateTime),
        sa.Column("deleted", sa.Boolean),
    )


def _child(name: str, *columns: sa.Column[Any]) -> sa.Table:
    return _table(
        name,
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("image_id", sa.String),
        *columns,
    )


IMAGES = _table(
    "images",
    sa.Column("id", sa.String, primary_key=True),
    sa.Column("name", sa.String),
    sa.Column("status", sa.String),
    sa.Column("visibility", sa.Enum(*VISIBILITIES, name="image_visibility")),
    sa.Column("owner", sa.String),
    sa.Column("disk_format", sa.String),
    sa.Column("container_format", sa.String),
    sa.Column("size", sa.BigInteger),
    sa.Column("virtual_size", sa.BigInteger),
    sa.Column("min_disk", sa.BigInteger),
    sa.Column("min_ram", sa.BigInteger),
    sa.Column("checksum", sa.String),
    sa.Column("os_hash_algo", sa.String),
    sa.Column("os_hash_value", sa.String),
    sa.Column("protected", sa.Boolean),
    sa.Column("os_hidden", sa.Boolean),
)
PROPERTIES = _child(
    "image_properties",
    sa.Column("name", sa.String),
    sa.Column("value", sa.Text),
)
TAGS = _child("image_tags", sa.Column("value", sa.String))
MEMBERS = _child(
    "image_members",
    sa.Column("member", sa.String),
    sa.Column("status", sa.String),
)
LOCATIONS = _child(
    "image_locations",
    sa.Column("value", sa.Text),
    sa.Column("meta_data", sa.Text),
    sa.Column("status", sa.String),
)

USES = tuple(
    f"glance.db.sqlalchemy.models:{model}.{column.name}"
    for model, table in (
        ("Image", IMAGES),
        ("ImageProperty", PROPERTIES),
        ("ImageTag", TAGS),
        ("ImageMember", MEMBERS),
        ("ImageLocation", LOCATIONS),
    )
    for column in table.columns
)


class Bytes(functions.FunctionElement[str]):
    """Text that compares exactly, whatever the column's collation.

    MySQL and MariaDB otherwise ignore case, accents and trailing spaces.
    """

    type = sa.String()
    inherit_cache = True


@compiler.compiles(Bytes)
def _as_is(element: Bytes, sql: Any, **options: Any) -> str:
    return sql.process(element.clauses, **options)


@compiler.compiles(Bytes, "mysql", "mariadb")
def _as_binary(element: Bytes, sql: Any, **options: Any) -> str:
    return f"CAST({sql.process(element.clauses, **options)} AS BINARY)"


def exactly(column: sa.ColumnElement[Any], value: str) -> Condition:
    """Compare byte for byte, in a way that can still use an index."""
    return sa.and_(column == value, Bytes(column) == value)


@functools.cache
def live(table: sa.Table) -> Condition:
    """Select the rows of a table that are not deleted."""
    # Nearly all rows qualify, yet "deleted = false" tempts the planner to
    # use the index on that column.
    return table.c.deleted.is_not(sa.true())


class _Found(functions.FunctionElement[int]):
    """The row that a probe gives if it finds something."""

    type = sa.Integer()
    inherit_cache = True


@compiler.compiles(_Found)
def _as_row(element: _Found, sql: Any, **options: Any) -> str:
    # MariaDB stores each result of a one-column subquery in a temporary
    # table. No image is probed twice, so that only costs time.
    return "1, 1" if is_mariadb(sql.dialect) else "1"


def has(
    table: sa.Table,
    *conditions: Condition,
    hint: Callable[[sa.Select[Any]], sa.Select[Any]] | None = None,
) -> Condition:
    """Select the images that have such a live row in a child table.

    Unlike EXISTS, this form is always run as one index probe for each
    image. MariaDB turns EXISTS into a join or a scan of the child table,
    and its time to plan grows steeply with the number of them.
    """
    probe = (
        sa.select(_Found())
        .where(table.c.image_id == IMAGES.c.id, live(table), *conditions)
        .limit(sa.literal_column("1"))
        .correlate(IMAGES)
    )
    if hint:
        probe = hint(probe)
    return probe.scalar_subquery().is_not_distinct_from(sa.tuple_(_Found()))


def in_join_order(select: sa.Select[Any]) -> sa.Select[Any]:
    """Have MariaDB and MySQL read the tables in the order that is written."""
    for dialect in ("mysql", "mariadb"):
        select = select.prefix_with("STRAIGHT_JOIN", dialect=dialect)
    return select


def is_mysql(dialect: sa.Dialect) -> bool:
    return dialect.name in ("mysql", "mariadb")


def is_mariadb(dialect: sa.Dialect) -> bool:
    return getattr(dialect, "is_mariadb", False)


def storable(text: str, dialect: sa.Dialect) -> bool:
    """Tell whether Glance's tables can hold a text.

    One that they cannot hold equals nothing, and comparing with it is an
    SQL error.
    """
    if text.isascii():
        return dialect.name != "postgresql" or "\0" not in text
    if jsontext.has_surrogate(text):
        return False
    if is_mysql(dialect):
        return max(text) <= "\uffff"
    return dialect.name != "postgresql" or "\0" not in text
