"""The demo's Horizon, with a login and something to import."""

from concurrent import futures
import contextlib
import pathlib
import threading

from glance_catalog.demo import horizon
from glance_catalog.demo import identity
from glance_catalog.demo import ini
from glance_catalog.demo import mirror
from glance_catalog.demo import process

# Glance downloads from loopback only if it is given a list of hosts.
_HOSTS = (
    process.HOST,
    "cloud-images.ubuntu.com",
    "cloud.debian.org",
    "dl.rockylinux.org",
    "repo.almalinux.org",
)


class Dashboard(contextlib.ExitStack):
    """Installs Horizon in the background, while the other services start."""

    def __init__(self, folder: pathlib.Path, port: int) -> None:
        super().__init__()
        self.horizon = horizon.Horizon(folder, port=port)
        self.callback(self.horizon.kill)
        self._mirror = self.enter_context(mirror.Mirror())
        self._prepared: futures.Future[None] = futures.Future()
        # A daemon, so that a failure elsewhere need not wait for it.
        threading.Thread(target=self._prepare, daemon=True).start()

    def _prepare(self) -> None:
        try:
            self.horizon.prepare()
        except Exception as error:
            self._prepared.set_exception(error)
        else:
            self._prepared.set_result(None)

    def import_options(self) -> ini.Sections:
        """Return the options with which Glance can reach the mirror."""
        allowed = {
            "allowed_hosts": f"[{','.join(_HOSTS)}]",
            "allowed_ports": f"[80,443,{self._mirror.server_port}]",
        }
        return {"import_filtering_opts": allowed}

    def start(self, keystone: identity.Identity) -> None:
        try:
            self._prepared.result()
        except process.StartError as error:
            raise process.StartError(
                f"{error}\nWith --no-dashboard the demo needs no Horizon."
            ) from None
        self.horizon.launch(keystone.url)
        # Its password is printed, so it is not one of those in clouds.yaml.
        self._user = keystone.add_user("visitor", "demo")
        self.horizon.wait()

    def variables(self) -> dict[str, str]:
        return {
            "DASHBOARD_URL": self.horizon.url,
            "IMPORT_URL": self._mirror.url,
            "IMPORT_CHECKSUM": self._mirror.checksum,
        }

    def describe(self) -> str:
        return (
            f"The dashboard is at {self.horizon.url}\n\n"
            f"  User name:     {self._user.name}\n"
            f"  Password:      {self._user.password}\n"
            f"  URL to import: {self._mirror.url}\n"
            f"  Its checksum:  {self._mirror.checksum}\n"
        )
