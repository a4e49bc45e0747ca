"""The services that all functional tests share.

A test finds them in the file that GLANCE_CATALOG_SERVICES names, or else in
the one that `python -m glance_catalog.tests.functional.services` keeps while
it runs. With neither, each service is started when it is first needed.
With a command as its arguments, this module runs it beside new services.
"""

import atexit
from concurrent import futures
import contextlib
import dataclasses
import functools
import json
import os
import pathlib
import signal
import subprocess
import sys
import tempfile

from glance_catalog.demo import distributions
from glance_catalog.demo import engines
from glance_catalog.demo import identity
from glance_catalog.demo import process
from glance_catalog.tests.functional import databases
from glance_catalog.tests.functional import servers

VARIABLE = "GLANCE_CATALOG_SERVICES"
ENGINES = tuple(distributions.KNOWN)
# name: (scope, roles). "admin", of the project "admin", comes with Keystone.
USERS = {
    "glance": ("service", ["service", "admin"]),
    "alice": ("alpha", ["member"]),
    "bob": ("beta", ["member"]),
    "carol": ("gamma", ["member"]),
    "alpha_admin": ("alpha", ["admin"]),
    "alpha_reader": ("alpha", ["reader"]),
    "beta_reader": ("beta", ["reader"]),
    "alpha_guest": ("alpha", ["guest"]),
    "unscoped": (None, []),
    "domain_admin": ("domain", ["admin"]),
    "domain_reader": ("domain", ["reader"]),
    "system_admin": ("system", ["admin"]),
    "system_reader": ("system", ["reader"]),
}


class _Services:
    """Descriptions of running services, each started on first use."""

    def __init__(self, known):
        self.known = known
        self.stack = contextlib.ExitStack()
        self._starters = {
            "folder": self._folder,
            "mariadb": functools.partial(self._server, servers.mariadb),
            "keystone": self._keystone,
            "s3": functools.partial(self._server, servers.s3),
            "rabbitmq": functools.partial(self._server, servers.rabbitmq),
            **{e: functools.partial(self._engine, e) for e in ENGINES},
        }

    def __getitem__(self, name):
        if name not in self.known:
            self.known[name] = self._starters[name]()
        return self.known[name]

    def start_all(self):
        """Start them side by side, but the engines one at a time."""
        self["folder"]
        with futures.ThreadPoolExecutor(len(self._starters)) as pool:
            # Keystone starts MariaDB, which it needs.
            others = pool.map(self.__getitem__, ("keystone", "s3", "rabbitmq"))
            archives = pool.map(
                distributions.fetch, distributions.KNOWN.values()
            )
            for name, _ in zip(ENGINES, archives, strict=True):
                self[name]
            list(others)

    def _folder(self):
        return self.stack.enter_context(
            tempfile.TemporaryDirectory(prefix="glance-catalog-services-")
        )

    def _server(self, start):
        return start(self.stack, pathlib.Path(self["folder"], start.__name__))

    def _engine(self, name):
        engine = self.stack.enter_context(engines.Engine(name, heap="1g"))
        return engine.start().url

    def _keystone(self):
        server = identity.Keystone(
            pathlib.Path(self["folder"], "keystone"),
            databases.MariaDB(self["mariadb"], "keystone").url,
        )
        self.stack.callback(server.kill)
        keystone = server.start()
        users = [keystone.add_user(name, *USERS[name]) for name in USERS]
        return {
            "url": keystone.url,
            "users": {
                user.name: dataclasses.asdict(user)
                for user in (keystone.admin, *users)
            },
        }


def _standing_file():
    return distributions.cache_folder() / "services.json"


@functools.cache
def _shared():
    known = {}
    if named := os.environ.get(VARIABLE):
        known = json.loads(pathlib.Path(named).read_text())
    elif _standing_file().exists():
        standing = json.loads(_standing_file().read_text())
        if process.answers(standing["keystone"]["url"]):
            known = standing
    services = _Services(known)
    atexit.register(services.stack.close)
    return services


def url(name):
    """Return the URL of "mariadb", "s3", "rabbitmq" or one of ENGINES."""
    return _shared()[name]


def folder():
    """Return a folder that lasts as long as the services."""
    return pathlib.Path(_shared()["folder"])


def user(who):
    """Return the User of a name in USERS, or the User that is given."""
    if isinstance(who, identity.User):
        return who
    return identity.User(**_shared()["keystone"]["users"][who])


def keystone():
    return identity.Identity(_shared()["keystone"]["url"], user("admin"))


def main(command):
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    services = _Services({})
    with services.stack:
        services.start_all()
        if command:
            path = pathlib.Path(services["folder"], "services.json")
        else:
            path = _standing_file()
            services.stack.callback(path.unlink, missing_ok=True)
        path.touch(mode=0o600)
        path.write_text(json.dumps(services.known, indent=2))
        if command:
            env = {**os.environ, VARIABLE: str(path)}
            return subprocess.call(command, env=env)
        print(f"The services in {path} run until Ctrl-C.", flush=True)
        signal.pause()


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except process.StartError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(130)
