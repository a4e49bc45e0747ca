"""The set-ups in which Glance's own import is used."""

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths


@depths.extended
class LeftToGlanceTest(base.CloudTestCase):
    CLOUD = {"engine": None, "prepare": False}

    def assert_glance_imports(self, node):
        alice = node.api("alice")
        image_id = alice.create_image()["id"]
        alice.stage(image_id, b"data")
        path = f"/v2/images/{image_id}/import"
        # The plugin would refuse the unknown field.
        body = {"method": {"name": "glance-direct"}, "unknown": 1}
        alice.ok("POST", path, json=body)
        self.wait_for(lambda: alice.image(image_id)["status"], "active")
        self.assertEqual(405, alice.get(path).status_code)

    def assert_nothing_is_ignored(self, node):
        alice = node.api("alice")
        image_id = alice.create_image()["id"]
        alice.stage(image_id, b"data")
        for extra in ({"checksum": f"md5:{'0' * 32}"}, {"decompress": True}):
            body = {"method": {"name": "glance-direct", **extra}}
            answer = alice.post(f"/v2/images/{image_id}/import", json=body)
            self.assertEqual(400, answer.status_code)
            self.assertIn(f"'method.{next(iter(extra))}'", answer.text)
        self.assertEqual("uploading", alice.image(image_id)["status"])

    def test_without_tables_feature_or_multiple_backends(self):
        self.assert_glance_imports(self.cloud.node)
        self.assert_nothing_is_ignored(self.cloud.node)
        self.assertIn("glance-manage catalog db-sync", self.logged())
        self.cloud.manage("catalog", "db-sync")
        image_id = self.alice.create_image()["id"]
        answer = self.alice.get(f"/v2/images/{image_id}/import")
        self.assertIn("catalog.import.not_found", answer.text)

        single = {
            "DEFAULT": {
                "enabled_backends": None,
                "node_staging_uri": f"file://{self.cloud.node.staging}",
            },
            "glance_store": {
                "filesystem_store_datadir": self.cloud.store_folder("fast")
            },
        }
        for conf in ({"catalog": {"features": "listing"}}, single):
            self.assert_glance_imports(self.cloud.add_node(conf=conf))
