"""Alembic's entry point, on the connection that db/schema.py passes."""

from alembic import context

from glance_catalog.db import schema

context.configure(
    connection=context.config.attributes["connection"],
    version_table=schema.VERSION_TABLE,
)
with context.begin_transaction():
    context.run_migrations()
