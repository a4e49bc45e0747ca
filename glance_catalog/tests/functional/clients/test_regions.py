"""Two real regions, one that is down and one without the plugin."""

import json

from glance_catalog import client
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import proxies
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.clients import sessions


@depths.extended
class AllRegionsTest(base.CloudTestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        other = cls.enterClassContext(clouds.Cloud())
        stock = cls.cloud.add_node(plugin=False)
        cls.proxy = cls.enterClassContext(proxies.Proxy(other.url))
        cls.proxy.stop()
        cls.user = base.new_user()
        cls.east, cls.west, cls.down, cls.stock = (
            cls.add_region(name, url)
            for name, url in (
                ("east", cls.cloud.url),
                ("west", other.url),
                ("down", cls.proxy.url),
                ("stock", stock.url),
            )
        )
        for cloud, images in (
            (cls.cloud, {"ubuntu 9": 1, "Ubuntu 22.04": 3, "cirrus": 5}),
            (other, {"Ubuntu 10": 2, "Ubuntu 10 20240101": 4, "cirros": 6}),
        ):
            caller = cloud.api(cls.user)
            for name, day in images.items():
                cloud.sql(
                    "UPDATE images SET created_at = :day WHERE id = :id",
                    day=f"2024-01-0{day}",
                    id=caller.create_image(name=name, min_ram=day)["id"],
                )
            caller.ok("POST", "/v2/search", json={"fresh": True})

    @classmethod
    def add_region(cls, name, url):
        """Add a region; the user's catalog has only those added so."""
        keystone, region = services.keystone(), f"{cls.cloud.name}-{name}"
        endpoints = keystone.add_region(region)
        cls.addClassCleanup(keystone.call, "DELETE", f"regions/{region}")
        for endpoint in endpoints + keystone.add_endpoints(
            "image", url, region
        ):
            path = f"endpoints/{endpoint}"
            cls.addClassCleanup(keystone.call, "DELETE", path)
            project = f"OS-EP-FILTER/projects/{cls.user.project_id}"
            keystone.call("PUT", f"{project}/{path}")
        return region

    def regions(self, **options):
        found = client.AllRegions(sessions.log_in(self.user), **options)
        self.assertCountEqual(
            [self.east, self.west, self.down, self.stock], found.clients
        )
        return found

    def image(self, *arguments):
        # The user's own region is the one that is down.
        done = self.cloud.openstack(
            self.user,
            *("image", *arguments, "--all-regions", "-f", "json"),
            env={"OS_REGION_NAME": self.down},
        )
        self.assertIn(f"Region {self.down} is left out", done.stderr)
        self.assertRegex(done.stderr, f"{self.stock} is left out.*plugin")
        return json.loads(done.stdout), done.stderr

    def test_find_merges_in_order(self):
        for sort, expected in (
            (None, [6, 5, 4, 3, 2]),
            ("created_at:asc", [1, 2, 3, 4, 5]),
            ("name:asc", [6, 5, 2, 4, 3]),
        ):
            merged = self.regions().find(sort=sort, limit=5)
            self.assertEqual(expected, [i["min_ram"] for _, i in merged.items])
        self.assertEqual(self.west, merged.items[0][0])
        self.assertEqual({self.down, self.stock}, merged.failures.keys())

    def test_search_merges_in_order(self):
        regions = self.regions()
        for keys, expected in (
            ({"sort": "min_ram:desc"}, [4, 3, 2, 1]),
            ({"sort": {"min_ram": {"order": "asc"}}, "limit": 3}, [1, 2, 3]),
            ({"sort": "name", "loose": True, "limit": None}, [1, 2, 4, 3]),
        ):
            merged = regions.search("ubuntu", **keys)
            found = [hit.source["min_ram"] for _, hit in merged.items]
            self.assertEqual((expected, 4), (found, merged.total))
        self.assertRaises(client.ClientError, regions.search, offset=10)

    def test_typo_is_corrected_only_if_no_region_has_the_word(self):
        merged = self.regions().search("cirrus", loose=True)
        self.assertEqual([self.east], [region for region, _ in merged.items])
        merged = self.regions().search("ubunut", loose=True)
        self.assertEqual(
            {self.east: "ubuntu", self.west: "ubuntu"}, merged.corrected
        )

    def test_silent_region_is_given_up(self):
        self.proxy.start()
        self.proxy.hang()
        self.addCleanup(self.proxy.stop)
        regions = self.regions(timeout=1)
        regions.clients = {self.down: regions.clients[self.down]}
        error = self.assertRaises(client.ClientError, regions.search)
        self.assertRegex(str(error), f"No region .* {self.down}: .*timed out")

    def test_commands_have_a_region_column(self):
        self.regions()
        rows, _ = self.image("find", "name=like:ubuntu*", "--newest")
        self.assertEqual(
            [(self.west, "Ubuntu 10 20240101")],
            [(row["Region"], row["Name"]) for row in rows],
        )
        rows, notes = self.image(
            "search", "ubunto", "--loose", "--latest", "--sort", "name"
        )
        self.assertEqual(
            [
                (self.east, "ubuntu 9", 1),
                (self.west, "Ubuntu 10", 2),
                (self.east, "Ubuntu 22.04", 1),
            ],
            [(row["Region"], row["Name"], row["Builds"]) for row in rows],
        )
        self.assertIn("Searched for ubuntu instead", notes)
