"""Throw-away databases, copied from a schema that Glance made once."""

import fcntl
import functools
import hashlib
import shutil
import sys

import sqlalchemy as sa

from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers


class Database:
    def __init__(self, url):
        self.url = url
        self.engine = sa.create_engine(url, poolclass=sa.NullPool)

    def sql(self, statement, **parameters):
        """Run and commit one statement. Return its rows, if it has any."""
        with self.engine.begin() as connection:
            result = connection.execute(sa.text(statement), parameters)
            return result.all() if result.returns_rows else None


class MariaDB(Database):
    def __init__(self, server_url, name):
        self.name = name
        self._server = Database(server_url)
        self._server.sql(
            f"CREATE DATABASE IF NOT EXISTS {name} CHARACTER SET utf8"
        )
        super().__init__(f"{server_url}/{name}")

    def copy_from(self, source):
        with self.engine.begin() as connection:
            run = connection.exec_driver_sql
            run("SET foreign_key_checks = 0")
            for (table,) in run(f"SHOW TABLES FROM {source.name}").all():
                original = f"{source.name}.`{table}`"
                run(run(f"SHOW CREATE TABLE {original}").one()[1])
                run(f"INSERT INTO `{table}` SELECT * FROM {original}")

    def drop(self):
        self._server.sql(f"DROP DATABASE IF EXISTS {self.name}")


class SQLite(Database):
    def __init__(self, folder, name):
        self.path = folder / f"{name}.sqlite"
        super().__init__(f"sqlite:///{self.path}")

    def copy_from(self, source):
        shutil.copy(source.path, self.path)

    def drop(self):
        self.path.unlink(missing_ok=True)


@functools.cache
def template_name(python=sys.executable):
    """Return a name that differs between releases of Glance."""
    prefix = wsgi_servers.program(python, "python").parent.parent
    (found,) = prefix.glob("lib/*/site-packages/glance-[0-9]*-info")
    return f"template_{hashlib.sha256(found.name.encode()).hexdigest()[:8]}"


def sync_once(template, folder, python):
    """Give a database Glance's tables, unless another test has."""
    stem = f"{template_name(python)}-{type(template).__name__}"
    done, conf = folder / f"{stem}.done", folder / f"{stem}.conf"
    with (folder / f"{stem}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            ini.write(conf, {"database": {"connection": template.url}})
            manage = wsgi_servers.program(python, "glance-manage")
            process.run(
                "glance-manage db sync",
                [manage, f"--config-file={conf}", "db", "sync"],
            )
            done.touch()
