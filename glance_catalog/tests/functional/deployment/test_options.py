"""Mistakes in the options are named at start-up and by the upgrade check."""

import json

from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths

SUCCESS, WARNING, FAILURE = range(3)
_PASSWORD = "p@ss$w0rd"
_STRAYS = {
    "catalog": {
        "engine_urls": "http://127.0.0.1:1",
        "engine_password": "p@ss$debug",
    },
    "glance_catalog": {"search_timeout": 3},
}


@depths.extended
class OptionsTest(base.CloudTestCase):
    CLOUD = {"start": False}

    def _node(self, conf):
        node = self.cloud.add_node(start=False, conf=conf)
        self.addCleanup(node.kill)
        return node

    def _check(self, node):
        done = node.run(
            "glance-catalog-status", "upgrade", "check", "--json", check=False
        )
        self._assert_no_secret(done.stdout + done.stderr)
        checks = json.loads(done.stdout)["checks"]
        said = " ".join(one["details"] or "" for one in checks)
        return done.returncode, said

    def _assert_no_secret(self, text):
        for part in _PASSWORD.split("$"):
            self.assertNotIn(part, text)

    def test_bad_values_stop_each_program_and_are_named(self):
        node = self._node(
            {
                "DEFAULT": {"debug": True},
                "catalog": {
                    "listing_scan_seconds": "10s",
                    "search_max_withheld": "100,000",
                    "engine_username": "glance",
                    "engine_password": _PASSWORD,
                    "engine_url": f"http://me:{_PASSWORD}@127.0.0.1:1",
                },
                "catalog_database": {
                    "connection": f"mysql://me:{_PASSWORD}@127.0.0.1:1/db"
                },
            }
        )
        status, checked = self._check(node)
        self.assertEqual(FAILURE, status)
        self.assertRaises(process.StartError, node.start)
        said = [checked, node.read_log()]
        for command in (
            ("glance-manage", "catalog", "status"),
            ("glance-catalog-indexer",),
        ):
            done = node.run(*command, check=False)
            self.assertEqual(1, done.returncode)
            self.assertNotIn("Traceback", done.stderr)
            said.append(done.stdout + done.stderr)
        for text in said:
            self._assert_no_secret(text)
            self.assertIn("[catalog] listing_scan_seconds = '10s'", text)
            self.assertIn("'100,000' cannot be used. It must be a whole", text)
            for name in "engine_password", "engine_url", "connection":
                self.assertRegex(text, rf"{name} cannot .* Write \$\$")

    def test_stray_keys_are_reported_and_glance_still_starts(self):
        node = self._node(_STRAYS)
        status, checked = self._check(node)
        self.assertEqual(WARNING, status)
        node.start()
        node.api("alice").ok("GET", "/v2/search?q=x")
        for text in checked, node.read_log():
            self.assertIn("'engine_urls'. Did you mean engine_url?", text)
            self.assertIn("A part of [catalog] engine_password is", text)
            self.assertRegex(text, r"\[glance_catalog\] .* mean \[catalog\]")

    def test_fields_that_stay_visible_fail_the_check(self):
        conf = {"resource_plugin:images": {"admin_only_fields": "owner"}}
        status, checked = self._check(self._node(conf))
        self.assertEqual(FAILURE, status)
        self.assertIn("[resource_plugin:image]? It hides no field.", checked)

    def test_credentials_of_a_type_are_known_and_stay_secret(self):
        options = {
            "enabled": True,
            "auth_type": "password",
            "auth_url": "http://127.0.0.1:1",
            "username": "glance",
            "password": _PASSWORD,
        }
        node = self._node({"resource_plugin:artifact": options})
        status, checked = self._check(node)
        self.assertEqual(FAILURE, status)
        self.assertRegex(checked, r"artifact\] password cannot .* Write \$\$")
        self.assertNotIn("has no option", checked)
        done = node.manage("catalog", "index", "--type=artifact", check=False)
        self._assert_no_secret(done.stdout + done.stderr)
