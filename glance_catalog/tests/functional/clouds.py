"""A Glance of its own for a test class or a benchmark."""

import contextlib
import functools
import os
import pathlib
import secrets
import sys
import tempfile

from glance_catalog.demo import glance_api
from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.functional import databases
from glance_catalog.tests.functional import nodes
from glance_catalog.tests.functional import proxies
from glance_catalog.tests.functional import services
from glance_catalog.tests.functional import waiting

DEFAULT_ENGINE = os.environ.get("GLANCE_CATALOG_ENGINE", "opensearch3")


def s3_store(url=None):
    """Return a store in a new bucket, for the option `stores`."""
    return "s3", {
        "s3_store_host": url or services.url("s3"),
        "s3_store_region_name": "eu-west-1",
        "s3_store_access_key": "tests",
        "s3_store_secret_key": "tests",
        "s3_store_bucket": f"images-{secrets.token_hex(6)}",
        "s3_store_bucket_url_format": "path",
        "s3_store_create_bucket_on_put": True,
    }


class Cloud(contextlib.ExitStack):
    """A database, stores, an index prefix and Glance nodes, until close().

    engine: one of services.ENGINES, a URL, or None.
    proxy: reach the engine through self.proxy, which a test can stop.
    database: "mariadb" or "sqlite".
    stores: {name: "file" | "http" | "s3" | (type, options)}, besides the
        file stores fast, cheap and reliable.
    prepare: create the plugin's tables and indexes.
    start: start the first node.
    Other options are those of nodes.Node, and hold for every node.
    """

    def __init__(self, **options):
        super().__init__()
        self.name = f"test_{secrets.token_hex(6)}"
        self.index_prefix = self.name.replace("_", "-")
        self.nodes = []
        try:
            self._build(**options)
        except BaseException:
            self.close()
            raise

    def _build(
        self,
        engine=DEFAULT_ENGINE,
        proxy=False,
        database="mariadb",
        stores=None,
        prepare=True,
        start=True,
        **node_options,
    ):
        scratch = tempfile.TemporaryDirectory(prefix="glance-catalog-test-")
        self.folder = pathlib.Path(self.enter_context(scratch))
        self._create_database(
            database, node_options.get("python", sys.executable)
        )
        if engine in services.ENGINES:
            engine = services.url(engine)
            self.callback(self._drop_indexes)
        self.engine_url = engine
        if proxy:
            self.proxy = self.enter_context(proxies.Proxy(engine))
        self.site = glance_api.Site(
            database_url=self.database.url,
            stores_folder=self.folder / "stores",
            credentials=services.keystone().credentials(
                services.user("glance")
            ),
            engine_url=self.proxy.url if proxy else engine,
            index_prefix=self.index_prefix,
        )
        self._conf = ini.merge(
            self._store_options(stores or {}), node_options.pop("conf", {})
        )
        self._node_options = node_options
        self.node = self.add_node(start=False)
        if prepare and self.node.plugin:
            self.node.run_manage("catalog", "index" if engine else "db-sync")
        if start:
            self.node.start()

    def _create_database(self, kind, python):
        name = databases.template_name(python)
        if kind == "sqlite":
            template = databases.SQLite(services.folder(), name)
            self.database = databases.SQLite(self.folder, "glance")
        else:
            template = databases.MariaDB(services.url(kind), name)
            self.database = databases.MariaDB(services.url(kind), self.name)
        self.callback(self.database.drop)
        databases.sync_once(template, services.folder(), python)
        self.database.copy_from(template)

    def _store_options(self, stores):
        kinds = dict.fromkeys(glance_api.STORES, "file")
        sections = {}
        for name, store in stores.items():
            if store == "s3":
                store = s3_store()
            kind, options = (store, {}) if isinstance(store, str) else store
            if kind == "file":
                folder = self.store_folder(name)
                options = {"filesystem_store_datadir": folder, **options}
            kinds[name], sections[name] = kind, options
        backends = ",".join(f"{name}:{kind}" for name, kind in kinds.items())
        return {"DEFAULT": {"enabled_backends": backends}, **sections}

    def _drop_indexes(self):
        # Elasticsearch refuses to delete by wildcard.
        for index in self.indexes():
            self.engine("DELETE", f"/{index}")

    def add_node(self, start=True, conf=None, **options):
        """Return one more node, on the same database and stores."""
        node = nodes.Node(
            self.folder / f"node-{len(self.nodes)}",
            self.site,
            conf=ini.merge(self._conf, conf or {}),
            **{**self._node_options, **options},
        )
        self.nodes.append(node)
        self.callback(node.kill)
        if start:
            node.start()
        return node

    @property
    def url(self):
        return self.node.url

    def api(self, who):
        return self.node.api(who)

    def manage(self, *arguments, **options):
        return self.node.manage(*arguments, **options)

    def sql(self, statement, **parameters):
        return self.database.sql(statement, **parameters)

    def store_folder(self, name):
        return self.site.stores_folder / name

    def engine(self, method, path, **options):
        """Call the engine itself, never the proxy; return the response."""
        with process.http_session() as session:
            return session.request(
                method,
                self.engine_url + path,
                timeout=waiting.SECONDS,
                **options,
            )

    def indexes(self):
        path = f"/{self.index_prefix}*/_alias"
        return sorted(self.engine("GET", path).json())

    @functools.cached_property
    def region(self):
        """A Keystone region whose image service is the first node."""
        keystone = services.keystone()
        endpoints = keystone.add_region(self.name)
        self.callback(keystone.call, "DELETE", f"regions/{self.name}")
        endpoints += keystone.add_endpoints("image", self.url, self.name)
        self._remove_later(endpoints)
        return self.name

    def add_endpoint(self, service_type, url):
        self._remove_later(
            services.keystone().add_endpoints(service_type, url, self.region)
        )

    def _remove_later(self, endpoints):
        for endpoint in endpoints:
            self.callback(
                services.keystone().call, "DELETE", f"endpoints/{endpoint}"
            )

    def variables(self, who):
        """Return the OS_* variables that lead a client to this cloud."""
        return services.keystone().variables(services.user(who), self.region)

    def openstack(self, who, *arguments, env=None, **options):
        program = wsgi_servers.program(sys.executable, "openstack")
        variables = {**self.variables(who), **(env or {})}
        return nodes.run([program, *arguments], variables, **options)
