"""Create the record of imports and of the data that they may have left."""

from typing import Any

from alembic import op
import sqlalchemy as sa

revision = "0002"
down_revision = "0001"

_MYSQL: dict[str, Any] = {"mysql_engine": "InnoDB", "mysql_charset": "utf8"}


def upgrade() -> None:
    long_text = sa.Text(2**24 - 1).with_variant(sa.Text, "postgresql")
    op.create_table(
        "catalog_imports",
        sa.Column("task_id", sa.String(36), primary_key=True),
        sa.Column("image_id", sa.String(36), nullable=False, index=True),
        sa.Column("phase", sa.String(16), nullable=False),
        sa.Column("holder", sa.String(32), nullable=False),
        sa.Column("due_at", sa.Double, nullable=False, index=True),
        sa.Column("document", long_text, nullable=False),
        **_MYSQL,
    )
    op.create_table(
        "catalog_import_claims",
        sa.Column("image_id", sa.String(36), primary_key=True),
        sa.Column("store", sa.String(200), primary_key=True),
        sa.Column("task_id", sa.String(36), nullable=False),
        sa.Column("url", sa.Text),
        sa.Column("holder", sa.String(32), nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
        **_MYSQL,
    )
