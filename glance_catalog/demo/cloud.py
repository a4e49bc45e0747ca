"""Start the demo's services and write the files that clients read."""

from collections.abc import Callable
import contextlib
import pathlib
import secrets
import shlex
import sys
import time
from typing import NoReturn
import urllib.parse

import requests
import yaml

from glance_catalog.demo import dashboard
from glance_catalog.demo import engines
from glance_catalog.demo import glance_api
from glance_catalog.demo import identity
from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.demo import public_images
from glance_catalog.demo import samples


class DemoCloud(contextlib.ExitStack):
    """Keystone, Glance, an engine and Horizon, all of which end on close()."""

    def __init__(
        self, folder: pathlib.Path, say: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.folder = folder
        self._say = say
        self._servers: list[process.Process] = []
        self.dashboard: dashboard.Dashboard | None = None

    def start(
        self, engine_url: str | None, port: int, *, with_dashboard: bool
    ) -> None:
        # Unique, so that a cluster in use for other things is left as it is.
        prefix = f"glance-catalog-demo-{secrets.token_hex(4)}"
        engine = None
        if engine_url:
            _check_engine(engine_url)
            self.callback(self._drop_indexes, engine_url, prefix)
        else:
            self._say("Starting OpenSearch")
            engine = self.enter_context(engines.Engine("opensearch3"))
            self._servers.append(engine)
            engine.launch()
            engine_url = engine.url
        if with_dashboard:
            self.dashboard = self.enter_context(
                dashboard.Dashboard(self.folder / "horizon", port % 65535 + 1)
            )
        self._say("Starting Keystone")
        service_user = self._start_keystone()
        self._say("Starting Glance")
        site = glance_api.Site(
            database_url=f"sqlite:///{self.folder}/glance.sqlite",
            stores_folder=self.folder / "stores",
            credentials=self.keystone.credentials(service_user),
            engine_url=engine_url,
            index_prefix=prefix,
        )
        self._prepare_glance(site, port)
        count = 0
        if self.dashboard:
            count = public_images.load(
                self.folder / "glance.sqlite",
                site.stores_folder,
                self.users["admin"],
            )
        if engine:
            engine.wait()
        self.glance.run_manage("catalog", "index")
        self.glance.start()
        self.keystone.add_endpoints("image", self.glance.url)
        count += samples.load(self.glance.url, self.users)
        self._say(f"Loaded {count} images for two projects and the public")
        if self.dashboard:
            self._say("Starting Horizon")
            self.dashboard.start(self.keystone)
            self._servers.append(self.dashboard.horizon)

    def _own(self, server: process.Process) -> None:
        self._servers.append(server)
        self.callback(server.kill)

    def _start_keystone(self) -> identity.User:
        server = identity.Keystone(
            self.folder / "keystone",
            f"sqlite:///{self.folder}/keystone.sqlite",
        )
        self._own(server)
        self.keystone = server.start()
        self.users = {
            "demo": self.keystone.add_user("demo", "demo"),
            "alt_demo": self.keystone.add_user("alt_demo", "alt_demo"),
            "admin": self.keystone.admin,
        }
        return self.keystone.add_user("glance", "service", ["service"])

    def _prepare_glance(self, site: glance_api.Site, port: int) -> None:
        self.glance = glance_api.GlanceApi(
            self.folder / "glance", site, port=port
        )
        self.glance.application = "glance_catalog.demo.glance_wsgi:application"
        self._own(self.glance)
        if self.glance.port != port:
            self._say(f"Port {port} is in use; taking {self.glance.port}")
        self.glance.configure({}, {})
        if self.dashboard:
            ini.write(
                self.glance.folder / "glance-image-import.conf",
                self.dashboard.import_options(),
            )
        self.glance.run_manage("db", "sync")
        metadefs = glance_api.shipped_files(sys.executable) / "metadefs"
        self.glance.run_manage("db", "load_metadefs", str(metadefs))

    def _drop_indexes(self, engine_url: str, prefix: str) -> None:
        try:
            with process.http_session() as session:
                found = session.get(
                    f"{engine_url}/{prefix}-*/_alias", timeout=30
                )
                found.raise_for_status()
                for index in found.json():
                    session.delete(
                        f"{engine_url}/{index}", timeout=30
                    ).raise_for_status()
        except requests.RequestException:
            self._say(f"Could not remove the indexes {prefix}-*")

    def variables(self) -> dict[str, str]:
        return self.keystone.variables(self.users["demo"])

    def write_client_files(self) -> None:
        demo = self.users["demo"]
        variables = {
            **self.variables(),
            # The examples in the documentation use these.
            "GLANCE_URL": self.glance.url,
            "TOKEN": demo.token,
            "ADMIN_TOKEN": self.users["admin"].token,
            "IMAGE_ID": samples.stage(self.glance.url, demo, "new", 1 << 20),
            "ADMIN_OPENRC": str(self.folder / "admin-openrc"),
            "OS_GLANCE_CONFIG_DIR": str(self.glance.folder),
            **(self.dashboard.variables() if self.dashboard else {}),
        }
        folders = (self._write_manage(), pathlib.Path(sys.executable).parent)
        programs = ":".join(shlex.quote(str(folder)) for folder in folders)
        admin = self.keystone.variables(self.users["admin"])
        for name, login in (("openrc", {}), ("admin-openrc", admin)):
            exported = {**variables, **login}.items()
            lines = [
                "unset $(env | grep -o '^OS_[A-Z0-9_]*') OS_CLOUD",
                *(f"export {k}={shlex.quote(v)}" for k, v in exported),
                f'export PATH={programs}:"$PATH"',
            ]
            self._write_secret(name, "\n".join(lines) + "\n")
        clouds = {
            name: {
                "auth": self.keystone.credentials(user),
                "region_name": identity.REGION,
            }
            for name, user in self.users.items()
        }
        self._write_secret("clouds.yaml", yaml.safe_dump({"clouds": clouds}))

    def _write_manage(self) -> pathlib.Path:
        """Return a folder with a glance-manage that manages the demo."""
        # The stock one ignores OS_GLANCE_CONFIG_DIR and reads /etc/glance.
        command = shlex.join(map(str, self.glance.command("glance-manage")))
        script = self.folder / "bin" / "glance-manage"
        script.parent.mkdir()
        script.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
        script.chmod(0o700)
        return script.parent

    def _write_secret(self, name: str, text: str) -> None:
        (self.folder / name).touch(mode=0o600)
        (self.folder / name).write_text(text)

    def watch(self) -> NoReturn:
        """Wait for a server to end, which none should."""
        while True:
            for server in self._servers:
                if not server.running:
                    raise server.failure()
            time.sleep(1)


def _check_engine(url: str) -> None:
    parts = urllib.parse.urlsplit(url)
    shown = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    try:
        with process.http_session() as session:
            response = session.get(f"{url}/_cluster/health", timeout=30)
    except requests.RequestException as error:
        raise process.StartError(
            f"No engine answers at {shown} ({type(error).__name__})."
        ) from None
    if not response.ok:
        raise process.StartError(
            f"The engine at {shown} answered {response.status_code} "
            f"{response.reason} when asked for its health."
        )
