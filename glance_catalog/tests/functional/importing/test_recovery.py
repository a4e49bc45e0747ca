"""What becomes of an import whose worker is killed or paused."""

import os
import signal
from unittest import mock

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

COPY, DATA, LARGE, MIB = (
    import_case.COPY,
    import_case.DATA,
    import_case.LARGE,
    import_case.MIB,
)
GATED = ["cheap", "ceph", "east"]
UNFINISHED = [*GATED, "s3"]
STORES = ["fast", *UNFINISHED]


@depths.extended
class RecoveryTest(import_case.ImportTestCase):
    CLOUD = {
        "stores": fake_stores.STORES,
        "conf": {
            "DEFAULT": {"show_multiple_locations": True},
            "catalog": {"import_lease_time": 10},
            "wsgi": {"task_pool_threads": 5},
        },
    }

    def begin_held(self, image_id, *more, **how):
        """Leave one store finished, and the others half written."""
        gates = [self.gate(store, image_id) for store in (*GATED, *more)]
        self.link.hold_after(MIB)
        self.begin(image_id, [*STORES, *more], **how)
        self.wait_for(lambda: self.summary(image_id)[1], ["fast"])
        self.wait_for(lambda: image_id in self.uploads())
        for gate in gates:
            gate.wait()
        return gates

    def test_imports_of_a_killed_worker_are_ended_and_can_be_repeated(self):
        strict, lenient = self.stage(LARGE), self.stage(LARGE)
        gates = [
            *self.begin_held(strict),
            *self.begin_held(lenient, strict=False),
        ]
        # Recovery has no token for this store, so its segment stays.
        shortened = self.alice.create_image()["id"]
        changing = self.serve(LARGE)
        gates.append(self.gate("tenants", shortened))
        self.begin(shortened, ["tenants"], changing.method)
        gates[-1].wait()
        copied = self.alice.create_image(DATA)["id"]
        gates.append(self.gate("cheap", copied))
        self.begin(copied, ["cheap", "reliable"], COPY, by=self.admin)
        self.wait_for(lambda: self.summary(copied)[1], ["fast", "reliable"])
        downloaded = self.alice.create_image()["id"]
        source = self.serve(DATA)
        source.flowing.clear()
        self.begin(downloaded, ["fast"], source.method)
        self.wait_for(lambda: source.requests)

        self.wait_until_notified(strict, "image.upload", "fast")
        self.cloud.node.kill()
        for gate in gates:
            gate.open()
        self.link.release()
        source.flowing.set()
        self.cloud.node.start()

        self.assertIn("stopped", self.finish(strict, "failed")["reason"])
        self.assert_undone(strict, "uploading", UNFINISHED)
        self.finish(lenient, "succeeded")
        self.assert_active(lenient, ["fast"], LARGE, failed=UNFINISHED)
        self.finish(copied, "failed")
        self.assert_active(copied, ["fast"], failed=["cheap"])
        self.finish(downloaded, "failed")
        self.assert_undone(downloaded, "queued", ["fast"])
        self.finish(shortened, "failed")
        changing.data = b"less than a segment"
        self.run_import(shortened, ["tenants"], method=changing.method)
        self.assertEqual(
            [shortened],
            [
                path.name
                for path in self.cloud.store_folder("tenants").glob("*/*")
            ],
        )
        self.assert_nothing_is_stray()
        self.assertEqual(5, len(self.events(strict, "image.upload")))

        self.run_import(strict, STORES)
        self.assert_active(strict, STORES, LARGE)
        self.run_import(downloaded, ["fast"], method=source.method)
        self.assert_active(downloaded, ["fast"])

    def test_copy_stays_deleted_if_its_worker_died_as_it_finished(self):
        image_id = self.alice.create_image(DATA)["id"]
        gate = self.gate("task-update", image_id)
        self.begin(image_id, ["cheap"], COPY, by=self.admin)
        self.wait_for(lambda: self.summary(image_id)[1], ["cheap", "fast"])
        self.cloud.node.kill()
        gate.open()
        self.cloud.node.start()
        self.finish(image_id, "succeeded")

        self.admin.ok("DELETE", f"/v2/stores/cheap/{image_id}")
        self.wait_for_reviews(image_id)
        self.assertEqual(["fast"], self.summary(image_id)[1])

    def test_recovery_lists_a_finished_copy_unless_it_was_deleted(self):
        """The record of each says that "reliable" is yet to be listed."""
        images = [self.alice.create_image(DATA)["id"] for _ in range(3)]
        deleted, patched, unlisted = images
        points = "listed", "listed", "listing"
        gates = [self.gate("cheap", image_id) for image_id in images]
        for image_id, point in zip(images, points, strict=True):
            gates.append(self.gate(point, image_id))
            stores = ["cheap", "reliable"]
            self.begin(image_id, stores, COPY, strict=False, by=self.admin)
            gates[-1].wait()
        self.admin.ok("DELETE", f"/v2/stores/reliable/{deleted}")
        self.admin.ok(
            "PATCH",
            f"/v2/images/{patched}",
            json=[{"op": "remove", "path": "/locations/1"}],
            headers={
                "Content-Type": "application/openstack-images-v2.1-json-patch"
            },
        )
        self.cloud.node.kill()
        for gate in gates:
            gate.open()
        self.cloud.sql("UPDATE catalog_imports SET due_at = 0")
        self.cloud.node.start()

        for image_id in images:
            self.finish(image_id, "succeeded")
            self.wait_for_reviews(image_id)
        self.assertEqual(
            [["fast"], ["fast"], ["fast", "reliable"]],
            [self.summary(image_id)[1] for image_id in images],
        )
        self.assert_active(unlisted, ["fast", "reliable"], failed=["cheap"])

    def image_that_was_in(self, store):
        """Only the store can then tell if a user has deleted a new copy."""
        image_id = self.alice.create_image(DATA)["id"]
        self.run_import(image_id, [store], method=COPY, by=self.admin)
        self.admin.ok("DELETE", f"/v2/stores/{store}/{image_id}")
        self.wait_for_reviews(image_id)
        return image_id

    def test_finished_copy_fails_if_recovery_cannot_list_it(self):
        silent, away = map(self.image_that_was_in, ("cheap", "reliable"))
        cases, gates = {silent: "cheap", away: "reliable"}, []
        for image_id, store in cases.items():
            gates.append(self.gate("listing", image_id))
            self.begin(image_id, [store], COPY, by=self.admin)
            gates[-1].wait()
        self.cloud.node.kill()
        for gate in gates:
            gate.open()
        silence = self.gate("holds", silent, "fail")
        folder = self.cloud.store_folder("reliable")
        unmounted = folder.rename(folder.with_name("unmounted"))
        folder.mkdir()
        try:
            self.cloud.sql("UPDATE catalog_imports SET due_at = 0")
            self.cloud.node.start()
            ended = [self.finish(image_id, "failed") for image_id in cases]
        finally:
            unmounted.replace(folder)
        silence.open()

        for (image_id, store), end in zip(cases.items(), ended, strict=True):
            self.assertIn("did not confirm", end["reason"])
            self.assert_active(image_id, ["fast"], failed=[store])
            self.run_import(image_id, [store], method=COPY, by=self.admin)
            self.assert_active(image_id, ["fast", store])

    def test_finished_copy_fails_if_a_database_error_left_it_unlisted(self):
        image_id = self.image_that_was_in("cheap")
        last = self.gate("reliable", image_id)
        error = self.gate("change", image_id, "fail")
        stores = ["cheap", "reliable"]
        self.begin(image_id, stores, COPY, strict=False, by=self.admin)
        error.wait()
        silence = self.gate("holds", image_id, "fail")
        silence.wait()
        next_step = self.gate("listed", image_id)
        error.open()
        next_step.wait()
        next_step.open()
        last.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast", "reliable"], failed=["cheap"])
        silence.open()
        self.cloud.sql("UPDATE catalog_import_claims SET due_at = 0")
        self.assert_nothing_is_stray()

    def test_copy_that_was_cloned_meanwhile_is_undone_and_repeated(self):
        image_id = self.alice.create_image(DATA)["id"]
        last = self.gate("cheap", image_id)
        self.begin(image_id, ["ceph", "cheap"], COPY, by=self.admin)
        self.wait_for(lambda: self.summary(image_id)[1], ["ceph", "fast"])
        self.gate("clone", image_id)
        last.set("fail")
        self.finish(image_id, "failed")
        self.run_import(image_id, ["ceph"], method=COPY, by=self.admin)
        self.assertEqual(["ceph", "fast"], self.summary(image_id)[1])

    def test_worker_that_is_asked_to_stop_finishes_its_imports(self):
        image_id = self.alice.create_image()["id"]
        source = self.serve(LARGE)
        source.flowing.clear()
        self.begin(image_id, STORES, source.method)
        self.wait_for(lambda: source.requests)
        (worker,) = self.cloud.node.worker_pids()
        os.kill(worker, signal.SIGTERM)
        self.wait_for(lambda: f"exiting (pid: {worker})" in self.logged())
        source.flowing.set()
        self.wait_for(lambda: worker not in self.cloud.node.worker_pids())
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, STORES, LARGE)

    def test_paused_worker_harms_neither_the_record_nor_the_retry(self):
        other_node = self.cloud.add_node()
        self.addCleanup(other_node.stop)
        paused = other_node.api("alice")
        image_id = self.alice.create_image()["id"]
        method = self.serve(LARGE).method
        gates = self.begin_held(image_id, "volumes", method=method, by=paused)
        (worker,) = other_node.worker_pids()
        self.pause_between_transactions(worker)
        self.addCleanup(os.kill, worker, signal.SIGCONT)
        for gate in gates:
            gate.open()
        self.link.release()

        self.finish(image_id, "failed")
        self.assert_undone(image_id, "queued", [*UNFINISHED, "volumes"])
        stores = [*STORES, "volumes"]
        progress = self.run_import(image_id, stores, method=method)
        image = self.alice.image(image_id)
        # Not by the API: Glance 32 saves an image in S3 whenever it is read.
        query = "SELECT * FROM images WHERE id = :id"
        row = self.cloud.sql(query, id=image_id)

        os.kill(worker, signal.SIGCONT)
        self.wait_for(lambda: "was taken over" in other_node.read_log())
        self.wait_for(lambda: other_node.read_log().count("has stopped in"), 5)
        self.assert_nothing_is_stray()
        self.assertEqual(row, self.cloud.sql(query, id=image_id))
        self.assert_active(image_id, stores, LARGE)
        unchanged = image | {"updated_at": mock.ANY}
        self.assertEqual(unchanged, self.alice.image(image_id))
        self.assertEqual(progress, self.progress(image_id, paused))

    def pause_between_transactions(self, worker):
        """A pause inside one keeps its row locked, as it would in Glance."""

        def paused_without_locks():
            os.kill(worker, signal.SIGCONT)
            os.kill(worker, signal.SIGSTOP)
            rows = "SELECT task_id FROM catalog_imports FOR UPDATE SKIP LOCKED"
            count = self.cloud.sql("SELECT COUNT(*) FROM catalog_imports")
            return len(self.cloud.sql(rows)) == count[0][0]

        self.wait_for(paused_without_locks)

    def test_import_that_waits_for_a_thread_is_not_taken_for_dead(self):
        images = [self.stage() for _ in range(6)]
        gates = [self.gate("fast", image_id) for image_id in images]
        for image_id in images:
            self.begin(image_id, ["fast"])

        def due_at():
            query = "SELECT due_at FROM catalog_imports WHERE image_id = :id"
            return self.cloud.sql(query, id=images[-1])[0][0]

        first = due_at()
        self.wait_for(lambda: due_at() > first)
        self.assertEqual({"fast": "waiting"}, self.states(images[-1]))
        for image_id, gate in zip(images, gates, strict=True):
            gate.open()
            self.finish(image_id, "succeeded")
