"""A fault of the cluster is a logged 503, and the upgrade check finds it."""

import json

from glance_catalog import error_codes
from glance_catalog.demo import engines
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.indexing import mirror_case

SUCCESS, WARNING, FAILURE = range(3)
_PROPERTY = {"type": "image", "query": {"term": {"some_property": "x"}}}


class _Case(base.CloudTestCase):
    def engine_check(self, node):
        done = node.run(
            "glance-catalog-status", "upgrade", "check", "--json", check=False
        )
        checks = json.loads(done.stdout)["checks"]
        (found,) = (one for one in checks if one["check"] == "Engine")
        return found["result"], found["details"]

    def assert_named(self, node, cause):
        for types in "image", ["image", "metadef"]:
            body = _PROPERTY | {"type": types}
            answer = node.api("alice").post("/v2/search", json=body)
            self.assertEqual(503, answer.status_code, answer.text)
            error = answer.json()["error"]
            self.assertEqual(error_codes.ENGINE_UNAVAILABLE, error["code"])
            self.assertIn(cause, error["message"])
        self.assertRegex(self.logged(node), f"WARNING .*{cause}")
        result, details = self.engine_check(node)
        self.assertEqual(FAILURE, result)
        self.assertIn(cause, details)


@depths.extended
class WrongUrlTest(_Case):
    CLOUD = {"start": False}

    def _node(self, urls, **options):
        conf = {"catalog": {"engine_url": urls}}
        node = self.cloud.add_node(conf=conf, **options)
        self.addCleanup(node.kill)
        return node

    def test_wrong_path(self):
        node = self._node(f"{self.cloud.engine_url}/wrong")
        self.assert_named(node, "engine_url")

    def test_dead_node_among_several(self):
        dead = f"127.0.0.1:{process.free_port()}"
        node = self._node(f"{self.cloud.engine_url},http://me:hush@{dead}")
        before = self.cloud.indexes()
        result, details = self.engine_check(node)
        self.assertEqual(WARNING, result)
        self.assertIn(dead, details)
        self.assertEqual(before, self.cloud.indexes())
        for _ in range(4):
            node.api("alice").ok("POST", "/v2/search", json=_PROPERTY)
        self.assertRegex(node.read_log(), f"WARNING .*{dead}")
        self.assertNotIn("hush", details + node.read_log())


class _ClusterSettings:
    @classmethod
    def cloud_options(cls):
        engine = cls.enterClassContext(
            engines.Engine(cls.product, settings=cls.settings)
        )
        return {"engine": engine.start().url}

    def _set(self, name, value):
        def put(value):
            body = {"persistent": {name: value}}
            answer = self.cloud.engine("PUT", "/_cluster/settings", json=body)
            answer.raise_for_status()

        put(value)
        self.addCleanup(put, None)

    def test_expensive_queries_are_off(self):
        self._set("search.allow_expensive_queries", False)
        self.assert_named(self.cloud.node, "search.allow_expensive_queries")

    def test_shard_that_no_node_has(self):
        (index,) = (i for i in self.cloud.indexes() if "-metadef-" in i)
        found = self.cloud.engine("GET", f"/{index}").json()[index]
        limit = "routing.allocation.total_shards_per_node"
        found["settings"] = {"number_of_shards": 2, limit: 1}

        def call(method, path, **options):
            answer = self.cloud.engine(method, path, **options)
            answer.raise_for_status()
            return answer.json()

        def wait_for_shards(count):
            path = f"/_cluster/health/{index}"
            self.wait_for(lambda: call("GET", path)["active_shards"], count)

        call("DELETE", f"/{index}")
        call("PUT", f"/{index}?wait_for_active_shards=0", json=found)
        self.addCleanup(wait_for_shards, 2)
        self.addCleanup(call, "PUT", f"/{index}/_settings", json={limit: -1})
        wait_for_shards(1)
        # One type is one search; several are one multi-search.
        for types in "metadef", ["image", "metadef"]:
            answer = self.alice.post("/v2/search", json={"type": types})
            self.assertEqual(503, answer.status_code, answer.text)

    def test_shard_limit(self):
        self._set("cluster.max_shards_per_node", 1)
        done = self.cloud.manage("catalog", "index", check=False)
        self.assertEqual(1, done.returncode)
        self.assertNotIn("too complex", done.stderr)
        result, details = self.engine_check(self.cloud.node)
        self.assertEqual(FAILURE, result)
        for said in done.stderr, details:
            self.assertIn("cluster.max_shards_per_node", said)


@depths.extended
class OpenSearchSettingsTest(_ClusterSettings, _Case):
    product = "opensearch3"
    settings = {"cluster.indices.replication.strategy": "SEGMENT"}

    def test_index_copies_documents_whatever_the_default(self):
        index = mirror_case.live_index(self.cloud)
        found = self.cloud.engine("GET", f"/{index}/_settings").json()
        replication = found[index]["settings"]["index"]["replication"]
        self.assertEqual({"type": "DOCUMENT"}, replication)


@depths.extended
class ElasticsearchSettingsTest(_ClusterSettings, _Case):
    product = "elasticsearch8"
    settings = {}
