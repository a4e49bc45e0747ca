"""How an import ends when stores fail or other requests come between."""

from concurrent import futures

from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

COPY, DATA, LARGE, MIB = (
    import_case.COPY,
    import_case.DATA,
    import_case.LARGE,
    import_case.MIB,
)


class OutcomeTest(import_case.ImportTestCase):
    """On two nodes with staging areas of their own."""

    CLOUD = {"stores": fake_stores.STORES}

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.other_node = cls.cloud.add_node(
            conf={"catalog": {"max_parallel_stores": 2}}
        )
        cls.elsewhere = cls.other_node.api("alice")

    def wait_for_summary(self, image_id, *expected):
        self.wait_for(lambda: self.summary(image_id), expected)

    def stage_hosts(self, image_id):
        """Glance shows this property to nobody."""
        rows = self.cloud.sql(
            "SELECT value FROM image_properties WHERE image_id = :id"
            " AND name = 'os_glance_stage_host' AND NOT deleted",
            id=image_id,
        )
        return [value for (value,) in rows]

    def test_two_stores_write_at_once_and_each_is_announced(self):
        image_id = self.alice.create_image()["id"]
        self.elsewhere.stage(image_id, DATA)
        fast, cheap, reliable = (
            self.gate(s, image_id) for s in import_case.FILES
        )
        self.begin(image_id, import_case.FILES, strict=False)
        self.wait_for(
            lambda: self.states(image_id),
            {"fast": "writing", "cheap": "writing", "reliable": "waiting"},
        )
        cheap.set("fail")
        self.wait_for(lambda: self.states(image_id)["reliable"], "writing")
        reliable.open()
        self.wait_for(lambda: self.states(image_id)["reliable"], "succeeded")
        fast.open()
        self.finish(image_id, "succeeded")
        keys = ("backend", import_case.IMPORTING_TO, import_case.FAILED_IN)
        prepare, upload = "image.prepare", "image.upload"
        self.assertEqual(
            [
                ["INFO", prepare, "fast", import_case.FILES, []],
                ["INFO", prepare, "cheap", import_case.FILES, []],
                ["ERROR", upload, "cheap", ["fast", "reliable"], ["cheap"]],
                ["INFO", prepare, "reliable", ["fast", "reliable"], ["cheap"]],
                ["INFO", upload, "reliable", ["fast"], ["cheap"]],
                ["INFO", upload, "fast", [], ["cheap"]],
            ],
            [
                [sent["priority"], sent["event_type"]]
                + [sent["payload"][key] for key in keys]
                for sent in self.events(image_id, prepare, upload)
            ],
        )

    def test_slow_store_holds_no_other_back(self):
        image_id = self.stage()
        gate = self.gate("fast", image_id)
        self.begin(image_id, ["fast", "cheap", "s3"])
        self.wait_for_summary(
            image_id, "importing", ["cheap", "s3"], ["fast"], []
        )
        gate.wait()
        self.wait_for(lambda: self.progress(image_id)["stores"][0]["bytes"])
        progress = self.progress(image_id, self.elsewhere)
        slow, quick, _ = progress["stores"]
        self.assertEqual("running", progress["state"])
        self.assertEqual(
            ("writing", len(DATA), None),
            (slow["state"], slow["total"], slow["finished_at"]),
        )
        self.assertLess(slow["bytes"], slow["total"])
        self.assertLessEqual(quick["started_at"], quick["finished_at"])
        self.assertEqual("processing", self.task(image_id)["status"])
        gate.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast", "cheap", "s3"])
        # Glance reads from the first, so the order is the caller's choice.
        self.assertEqual("fast,cheap,s3", self.alice.image(image_id)["stores"])

    def test_one_failure_undoes_all_and_another_node_takes_the_retry(self):
        image_id = self.stage(LARGE)
        stores = ["fast", "cheap", "s3"]
        gate = self.gate("cheap", image_id)
        self.link.hold_after(MIB)
        self.begin(image_id, stores)
        self.wait_for_summary(
            image_id, "importing", ["fast"], ["cheap", "s3"], []
        )
        self.wait_for(lambda: self.link.holding)
        gate.set("fail")
        self.wait_for(lambda: self.states(image_id)["s3"], "cancelled")
        self.link.release()
        progress = self.finish(image_id, "failed")
        self.assert_undone(image_id, "uploading", ["cheap"])
        self.assertEqual(
            {"fast": "cancelled", "cheap": "failed", "s3": "cancelled"},
            self.states(image_id),
        )
        told = f"{progress} {self.task(image_id)['message']}"
        self.assertIn("Store 'cheap'", told)
        self.assertNotIn("secret", told)
        self.assertNotIn("/", told)
        self.assertIn("secret", self.logged())
        self.assertEqual(
            {("fast", "INFO"), ("cheap", "ERROR"), ("s3", "ERROR")},
            {
                (sent["payload"]["backend"], sent["priority"])
                for sent in self.events(image_id, "image.upload")
            },
        )
        gate.open()
        self.assertEqual([self.cloud.url], self.stage_hosts(image_id))
        self.run_import(image_id, stores, by=self.elsewhere)
        self.assert_active(image_id, stores, LARGE)
        self.assertEqual([], self.stage_hosts(image_id))

    def test_failed_web_download_is_repeated_on_another_node(self):
        image_id = self.alice.create_image()["id"]
        method = self.serve(DATA).method
        gate = self.gate("cheap", image_id, "fail")
        self.run_import(image_id, ["s3", "cheap"], "failed", method=method)
        self.assert_undone(image_id, "queued", ["cheap"])
        self.assertIsNone(self.alice.image(image_id)["size"])
        gate.open()
        how = {"method": method, "by": self.elsewhere}
        self.run_import(image_id, ["s3", "cheap"], **how)
        self.assert_active(image_id, ["s3", "cheap"])

    def test_header_survives_the_way_to_the_staging_node(self):
        image_id = self.stage()
        images = self.elsewhere.glanceclient().images
        images.image_import(image_id, backend="reliable")
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["reliable"])

    def test_refusal_by_the_staging_node_reaches_the_caller(self):
        image_id = self.stage()
        gate = self.gate("lock", image_id)
        with futures.ThreadPoolExecutor() as pool:
            call = pool.submit(self.post, image_id, by=self.elsewhere)
            gate.wait()
            self.cloud.sql(
                "UPDATE images SET size = NULL WHERE id = :id", id=image_id
            )
            gate.open()
        self.assert_error(409, "catalog.import.wrong_status", call.result())

    def test_lenient_import_is_active_early_and_can_be_completed(self):
        image_id = self.stage()
        gate = self.gate("cheap", image_id)
        images = self.alice.glanceclient().images
        images.image_import(image_id, stores=["cheap", "s3"])
        self.wait_for_summary(image_id, "active", ["s3"], ["cheap"], [])
        gate.set("fail")
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["s3"], failed=["cheap"])
        gate.open()
        self.run_import(image_id, ["cheap"], method=COPY, by=self.admin)
        self.assert_active(image_id, ["s3", "cheap"])

    def test_full_store_is_named_and_a_new_import_empties_the_list(self):
        image_id = self.stage()
        self.gate("cheap", image_id, "full")
        progress = self.run_import(image_id, ["cheap"], "failed")
        self.assertEqual("The store is full.", progress["stores"][0]["reason"])
        self.assert_undone(image_id, "uploading", ["cheap"])
        gate = self.gate("fast", image_id)
        self.begin(image_id, ["fast"])
        self.assertEqual(
            ("importing", [], ["fast"], []), self.summary(image_id)
        )
        gate.open()
        self.finish(image_id, "succeeded")

    def test_import_is_strict_unless_told_otherwise(self):
        image_id = self.stage()
        self.gate("cheap", image_id, "fail")
        self.post(image_id, stores=["fast", "cheap"])
        self.finish(image_id, "failed")
        self.assert_undone(image_id, "uploading", ["cheap"])

    def test_lenient_import_that_fails_everywhere_keeps_the_staged_data(self):
        image_id = self.stage()
        for store in ("fast", "cheap"):
            self.gate(store, image_id, "fail")
        self.run_import(image_id, ["fast", "cheap"], "failed", strict=False)
        self.assert_undone(image_id, "uploading", ["fast", "cheap"])
        self.run_import(image_id, ["reliable"])
        self.assert_active(image_id, ["reliable"])

    def test_each_driver_is_undone_and_then_filled(self):
        image_id = self.stage(visibility="shared")
        self.alice.share(image_id, self.bob)
        others = list(fake_stores.STORES)
        gate = self.gate("cheap", image_id)
        self.begin(image_id, ["cheap", *others])
        self.wait_for_summary(
            image_id, "importing", sorted(others), ["cheap"], []
        )
        gate.set("fail")
        self.finish(image_id, "failed")
        self.assert_undone(image_id, "uploading", ["cheap"])
        containers = self.cloud.store_folder("tenants").glob(f"*{image_id}")
        self.assertEqual([], list(containers))
        self.run_import(image_id, others)
        self.assert_active(image_id, others)
        readers = (self.gates / f"readers.{image_id}").read_text()
        self.assertEqual(f"{self.bob.user.project_id}:*", readers)

    def test_volume_that_no_claim_names_yet_is_removed(self):
        for point in ("creating", "sealing", "claim"):
            image_id = self.stage()
            self.gate(point, image_id, "fail")
            self.run_import(image_id, ["volumes"], "failed")
            self.assert_undone(image_id, "uploading", ["volumes"])
            self.assert_nothing_is_stray()

    def test_copy_reads_from_a_store_that_needs_the_callers_token(self):
        for store in ("tenants", "volumes"):
            image_id = self.stage()
            self.run_import(image_id, [store])
            self.run_import(image_id, ["cheap"], method=COPY, by=self.admin)
            self.assert_active(image_id, [store, "cheap"])

    def test_failed_copy_spares_the_same_address_in_another_region(self):
        image_id = self.stage()
        self.run_import(image_id, ["east"])
        gate = self.gate("cheap", image_id)
        self.begin(image_id, ["west", "cheap"], COPY, by=self.admin)
        self.wait_for_summary(
            image_id, "active", ["east", "west"], ["cheap"], []
        )
        gate.set("fail")
        self.finish(image_id, "failed")
        self.assert_active(image_id, ["east"], failed=["cheap"])
        self.assertEqual(b"", self.held("west", image_id))

    def test_delete_leaves_no_segment_and_no_claim_that_needs_a_token(self):
        finished, image_id = self.stage(), self.stage()
        self.run_import(finished, ["tenants", "volumes"])
        self.alice.ok("DELETE", f"/v2/images/{finished}")
        gate = self.gate("tenants", image_id)
        self.begin(image_id, ["tenants"])
        gate.wait()
        self.alice.ok("DELETE", f"/v2/images/{image_id}")
        self.wait_for(lambda: self.events(image_id, "image.upload"))
        gate.open()
        claims = "SELECT 1 FROM catalog_import_claims WHERE image_id = :id"
        self.wait_for(lambda: not self.cloud.sql(claims, id=finished))

    def begin_held_copy(self):
        image_id = self.alice.create_image(DATA)["id"]
        gate = self.gate("cheap", image_id)
        self.begin(image_id, ["s3", "cheap"], COPY, by=self.admin)
        self.wait_for_summary(
            image_id, "active", ["fast", "s3"], ["cheap"], []
        )
        return image_id, gate

    def test_failed_copy_leaves_the_earlier_locations_alone(self):
        image_id, gate = self.begin_held_copy()
        gate.set("fail")
        self.finish(image_id, "failed")
        self.assert_active(image_id, ["fast"], failed=["cheap"])

    def test_failed_copy_never_takes_the_last_location(self):
        image_id, gate = self.begin_held_copy()
        self.admin.ok("DELETE", f"/v2/stores/fast/{image_id}")
        gate.set("fail")
        self.finish(image_id, "failed")
        self.assert_active(image_id, ["s3"], failed=["cheap"])

    def test_location_deleted_on_purpose_does_not_come_back(self):
        image_id, gate = self.begin_held_copy()
        self.admin.ok("DELETE", f"/v2/stores/s3/{image_id}")
        gate.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast", "cheap"])

    def test_image_deactivated_in_mid_copy_stays_so(self):
        image_id, gate = self.begin_held_copy()
        self.admin.ok("POST", f"/v2/images/{image_id}/actions/deactivate")
        gate.open()
        self.finish(image_id, "succeeded")
        self.assertEqual(
            ("deactivated", ["cheap", "fast", "s3"], [], []),
            self.summary(image_id),
        )

    def test_data_that_lay_in_a_store_before_is_not_touched(self):
        image_id = self.stage()
        path = self.cloud.store_folder("cheap") / image_id
        path.write_bytes(b"another cloud's")
        self.addCleanup(path.unlink)
        where = {"Bucket": self.bucket, "Key": image_id}
        self.s3.put_object(Body=b"another cloud's", **where)
        self.addCleanup(self.s3.delete_object, **where)
        progress = self.run_import(
            image_id, ["cheap", "s3"], "failed", strict=False
        )
        self.assertEqual(2, progress["reason"].count("holds other data"))
        self.assertEqual(b"another cloud's", path.read_bytes())
        self.assertEqual(15, self.s3.head_object(**where)["ContentLength"])

    def test_delete_in_mid_write_leaves_nothing(self):
        for strict, deleter in [(True, self.alice), (False, self.elsewhere)]:
            image_id = self.stage(LARGE)
            gate = self.gate("cheap", image_id)
            self.link.hold_after(MIB)
            self.begin(image_id, ["fast", "cheap", "s3"], strict=strict)
            self.wait_for(lambda i=image_id: self.summary(i)[1], ["fast"])
            self.wait_for(lambda: self.link.holding)
            task = f"/v2/tasks/{self.progress(image_id)['task_id']}"
            deleter.glanceclient().images.delete(image_id)
            self.wait_for(
                lambda i=image_id: len(self.events(i, "image.upload")), 3
            )
            gate.open()
            self.link.release()
            self.wait_for(
                lambda t=task: self.admin.ok("GET", t)["message"],
                "The image was deleted.",
            )
            self.assert_nothing_is_stray()

    def test_delete_in_mid_download_leaves_nothing(self):
        image_id = self.alice.create_image()["id"]
        source = self.serve(LARGE)
        source.flowing.clear()
        self.begin(image_id, ["fast"], source.method)
        self.wait_for(lambda: any(image_id in name for name in self.staged()))
        self.elsewhere.ok("DELETE", f"/v2/images/{image_id}")
        self.assert_nothing_is_stray()

    def test_delete_that_read_the_image_before_the_end_leaves_nothing(self):
        image_id = self.stage()
        writing = self.gate("fast", image_id)
        self.begin(image_id, ["fast"])
        writing.wait()
        saving = self.gate("save", image_id)
        with futures.ThreadPoolExecutor() as pool:
            pool.submit(self.alice.delete, f"/v2/images/{image_id}")
            saving.wait()
            writing.open()
            self.finish(image_id, "succeeded")
            saving.open()
        self.assertEqual(404, self.post(image_id).status_code)

    def test_patch_in_mid_write_is_kept_but_cannot_change_the_format(self):
        image_id = self.stage(doomed="yes")
        gate = self.gate("cheap", image_id)
        self.begin(image_id, ["fast", "cheap"])
        gate.wait()
        self.alice.glanceclient().images.update(
            image_id, ["doomed"], name="new", colour="red", tags=["t"]
        )
        self.alice.update_image(image_id, disk_format="qcow2")
        gate.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast", "cheap"])
        image = self.alice.image(image_id)
        self.assertEqual(
            ["new", "red", ["t"], None, "raw"],
            [
                image.get(name)
                for name in ("name", "colour", "tags", "doomed", "disk_format")
            ],
        )

    def test_patch_that_read_the_image_before_the_end_is_mended(self):
        image_id = self.stage()
        late = ["cheap", "east"]
        writing = [self.gate(store, image_id) for store in late]
        self.begin(image_id, ["fast", *late])
        self.wait_for_summary(image_id, "importing", ["fast"], late, [])
        saving = self.gate("save", image_id)
        with futures.ThreadPoolExecutor() as pool:
            patch = pool.submit(self.alice.update_image, image_id, name="new")
            saving.wait()
            for gate in writing:
                gate.open()
            self.finish(image_id, "succeeded")
            saving.open()
        self.assertEqual("importing", patch.result()["status"])
        self.wait_for_summary(image_id, "active", [*late, "fast"], [], [])
        self.assert_active(image_id, ["fast", *late])
        self.assertEqual("new", self.alice.image(image_id)["name"])

    def test_call_that_meets_a_deadlock_in_glances_lock_is_repeated(self):
        image_id = self.stage()
        gate = self.gate("lock", image_id, "deadlock")
        self.run_import(image_id, ["fast"])
        self.assertTrue(gate.reached())
        self.assert_active(image_id, ["fast"])

    def assert_told_of_the_other(self, image_id, answer):
        self.assert_error(409, "catalog.import.in_progress", answer)
        path = f"/v2/images/{image_id}/import"
        self.assertIn(path, answer.text)
        self.assertTrue(answer.headers["Location"].endswith(path))

    def test_call_that_loses_a_deadlock_is_told_of_the_winner(self):
        image_id = self.stage()
        writing, locking = (self.gate(at, image_id) for at in ("fast", "lock"))
        with futures.ThreadPoolExecutor() as pool:
            loser = pool.submit(self.post, image_id)
            locking.wait()
            locking.set("keep")
            self.begin(image_id, ["fast"])
            locking.set("deadlock")
        self.assert_told_of_the_other(image_id, loser.result())
        writing.open()
        self.finish(image_id, "succeeded")

    def test_lock_whose_task_is_not_saved_yet_is_not_taken_for_stale(self):
        image_id = self.stage()
        saving = self.gate("task", image_id)
        with futures.ThreadPoolExecutor() as pool:
            first = pool.submit(self.post, image_id)
            saving.wait()
            saving.set("keep")
            rivals = [
                self.post(image_id, by=caller)
                for caller in (self.alice, self.elsewhere)
            ]
            saving.open()
        for answer in rivals:
            self.assert_told_of_the_other(image_id, answer)
        self.assertEqual(202, first.result().status_code)
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast"])

    def test_lock_with_neither_task_nor_import_is_broken(self):
        image_id = self.stage()
        self.cloud.sql(
            "INSERT INTO image_properties"
            " (image_id, name, value, created_at, deleted)"
            " VALUES (:id, :name, 'purged', NOW(), 0)",
            id=image_id,
            name=import_case.LOCK,
        )
        self.run_import(image_id, ["fast"])
        self.assert_active(image_id, ["fast"])

    def test_of_simultaneous_calls_one_wins_and_the_rest_are_told(self):
        image_id = self.stage()
        writing = self.gate("fast", image_id)
        locking = self.gate("lock", image_id)
        count = "SELECT COUNT(*) FROM catalog_imports WHERE image_id = :id"
        with futures.ThreadPoolExecutor() as pool:
            calls = [
                pool.submit(self.post, image_id, by=caller)
                for caller in (self.alice, self.elsewhere, self.alice)
            ]
            self.wait_for(lambda: self.cloud.sql(count, id=image_id)[0][0], 3)
            locking.open()
        answers = [call.result() for call in calls] + [self.post(image_id)]
        answers.sort(key=lambda answer: answer.status_code)
        self.assertEqual(202, answers[0].status_code)
        for answer in answers[1:]:
            self.assert_told_of_the_other(image_id, answer)
        writing.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["fast"])
