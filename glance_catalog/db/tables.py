"""The tables behind the mirror. Times are seconds since the epoch."""

from typing import Any

import sqlalchemy as sa

METADATA = sa.MetaData()

# The engines take no longer document id.
MAX_ID_BYTES = 512


class ExactText(sa.TypeDecorator[str]):
    """Text kept as bytes, so that no collation can merge two values."""

    impl = sa.LargeBinary
    cache_ok = True

    def __init__(self, length: int) -> None:
        super().__init__()
        self.length = length

    def load_dialect_impl(self, dialect: sa.Dialect) -> Any:
        if dialect.name in ("mysql", "mariadb"):
            return sa.VARBINARY(self.length)
        return sa.LargeBinary()

    def process_bind_param(self, value: str | None, dialect: Any) -> Any:
        return None if value is None else value.encode()

    def process_result_value(self, value: Any, dialect: Any) -> str | None:
        return None if value is None else bytes(value).decode()


JOURNAL = sa.Table(
    "catalog_journal",
    METADATA,
    sa.Column("doc_type", sa.String(80), primary_key=True),
    sa.Column("resource_id", ExactText(MAX_ID_BYTES), primary_key=True),
    sa.Column("token", sa.BigInteger, nullable=False),
    sa.Column("queued_at", sa.Double, nullable=False),
    sa.Column("due_at", sa.Double, nullable=False),
    # The last ticket that wrote the resource while it went on changing.
    sa.Column("written_ticket", sa.BigInteger, nullable=False),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("refused", sa.Boolean, nullable=False),
    sa.Column("error", sa.String(255)),
)

COUNTER = sa.Table(
    "catalog_counter",
    METADATA,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("ticket", sa.BigInteger, nullable=False),
)

INDEXES = sa.Table(
    "catalog_indexes",
    METADATA,
    sa.Column("name", sa.String(220), primary_key=True),
    sa.Column("prefix", sa.String(100), nullable=False),
    sa.Column("doc_type", sa.String(80), nullable=False),
    sa.Column("is_live", sa.Boolean, nullable=False),
    sa.Column(
        "layout",
        sa.Text(2**24 - 1).with_variant(sa.Text, "postgresql"),
        nullable=False,
    ),
    sa.Column("gc_deletes", sa.Integer, nullable=False),
    sa.Column("created_at", sa.Double, nullable=False),
    sa.Column("swept_at", sa.Double, nullable=False),
    sa.Column("compared_at", sa.Double, nullable=False),
    sa.Column("was_ahead", sa.Boolean, nullable=False),
)

LEASES = sa.Table(
    "catalog_leases",
    METADATA,
    sa.Column("name", sa.String(100), primary_key=True),
    sa.Column("holder", sa.String(32), nullable=False),
    sa.Column("expires_at", sa.Double, nullable=False),
)
