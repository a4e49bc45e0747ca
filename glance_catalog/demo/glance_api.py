"""Configure and run one Glance API node, with or without the plugin."""

from collections.abc import Mapping
import configparser
import dataclasses
import pathlib

from glance_catalog.demo import identity
from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers

STORES = {
    "fast": "Local SSD",
    "cheap": "Large, slow disks",
    "reliable": "Three copies in two rooms",
}


@dataclasses.dataclass(frozen=True)
class Site:
    """What all the nodes of one Glance share."""

    database_url: str
    stores_folder: pathlib.Path
    # The options with which Glance logs in to Keystone.
    credentials: Mapping[str, str]
    engine_url: str | None = None
    index_prefix: str = "glance-catalog"


def shipped_files(python: str) -> pathlib.Path:
    """Return the etc/glance that Glance's package installs."""
    return pathlib.Path(python).parent.parent / "etc" / "glance"


class GlanceApi(process.Process):
    """A node with a folder for its configuration, staging area and log."""

    def __init__(
        self,
        folder: pathlib.Path,
        site: Site,
        *,
        plugin: bool = True,
        server: wsgi_servers.Server | None = None,
        port: int | None = None,
    ) -> None:
        folder.mkdir(parents=True)
        super().__init__("Glance", folder / "glance-api.log")
        self.folder = folder
        self.site = site
        self.plugin = plugin
        self.server = server or wsgi_servers.Server()
        self.port = process.free_port(port)
        self.url = f"http://{process.HOST}:{self.port}"
        self.conf_file = folder / "glance-api.conf"
        self.paste_file = folder / "glance-api-paste.ini"
        self.staging = folder / "staging"
        self.application = "glance.wsgi.api:application"
        self.env = {"OS_GLANCE_CONFIG_DIR": str(folder)}

    def configure(self, conf: ini.Sections, paste: ini.Sections) -> None:
        """Write the node's files, with these options over the defaults."""
        plugin = self._plugin_options() if self.plugin else {}
        ini.write(self.conf_file, ini.merge(self._options(), plugin, conf))
        ini.write(self.paste_file, ini.merge(self._pipelines(), paste))

    def command(self, program: str, *arguments: str) -> process.Command:
        """Return the command line of a program that reads our options."""
        return [
            wsgi_servers.program(self.server.python, program),
            f"--config-file={self.conf_file}",
            *arguments,
        ]

    def run_manage(self, *arguments: str) -> str:
        return process.run(
            f"glance-manage {' '.join(arguments)}",
            self.command("glance-manage", *arguments),
            self.env,
        )

    def launch(self) -> None:
        """Start the node without waiting for it."""
        self.spawn(self.server.command(self.application, self.port), self.env)

    def wait(self) -> None:
        self.wait_until(lambda: process.answers(self.url))

    def start(self) -> None:
        self.launch()
        self.wait()

    def _options(self) -> ini.Sections:
        folders = {
            "os_glance_staging_store": self.staging,
            "os_glance_tasks_store": self.folder / "tasks",
            **{name: self.site.stores_folder / name for name in STORES},
        }
        for folder in folders.values():
            folder.mkdir(parents=True, exist_ok=True)
        general: ini.Sections = {
            "DEFAULT": {
                "use_stderr": True,
                "enabled_backends": ",".join(f"{s}:file" for s in STORES),
                "enabled_import_methods": (
                    "[glance-direct,web-download,copy-image]"
                ),
                "worker_self_reference_url": self.url,
                "image_cache_dir": self.folder / "cache",
            },
            "database": {"connection": self.site.database_url},
            "paste_deploy": {
                "flavor": "keystone",
                "config_file": self.paste_file,
            },
            "keystone_authtoken": {
                "auth_type": "password",
                "www_authenticate_uri": self.site.credentials["auth_url"],
                "region_name": identity.REGION,
                "service_token_roles_required": True,
                "token_cache_time": 3600,
                **self.site.credentials,
            },
            "oslo_concurrency": {"lock_path": self.folder / "locks"},
            "glance_store": {"default_backend": "fast"},
        }
        return ini.merge(
            general,
            {s: {"filesystem_store_datadir": f} for s, f in folders.items()},
            {s: {"store_description": text} for s, text in STORES.items()},
        )

    def _plugin_options(self) -> ini.Sections:
        return {
            "oslo_messaging_notifications": {"driver": "catalog"},
            "catalog": {
                "engine_url": self.site.engine_url,
                "index_prefix": self.site.index_prefix,
            },
        }

    def _pipelines(self) -> ini.Sections:
        stock = shipped_files(self.server.python) / self.paste_file.name
        parser = configparser.ConfigParser(interpolation=None)
        if not parser.read(stock):
            raise process.StartError(
                f"Glance's {stock} is missing. Install glance-catalog[demo] "
                "in a virtual environment."
            )
        sections = {name: dict(parser[name]) for name in parser.sections()}
        if self.plugin:
            sections["composite:api"] = {
                flavor: pipeline.replace(" rootapp", " catalog rootapp")
                for flavor, pipeline in sections["composite:api"].items()
            }
            sections["filter:catalog"] = {
                "paste.filter_factory": "glance_catalog.api:filter_factory"
            }
        return sections
