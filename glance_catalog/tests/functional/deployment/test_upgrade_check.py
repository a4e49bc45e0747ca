"""glance-catalog-status finds each usual mistake, and says how to mend it."""

import json

from glance_catalog.cmd import status
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths

SUCCESS, WARNING, FAILURE = range(3)
_DRIVERS = "oslo_messaging_notifications"


@depths.extended
class UpgradeCheckTest(base.CloudTestCase):
    """A run takes seconds, so each makes several independent mistakes."""

    CLOUD = {"start": False}

    def _check(self, expected, **options):
        """Compare all findings to {check: (result, words in the details)}."""
        node = self.cloud.add_node(start=False, **options)
        done = node.run(
            "glance-catalog-status", "upgrade", "check", "--json", check=False
        )
        self.assertNotIn("Traceback", done.stdout + done.stderr)
        found = {
            one["check"]: one
            for one in json.loads(done.stdout)["checks"]
            if one["result"] != SUCCESS
        }
        self.assertEqual(
            {name: result for name, (result, _) in expected.items()},
            {name: one["result"] for name, one in found.items()},
            found,
        )
        for name, (_, words) in expected.items():
            self.assertIn(words, found[name]["details"])
        worst = max((result for result, _ in expected.values()), default=0)
        self.assertEqual(worst, done.returncode)
        return done.stdout + done.stderr

    def test_sound_deployment_passes(self):
        table = self.cloud.node.run(
            "glance-catalog-status", "upgrade", "check"
        )
        self.assertEqual(
            len(status.CHECKS), table.stdout.count("Result: Success")
        )

    def test_deployment_without_search_needs_no_driver_or_engine(self):
        self._check(
            {},
            conf={"catalog": {"engine_url": None}, _DRIVERS: {"driver": None}},
        )

    def test_missing_filter_driver_and_tables(self):
        empty = f"sqlite:///{self.cloud.folder}/empty.sqlite"
        self._check(
            {
                "Paste pipeline": (FAILURE, "just before 'rootapp'"),
                "Notifications": (FAILURE, "'driver = catalog'"),
                "Tables": (FAILURE, "glance-manage catalog db-sync"),
                "Indexes": (WARNING, "check again"),
            },
            plugin=False,
            conf={
                "catalog": {"engine_url": self.cloud.engine_url},
                "catalog_database": {"connection": empty},
            },
        )

    def test_early_filter_disabled_notifications_and_absent_engine(self):
        engine = f"http://me:hush@127.0.0.1:{process.free_port()}"
        said = self._check(
            {
                "Paste pipeline": (FAILURE, "before 'context'"),
                "Notifications": (FAILURE, "disabled_notifications"),
                "Engine": (FAILURE, "engine_url"),
                "Indexes": (WARNING, "check again"),
            },
            paste={"composite:api": {"keystone": "catalog context rootapp"}},
            conf={
                "DEFAULT": {"disabled_notifications": "image"},
                "catalog": {"engine_url": engine},
            },
        )
        self.assertNotIn("hush", said)

    def test_outdated_index_drivers_on_one_line_and_hiding_policy(self):
        self._check(
            {
                "Notifications": (FAILURE, "a line of its own"),
                "Indexes": (FAILURE, "glance-manage catalog index"),
                "Policy": (WARNING, "hides images"),
            },
            conf={_DRIVERS: {"driver": "messagingv2,catalog"}},
            protections=(
                "[.*]\ncreate = @\nread = @\nupdate = @\ndelete = @\n"
            ),
            policy={"get_image": "'x86_64':%(architecture)s"},
        )

    def test_untested_glance_bus_alone_and_slow_policy_are_warnings(self):
        future = self.cloud.folder / "future" / "glance-99.0.0.dist-info"
        future.mkdir(parents=True)
        (future / "METADATA").write_text("Name: glance\nVersion: 99.0.0\n")
        self._check(
            {
                "Glance release": (WARNING, "not on 99.0.0"),
                "Notifications": (WARNING, "glance-catalog-indexer"),
                "Policy": (WARNING, "image by image"),
            },
            env={"PYTHONPATH": str(future.parent)},
            conf={_DRIVERS: {"driver": "messagingv2"}},
            policy={"get_image": "role:%(needed_role)s"},
        )

    def test_absent_database_and_paste_file(self):
        absent = f"mysql+pymysql://me:hush@127.0.0.1:{process.free_port()}/x"
        said = self._check(
            {
                "Paste pipeline": (FAILURE, "[paste_deploy]"),
                "Tables": (FAILURE, "[database]"),
                "Indexes": (FAILURE, "[database]"),
            },
            conf={
                "database": {"connection": absent},
                "paste_deploy": {"config_file": self.cloud.folder / "absent"},
            },
        )
        self.assertNotIn("hush", said)
