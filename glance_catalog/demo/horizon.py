"""Configure and run Horizon with the Image Catalog panel."""

from collections.abc import Mapping
import pathlib
import secrets
import shutil

from glance_catalog.demo import horizon_install
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers

_PACKAGE = pathlib.Path(__file__).parents[1]
_APPLICATION = "glance_catalog.demo.horizon_wsgi:application"
# Stands in for openstack_dashboard/local/enabled, which is shared.
_ENABLE = """
from openstack_dashboard.local import enabled as _enabled
_enabled.__path__.append({folder!r})
"""


class Horizon(process.Process):
    """Horizon with offline compression, running this copy of the plugin.

    package: another copy of glance_catalog. Its static files are collected
        anew, as an operator would; otherwise Horizon's come from the cache.
    """

    def __init__(
        self,
        folder: pathlib.Path,
        *,
        release: str = horizon_install.NEWEST,
        theme: str = "default",
        webroot: str = "/",
        package: pathlib.Path | None = None,
        port: int | None = None,
    ) -> None:
        folder.mkdir(parents=True)
        super().__init__("Horizon", folder / "horizon.log")
        self.folder = folder
        self.port = process.free_port(port)
        self.root_url = f"http://{process.HOST}:{self.port}{webroot}"
        self.url = f"{self.root_url}project/image_catalog/"
        self._release = release
        self._theme = theme
        self._webroot = webroot
        self._package = package
        self._settings: dict[str, object] = {}
        self.env = {
            "PYTHONPATH": str(folder),
            "DJANGO_SETTINGS_MODULE": "openstack_dashboard.settings",
        }

    def prepare(self) -> None:
        """Install Horizon and build its static files, unless cached."""
        self.python = horizon_install.install(self._release, self._run)
        package = self._package or _PACKAGE
        (self.folder / "glance_catalog").symlink_to(package)
        shutil.copytree(
            package / "dashboard" / "enabled", self.folder / "enabled"
        )
        # Horizon's own first page needs Nova.
        home = {"user_home": f"{self._webroot}project/image_catalog/"}
        (self.folder / "enabled" / "_9000_home.py").write_text(
            f"FEATURE = 'home'\nUPDATE_HORIZON_CONFIG = {home!r}\n"
        )
        if self._package:
            static = self.folder / "static"
            served = [static]
        else:
            name = self._theme + self._webroot.replace("/", "-")
            static = self.python.parents[2] / f"static-{name}"
            served = [static, package / "dashboard" / "static"]
        self._settings = self._defaults(static, served)
        self._write_settings({})
        with horizon_install.once(static) as missing:
            if missing:
                self._manage("collectstatic", "--noinput")
                self._manage("compress", "--force")

    def launch(
        self, keystone_url: str, settings: Mapping[str, object] = {}
    ) -> None:
        """Start a prepared Horizon without waiting for it."""
        self._write_settings(
            {"OPENSTACK_KEYSTONE_URL": keystone_url, **settings}
        )
        # One worker, because the sessions are in its memory.
        server = wsgi_servers.Server(workers=1, python=str(self.python))
        self.spawn(server.command(_APPLICATION, self.port), self.env)

    def wait(self) -> None:
        self.wait_until(lambda: process.answers(f"{self.root_url}auth/login/"))

    def _defaults(
        self, static: pathlib.Path, served: list[pathlib.Path]
    ) -> dict[str, object]:
        # Other themes build on the default one.
        themes = [
            (name, name.title(), f"themes/{name}")
            for name in dict.fromkeys(["default", self._theme])
        ]
        return {
            "SECRET_KEY": secrets.token_hex(32),
            "ALLOWED_HOSTS": [process.HOST, "localhost"],
            "WEBROOT": self._webroot,
            # Browsers share cookies among the ports of a host.
            "SESSION_COOKIE_NAME": f"sessionid_{self.port}",
            "SESSION_TIMEOUT": 24 * 3600,
            "CACHES": {
                "default": {
                    "BACKEND": "django.core.cache.backends.locmem.LocMemCache",
                    "OPTIONS": {"MAX_ENTRIES": 100_000},
                }
            },
            "COMPRESS_OFFLINE": True,
            "AVAILABLE_THEMES": themes,
            # Horizon 2026.2 compresses only one theme offline.
            "SELECTABLE_THEMES": themes[-1:],
            "DEFAULT_THEME": self._theme,
            "STATIC_ROOT": str(static),
            "DEMO_STATIC_FOLDERS": list(map(str, served)),
            "LOGGING": {
                "version": 1,
                "disable_existing_loggers": False,
                "handlers": {"log": {"class": "logging.StreamHandler"}},
                "root": {"handlers": ["log"], "level": "WARNING"},
            },
        }

    def _write_settings(self, more: Mapping[str, object]) -> None:
        local = self.folder / "local"
        local.mkdir(mode=0o700, exist_ok=True)
        (local / "__init__.py").touch()
        settings = {**self._settings, **more}
        (local / "local_settings.py").write_text(
            "".join(f"{key} = {value!r}\n" for key, value in settings.items())
            + _ENABLE.format(folder=str(self.folder / "enabled"))
        )

    def _manage(self, *arguments: str) -> None:
        self._run([self.python, "-m", "django", *arguments], self.env)

    def _run(self, command: process.Command, env: Mapping[str, str]) -> None:
        """Run a set-up step, which kill() ends as it would the server."""
        self.spawn(command, env)
        if self._child is None or self._child.wait():
            raise self.failure()
