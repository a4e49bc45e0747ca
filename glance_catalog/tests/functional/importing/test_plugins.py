"""Glance's import plugins and limits, and the search mirror."""

import gzip

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.importing import import_case

DATA, MIB = import_case.DATA, import_case.MIB
ZEROS = bytes(8 * MIB)


class PluginsTest(import_case.ImportTestCase):
    CLOUD = {
        "engine": services.DEFAULT_ENGINE,
        "conf": {
            "DEFAULT": {
                "image_size_cap": 10 * MIB,
                "image_property_quota": 3,
                "user_storage_quota": "20MB",
                # The mirror must not depend on these.
                "disabled_notifications": "image",
            }
        },
        "import_conf": {
            "image_import_opts": {
                "image_import_plugins": "[image_decompression,"
                "image_conversion,inject_image_metadata]"
            },
            "inject_metadata_properties": {"inject": "vetted:yes"},
        },
    }

    def setUp(self):
        super().setUp()
        self.alice = self.new_caller()

    def assert_converted(self, image_id, stores):
        self.assert_active(image_id, stores, ZEROS)
        image = self.alice.image(image_id)
        self.assertEqual(
            ("raw", len(ZEROS), "yes"),
            (image["disk_format"], image["virtual_size"], image["vetted"]),
        )

    def test_each_plugin_works_on_what_the_one_before_has_made(self):
        packed = gzip.compress(self.disk("qcow2"))
        image_id = self.stage(packed, disk_format="qcow2")
        self.run_import(image_id, ["fast", "s3"])
        self.assert_converted(image_id, ["fast", "s3"])

    def test_record_describes_the_staged_data_after_a_failure(self):
        disk = self.disk("qcow2")
        image_id = self.stage(disk, disk_format="qcow2")
        gate = self.gate("cheap", image_id, "fail")
        self.run_import(image_id, ["fast", "cheap"], "failed")
        self.assert_undone(image_id, "uploading", ["cheap"])
        image = self.alice.image(image_id)
        self.assertEqual(
            ("qcow2", len(disk), None),
            (image["disk_format"], image["size"], image["virtual_size"]),
        )
        staged = (self.cloud.node.staging / image_id).read_bytes()
        self.assertTrue(staged == disk)
        gate.open()
        self.run_import(image_id, ["fast", "cheap"])
        self.assert_converted(image_id, ["fast", "cheap"])

    def test_converted_download_can_be_repeated_and_copied(self):
        image_id = self.alice.create_image(disk_format="qcow2")["id"]
        method = self.serve(self.disk("qcow2")).method
        self.gate("cheap", image_id, "fail")
        self.run_import(image_id, ["cheap"], "failed", method=method)
        self.run_import(image_id, ["fast"], method=method)
        self.run_import(
            image_id, ["s3"], method=import_case.COPY, by=self.admin
        )
        self.assert_converted(image_id, ["fast", "s3"])

    def test_data_that_conversion_refuses_can_be_staged_anew(self):
        disk = self.disk("qcow2", "-u", "-b", "base.raw", "-F", "raw")
        image_id = self.alice.create_image(disk_format="qcow2")["id"]
        for data, reason in [(disk, "disallowed"), (DATA, "format mismatch")]:
            self.alice.stage(image_id, data)
            progress = self.run_import(
                image_id, ["fast"], "failed", strict=False
            )
            self.assertIn(reason, progress["reason"])
            self.assert_undone(image_id, "queued", ["fast"])

    def test_plugin_that_fails_after_conversion_leaves_the_staged_data(self):
        full = dict.fromkeys("abc", "")
        for disk_format, disk in [
            ("qcow2", self.disk("qcow2")),
            ("raw", ZEROS),
        ]:
            self.alice = self.new_caller()
            image_id = self.stage(disk, disk_format=disk_format, **full)
            progress = self.run_import(image_id, ["fast"], "failed")
            self.assertIn("image properties", progress["reason"])
            self.assert_undone(image_id, "uploading", ["fast"])
            self.alice.glanceclient().images.update(image_id, ["a"])
            self.run_import(image_id, ["fast"])
            self.assert_converted(image_id, ["fast"])

    def test_size_cap_holds_for_downloads_and_converted_data(self):
        downloaded = self.alice.create_image()["id"]
        converted = self.stage(
            self.disk("qcow2", size="11M"), disk_format="qcow2"
        )
        for image_id, method, status in [
            (downloaded, self.serve(import_case.LARGE).method, "queued"),
            (converted, import_case.DIRECT, "uploading"),
        ]:
            progress = self.run_import(
                image_id, ["fast"], "failed", method=method
            )
            self.assertIn("larger than this cloud allows", progress["reason"])
            self.assert_undone(image_id, status, ["fast"])

    def test_storage_quota_holds(self):
        self.run_import(self.stage(ZEROS), ["fast", "cheap"])
        image_id = self.stage(ZEROS)
        progress = self.run_import(image_id, ["fast"], "failed")
        self.assertIn("storage quota", progress["reason"])
        self.assert_undone(image_id, "uploading", ["fast"])

    def test_each_change_reaches_the_mirror(self):
        image_id = self.stage()

        def found(**terms):
            filters = [
                {"term": {name: value}}
                for name, value in {"id": image_id, **terms}.items()
            ]
            query = {"query": {"bool": {"filter": filters}}, "fresh": True}
            answer = self.alice.ok("POST", "/v2/search", json=query)
            return len(answer["hits"]["hits"])

        gate = self.gate("cheap", image_id)
        self.begin(image_id, ["fast", "cheap"])
        self.wait_for(lambda: found(status="importing", stores="fast"), 1)
        gate.open()
        self.finish(image_id, "succeeded")
        self.assertEqual(1, found(status="active", stores="cheap"))


@depths.extended
class KeystoneLimitsTest(import_case.ImportTestCase):
    CLOUD = {"start": False}
    LIMITS = {
        "image_size_total": 1,
        "image_stage_total": 3,
        "image_count_total": 10,
        "image_count_uploading": 10,
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        keystone, region = services.keystone(), cls.cloud.region
        found = keystone.call("GET", f"endpoints?region_id={region}")
        endpoint = next(
            one for one in found["endpoints"] if one["url"] == cls.cloud.url
        )
        place = {"service_id": endpoint["service_id"], "region_id": region}
        limits = [
            {"resource_name": name, "default_limit": limit, **place}
            for name, limit in cls.LIMITS.items()
        ]
        made = keystone.call(
            "POST", "registered_limits", {"registered_limits": limits}
        )
        for limit in made["registered_limits"]:
            path = f"registered_limits/{limit['id']}"
            cls.addClassCleanup(keystone.call, "DELETE", path)
        reader = {
            "auth_type": "password",
            "endpoint_id": endpoint["id"],
            "region_name": region,
            **keystone.credentials(services.user("admin")),
        }
        cls.cloud.node.reconfigure(
            {"DEFAULT": {"use_keystone_limits": True}, "oslo_limit": reader}
        )
        cls.cloud.node.start()

    def test_import_past_a_limit_fails_and_names_it(self):
        image_id = self.stage()
        progress = self.run_import(image_id, ["fast"], "failed")
        self.assertIn("image_size_total", progress["reason"])
        self.assert_undone(image_id, "uploading", ["fast"])
        self.run_import(self.stage(b"small"), ["fast"])

    def test_unpacked_data_is_held_to_the_limits(self):
        self.alice = self.new_caller()
        image_id = self.alice.create_image()["id"]
        source = self.serve(gzip.compress(bytes(2 * MIB)))
        self.post(image_id, {**source.method, "decompress": True})
        reason = self.finish(image_id, "failed")["reason"]
        self.assertIn("image_size_total", reason)

    def test_full_project_gets_413_and_a_copy_heeds_the_staging_limit(self):
        self.alice = self.new_caller()
        waiting = self.alice.create_image()["id"]
        image_id = self.alice.create_image(b"small")["id"]
        grow = "UPDATE images SET size = :size WHERE id = :id"
        self.cloud.sql(grow, size=4 * MIB, id=image_id)
        answer = self.post(waiting, self.serve(DATA).method)
        self.assertEqual(413, answer.status_code, answer.text)
        self.assertEqual("queued", self.alice.image(waiting)["status"])
        progress = self.run_import(
            image_id,
            ["cheap"],
            "failed",
            method=import_case.COPY,
            by=self.admin,
        )
        self.assertIn("image_stage_total", progress["reason"])
