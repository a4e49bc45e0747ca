"""What becomes of an import whose worker is killed or paused."""

import os
import signal

from glance_catalog.tests.functional.importing import scenes

COPY, DATA, LARGE, MIB = scenes.COPY, scenes.DATA, scenes.LARGE, scenes.MIB
STORES = ["fast", "cheap", "s3"]


class RecoveryTest(scenes.ImportTestCase):
    CLOUD = {
        "conf": {
            "catalog": {"import_lease_time": 10},
            "wsgi": {"task_pool_threads": 5},
        }
    }

    def begin_held(self, image_id, **how):
        """Leave one store finished, one file and one upload half written."""
        gate = self.gate("cheap", image_id)
        self.link.hold_after(MIB)
        self.begin(image_id, STORES, **how)
        self.wait_for(lambda: self.summary(image_id)[1], ["fast"])
        self.wait_for(lambda: image_id in self.uploads())
        gate.wait()
        return gate

    def test_imports_of_a_killed_worker_are_ended_and_can_be_repeated(self):
        strict, lenient = self.stage(LARGE), self.stage(LARGE)
        gates = [
            self.begin_held(strict),
            self.begin_held(lenient, strict=False),
        ]
        copied = self.alice.create_image(DATA)["id"]
        gates.append(self.gate("cheap", copied))
        self.begin(copied, ["cheap", "reliable"], COPY, by=self.admin)
        self.wait_for(lambda: self.summary(copied)[1], ["fast", "reliable"])
        downloaded = self.alice.create_image()["id"]
        source = self.serve(DATA)
        source.flowing.clear()
        self.begin(downloaded, ["fast"], source.method)
        self.wait_for(lambda: source.requests)

        self.cloud.node.kill()
        for gate in gates:
            gate.open()
        self.link.release()
        source.flowing.set()
        self.cloud.node.start()

        self.assertIn("stopped", self.finish(strict, "failed")["reason"])
        self.assert_undone(strict, "uploading", ["cheap", "s3"])
        self.finish(lenient, "succeeded")
        self.assert_active(lenient, ["fast"], LARGE, failed=["cheap", "s3"])
        self.finish(copied, "failed")
        self.assert_active(copied, ["fast"], failed=["cheap"])
        self.finish(downloaded, "failed")
        self.assert_undone(downloaded, "queued", ["fast"])
        self.assert_nothing_is_stray()
        self.assertEqual(3, len(self.events(strict, "image.upload")))

        self.run_import(strict, STORES)
        self.assert_active(strict, STORES, LARGE)
        self.run_import(downloaded, ["fast"], method=source.method)
        self.assert_active(downloaded, ["fast"])

    def test_paused_worker_harms_neither_the_record_nor_the_retry(self):
        other_node = self.cloud.add_node()
        self.addCleanup(other_node.stop)
        paused = other_node.api("alice")
        image_id = self.alice.create_image()["id"]
        method = self.serve(LARGE).method
        gate = self.begin_held(image_id, method=method, by=paused)
        (worker,) = other_node.worker_pids()
        self.pause_between_transactions(worker)
        self.addCleanup(os.kill, worker, signal.SIGCONT)
        gate.open()
        self.link.release()

        self.finish(image_id, "failed")
        self.assert_undone(image_id, "queued", ["cheap", "s3"])
        progress = self.run_import(image_id, STORES, method=method)
        image = self.alice.image(image_id)

        os.kill(worker, signal.SIGCONT)
        self.wait_for(lambda: "was taken over" in other_node.read_log())
        self.assert_nothing_is_stray()
        self.assert_active(image_id, STORES, LARGE)
        self.assertEqual(image, self.alice.image(image_id))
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
