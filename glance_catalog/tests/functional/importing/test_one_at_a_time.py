"""With max_parallel_stores = 1 and a short timeout, on SQLite."""

import os

import psutil

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.importing import import_case

LARGE, MIB = import_case.LARGE, import_case.MIB


@depths.extended
class OneAtATimeTest(import_case.ImportTestCase):
    CLOUD = {
        "database": "sqlite",
        "stores": {
            "twin": ("file", {"filesystem_store_datadir": "../stores/fast/"}),
            # Not allowed beside filesystem_store_datadir.
            "broken": ("file", {"filesystem_store_datadirs": "spare"}),
        },
        "conf": {
            "DEFAULT": {
                "metadata_encryption_key": "0123456789abcdef",
                "show_image_direct_url": True,
            },
            "catalog": {"max_parallel_stores": 1, "import_stall_timeout": 6},
        },
    }

    def test_notifications_follow_the_specs_example(self):
        image_id = self.stage()
        self.gate("cheap", image_id, "fail")
        self.run_import(image_id, ["fast", "cheap"], strict=False)
        keys = (
            "status",
            "backend",
            import_case.IMPORTING_TO,
            import_case.FAILED_IN,
        )
        prepare, upload = "image.prepare", "image.upload"
        self.assertEqual(
            [
                ["INFO", prepare, "importing", "fast", ["fast", "cheap"], []],
                ["INFO", upload, "active", "fast", ["cheap"], []],
                ["INFO", prepare, "active", "cheap", ["cheap"], []],
                ["ERROR", upload, "active", "cheap", [], ["cheap"]],
            ],
            [
                [sent["priority"], sent["event_type"]]
                + [sent["payload"][key] for key in keys]
                for sent in self.events(image_id, prepare, upload)
            ],
        )
        self.assert_active(image_id, ["fast"], failed=["cheap"])

    def test_store_whose_turn_has_not_come_gets_nothing_after_a_delete(self):
        image_id = self.stage()
        gate = self.gate("fast", image_id)
        later = self.gate("start-cheap", image_id, "fail")
        self.begin(image_id, ["fast", "cheap"])
        gate.wait()
        # On SQLite, a delete fails if it meets one of these two writes.
        self.wait_for(lambda: self.task(image_id)["status"], "processing")
        self.wait_for(lambda: self.alice.image(image_id)["virtual_size"])
        self.assertEqual("waiting", self.states(image_id)["cheap"])
        task = f"/v2/tasks/{self.progress(image_id)['task_id']}"
        self.alice.ok("DELETE", f"/v2/images/{image_id}")
        gate.open()
        self.wait_for(lambda: self.admin.ok("GET", task)["status"], "failure")
        self.assertFalse(later.reached())

    def test_misconfigured_stores_fail_and_harm_no_other(self):
        image_id = self.stage()
        progress = self.run_import(
            image_id, ["fast", "twin", "broken"], strict=False
        )
        self.assertEqual(
            [
                None,
                "The store shares its place with store 'fast'.",
                "The store is not set up to write.",
            ],
            [store["reason"] for store in progress["stores"]],
        )
        self.assert_active(image_id, ["fast"], failed=["twin", "broken"])

    def test_locations_are_encrypted_as_glance_does_it(self):
        image_id = self.stage()
        self.run_import(image_id, ["cheap"])
        answer = self.alice.get(f"/v2/images/{image_id}/file")
        self.assertTrue(answer.content == import_case.DATA)
        rows = self.cloud.sql("SELECT value FROM image_locations")
        self.assertNotIn(image_id, str(rows))

    def test_location_under_another_key_is_no_fault_of_the_caller(self):
        image_id = self.alice.create_image(b"data")["id"]
        where = "WHERE image_id = :id"
        query = f"SELECT value FROM image_locations {where}"
        ((sealed,),) = self.cloud.sql(query, id=image_id)
        change = f"UPDATE image_locations SET value = :value {where}"
        self.addCleanup(self.cloud.sql, change, id=image_id, value=sealed)
        self.cloud.sql(change, id=image_id, value="abcd" * 16)
        answer = self.alice.get("/v2/images")
        self.assert_error(503, "catalog.unavailable", answer)
        self.assertIn("metadata_encryption_key", answer.text)

    def test_image_whose_id_differs_in_case_keeps_its_staged_data(self):
        image_id = self.stage()
        twin = self.bob.create_image(id=image_id.upper())["id"]
        self.bob.stage(twin, b"other")
        self.run_import(twin, ["fast"], by=self.bob)
        self.run_import(image_id, ["fast"])
        self.assert_active(image_id, ["fast"])

    def test_hung_file_store_fails_and_its_late_end_spares_the_retry(self):
        image_id = self.stage()
        gate = self.gate("fast", image_id)
        progress = self.run_import(image_id, ["fast", "cheap"], "failed")
        self.assertIn("no progress for 6 seconds", progress["reason"])
        self.assertIsNone(progress["stores"][1]["started_at"])
        self.assert_undone(image_id, "uploading", ["fast"])
        self.assertEqual(2, len(self.events(image_id, "image.upload")))
        gate.set("keep")
        self.run_import(image_id, ["fast", "cheap"])
        stopped = f"The write of image {image_id} has stopped"
        self.assertNotIn(stopped, self.logged())
        gate.open()
        self.wait_for(lambda: stopped in self.logged())
        self.assert_active(image_id, ["fast", "cheap"])

    def test_hung_check_fails_the_import(self):
        image_id, _ = self.stage_with_held_check(signed=import_case.DATA)
        progress = self.run_import(image_id, ["fast"], "failed")
        self.assertIn("check of the data made no progress", progress["reason"])
        self.assert_undone(image_id, "uploading", ["fast"])

    def test_object_that_a_hung_store_takes_after_all_is_removed(self):
        image_id = self.stage()
        self.link.hold_after(MIB)
        progress = self.run_import(image_id, ["s3", "fast"], strict=False)
        self.assertIn("no progress", progress["stores"][0]["reason"])
        self.assert_active(image_id, ["fast"], failed=["s3"])
        self.link.release()
        self.wait_for(lambda: "has stopped in store s3" in self.logged())

    def test_hung_download_fails_and_frees_its_space_and_socket(self):
        image_id = self.alice.create_image()["id"]
        source = self.serve(LARGE)
        source.flowing.clear()
        self.begin(image_id, ["fast"], source.method)
        staging = self.cloud.node.staging
        self.wait_for(lambda: list(staging.glob(f"{image_id}.*")))
        with next(staging.glob(f"{image_id}.*")).open("rb") as download:
            progress = self.finish(image_id, "failed")
            self.assertEqual(0, os.fstat(download.fileno()).st_size)
        self.assertIn("download made no progress", progress["reason"])
        self.assert_undone(image_id, "queued", ["fast"])
        worker = psutil.Process(*self.cloud.node.worker_pids())
        self.wait_for(
            lambda: all(
                source.server_port not in connection.raddr
                for connection in worker.net_connections()
            )
        )
