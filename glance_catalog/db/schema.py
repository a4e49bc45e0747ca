"""Creates and upgrades the plugin's tables."""

import pathlib

from alembic import command
from alembic import config as alembic_config
from alembic import script
from alembic.runtime import migration

from glance_catalog.db import session

# Not Glance's alembic_version: both may stand in one database.
VERSION_TABLE = "catalog_alembic_version"


def _config() -> alembic_config.Config:
    config = alembic_config.Config()
    folder = str(pathlib.Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def _revisions() -> list[str]:
    """Return the revisions that this release knows, newest first."""
    scripts = script.ScriptDirectory.from_config(_config())
    return [found.revision for found in scripts.walk_revisions()]


def current() -> str | None:
    with session.reader() as connection:
        return migration.MigrationContext.configure(
            connection, opts={"version_table": VERSION_TABLE}
        ).get_current_revision()


def is_current() -> bool:
    """Whether the tables will do. A newer release's tables do."""
    return current() not in [None, *_revisions()[1:]]


def sync() -> None:
    if is_current():
        return
    config = _config()
    with session.writer() as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, "head")
