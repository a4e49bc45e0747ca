"""Create the journal, the ticket counter, the index list and the leases."""

from typing import Any

from alembic import op
import sqlalchemy as sa

revision = "0001"
down_revision = None

_MYSQL: dict[str, Any] = {"mysql_engine": "InnoDB", "mysql_charset": "utf8"}


def upgrade() -> None:
    exact = sa.LargeBinary().with_variant(
        sa.VARBINARY(512), "mysql", "mariadb"
    )
    long_text = sa.Text(2**24 - 1).with_variant(sa.Text, "postgresql")
    op.create_table(
        "catalog_journal",
        sa.Column("doc_type", sa.String(80), primary_key=True),
        sa.Column("resource_id", exact, primary_key=True),
        sa.Column("token", sa.BigInteger, nullable=False),
        sa.Column("queued_at", sa.Double, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
        sa.Column("written_ticket", sa.BigInteger, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("refused", sa.Boolean, nullable=False),
        sa.Column("error", sa.String(255)),
        **_MYSQL,
    )
    counter = op.create_table(
        "catalog_counter",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("ticket", sa.BigInteger, nullable=False),
        **_MYSQL,
    )
    op.bulk_insert(counter, [{"id": 1, "ticket": 0}])
    op.create_table(
        "catalog_indexes",
        sa.Column("name", sa.String(220), primary_key=True),
        sa.Column("prefix", sa.String(100), nullable=False),
        sa.Column("doc_type", sa.String(80), nullable=False),
        sa.Column("is_live", sa.Boolean, nullable=False),
        sa.Column("layout", long_text, nullable=False),
        sa.Column("gc_deletes", sa.Integer, nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("swept_at", sa.Double, nullable=False),
        sa.Column("compared_at", sa.Double, nullable=False),
        sa.Column("was_ahead", sa.Boolean, nullable=False),
        **_MYSQL,
    )
    op.create_table(
        "catalog_leases",
        sa.Column("name", sa.String(100), primary_key=True),
        sa.Column("holder", sa.String(32), nullable=False),
        sa.Column("expires_at", sa.Double, nullable=False),
        **_MYSQL,
    )
