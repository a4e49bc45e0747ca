"""The Python client, on clouds with and without the plugin."""

import re
import sys
import time
from unittest import mock

import glanceclient
from openstack import connection

from glance_catalog import client
from glance_catalog.client import filters
from glance_catalog.client import v2
from glance_catalog.db import imports
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import proxies
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.clients import sessions

NAMES = ["alpine 3.20", 'alpine "edge", a\\b', "alpine+gcc & 100%", "rocky 9"]


class LibraryTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        cls.link = cls.enterClassContext(proxies.Proxy(services.url("s3")))
        return {"stores": {"far": clouds.s3_store(cls.link.url)}}

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        for size, name in enumerate(NAMES):
            tags = ["a", "b", "long-term"]
            cls.alice.create_image(name=name, min_disk=size, tags=tags)
        cls.alice.ok("POST", "/v2/search", json={"fresh": True})
        cls.session = sessions.log_in("alice")
        cls.catalog = client.Client(cls.session, region_name=cls.cloud.region)

    def client_of(self, node):
        return client.Client(node.api("alice").glanceclient())

    def test_each_kind_of_source_lists_and_searches(self):
        region = {"region_name": self.cloud.region}
        sources = [
            self.alice.glanceclient(),
            glanceclient.Client("2", session=self.session, **region),
            glanceclient.Client("2", self.cloud.url, session=self.session),
            connection.Connection(session=self.session, **region),
        ]
        for catalog in [self.catalog, *map(client.Client, sources)]:
            newest = catalog.newest({"name": "like:rocky*"})
            self.assertEqual("rocky 9", newest["name"])
            (hit,) = catalog.search("rocky").hits
            self.assertEqual((newest["id"], "image"), (hit.id, hit.type))

    def test_another_kind_of_source_is_refused(self):
        self.assertRaises(TypeError, client.Client, self.cloud.url)

    def test_find_follows_next_and_stops_at_the_limit(self):
        asked = {"tag": ["a", "b"], "name": filters.one_of(NAMES[1:])}
        with mock.patch.object(v2, "_LIST_PAGE", 1):
            for limit, expected in ((None, NAMES[1:]), (2, NAMES[1:3])):
                found = self.catalog.find(asked, sort="name:asc", limit=limit)
                self.assertEqual(expected, [each["name"] for each in found])

    def test_find_refuses_paging_keys_as_filters(self):
        self.assertRaises(client.ClientError, self.catalog.find, {"limit": 1})

    def test_search_all_gives_each_hit_once_across_pages(self):
        for sort in (None, "name"):
            hits = self.catalog.search_all("alpine", limit=1, sort=sort)
            self.assertCountEqual(NAMES[:3], [h.source["name"] for h in hits])

    def test_search_all_applies_an_offset_once(self):
        hits = self.catalog.search_all(limit=1, offset=1, sort="min_disk")
        self.assertEqual(NAMES[1:], [hit.source["name"] for hit in hits])

    def test_the_manuals_example_runs(self):
        page = (doc_pages.ROOT / "docs" / "clients.md").read_text()
        (example,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
        caller = self.new_caller()
        image = caller.create_image(name="Ubuntu 24.04", os_distro="ubuntu")
        caller.stage(image["id"], b"disk")
        caller.ok("POST", "/v2/search", json={"fresh": True})
        env = {**self.cloud.variables(caller.user), "IMAGE_ID": image["id"]}
        done = nodes.run([sys.executable, "-c", example], env)
        self.assertEqual(
            [
                image["id"],
                "Ubuntu 24.04",
                "{'ubuntu': 1}",
                "fast 4",
                "cheap 4",
            ],
            done.stdout.splitlines(),
        )

    def test_filters_mean_the_same_in_a_search_and_a_listing(self):
        for field, text, expected in (
            ("name", "rocky 9", NAMES[3:]),
            ("name", "eq:rocky", []),
            ("name", "like:rock?", []),
            ("name", filters.one_of(NAMES[:2]), NAMES[:2]),
            ("name", "nin:alpine 3.20,rocky 9", NAMES[1:3]),
            ("name", "like:ALPINE ?.*", NAMES[:1]),
            ("name", r'"alpine \"edge\", a\b"', NAMES[1:2]),
            ("name", r'in:"alpine \"edge\", a\b",x', NAMES[1:2]),
            ("name", r"like:*a\b", NAMES[1:2]),
            ("name", r"like:*a\\b", NAMES[1:2]),
            ("name", r"like:alpine\*", []),
            ("min_disk", "gt:1", NAMES[2:]),
            ("min_disk", "lte:1", NAMES[:2]),
            ("tag", "in:a,c", NAMES),
            ("tag", "in:long,term", []),
            ("os_distro", "neq:ubuntu", NAMES),
            ("visibility", "in:private,public", []),
        ):
            pairs = [(field, text)]
            listed = [each["name"] for each in self.catalog.find(pairs)]
            hits = self.catalog.search(**filters.search_keys(pairs)).hits
            found = [hit.source["name"] for hit in hits]
            self.assertCountEqual(expected, listed, pairs)
            self.assertCountEqual(expected, found, pairs)

    def test_facets_and_aggregations_follow_the_query(self):
        query = {"range": {"min_disk": {"gte": 1}}}
        (tags,) = self.catalog.facets("alpine", fields=["tags"], query=query)
        self.assertEqual({"a": 2, "b": 2, "long-term": 2}, tags.counts)
        most = {"most": {"max": {"field": "min_disk"}}}
        results = self.catalog.search("alpine", limit=1, aggs=most)
        self.assertEqual((3, 1), (results.total, len(results.hits)))
        self.assertEqual(2, results.aggregations["most"]["value"])

    def test_refusals_keep_status_and_code(self):
        error = self.assertRaises(
            client.Refused, self.catalog.search, type="volume"
        )
        self.assertEqual(
            (400, "catalog.type.unknown"), (error.status, error.code)
        )
        stale = glanceclient.Client("2", self.cloud.url, token="expired")
        error = self.assertRaises(client.Refused, client.Client(stale).info)
        self.assertEqual((401, None), (error.status, error.code))
        self.assertNotIn("<", error.message)

    def test_waiting_times_out_and_rides_out_an_outage(self):
        image_id = self.bob.create_image()["id"]
        self.bob.stage(image_id, b"disk")
        front = proxies.Proxy(self.cloud.url)
        self.addCleanup(front.stop)
        catalog = client.Client(
            glanceclient.Client("2", front.url, token=self.bob.user.token)
        )
        self.link.hang()
        self.addCleanup(self.link.start)
        catalog.start_import(image_id, stores=["far"])
        self.assertRaises(
            TimeoutError, catalog.wait_for_import, image_id, timeout=0
        )
        front.stop()

        def end_outage(seconds):
            front.start()
            self.link.start()
            time.sleep(seconds)

        with mock.patch.object(v2, "time", wraps=time) as clock:
            clock.sleep = end_outage
            progress = catalog.wait_for_import(
                image_id, interval=0.1, timeout=waiting.SECONDS
            )
        (store,) = progress.stores
        self.assertEqual(("succeeded", 4), (store.state, store.bytes))
        self.assertGreaterEqual(store.finished_at, store.started_at)

    def test_a_cloud_without_the_plugin_is_told_plainly(self):
        catalog = self.client_of(self.cloud.add_node(plugin=False))
        image_id = self.bob.create_image()["id"]
        for call, argument in (
            (catalog.find, {"name": "like:*"}),
            (catalog.search, "alpine"),
            (catalog.suggest, "alp"),
            (catalog.start_import, image_id),
            (catalog.import_progress, image_id),
        ):
            error = self.assertRaises(client.NotOffered, call, argument)
            self.assertIn("does not have the glance-catalog", str(error))

    def test_a_cloud_that_leaves_imports_to_glance_is_told_plainly(self):
        catalog = self.client_of(self.cloud.node)
        claims = imports.CLAIMS.name
        self.cloud.sql(f"ALTER TABLE {claims} RENAME TO away")
        self.addCleanup(self.cloud.sql, f"ALTER TABLE away RENAME TO {claims}")
        # As on a cloud without enabled_backends.
        catalog.info()["import"]["multiple_stores"] = False
        for call in (catalog.start_import, catalog.import_progress):
            error = self.assertRaises(client.NotOffered, call, "x")
            self.assertIn("leaves imports to Glance", str(error))

    def test_find_needs_no_engine_and_the_rest_says_what_is_off(self):
        options = {"engine_url": None, "features": "listing,search"}
        node = self.cloud.add_node(conf={"catalog": options})
        catalog = self.client_of(node)
        self.assertEqual(3, len(list(catalog.find({"name": "like:alp*"}))))
        error = self.assertRaises(client.NotOffered, catalog.search, "alpine")
        self.assertIn("engine", str(error))
        error = self.assertRaises(client.NotOffered, catalog.start_import, "x")
        self.assertIn("import feature is turned off", str(error))
