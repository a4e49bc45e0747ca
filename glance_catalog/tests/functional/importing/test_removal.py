"""A copy is removed only while another is whole, whatever else goes on."""

from concurrent import futures
import json

from glance.common import crypt

from glance_catalog import error_codes
from glance_catalog.importing.draining import jobs
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.importing import drain_case
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

SMALL = drain_case.SMALL
_PATCH = {"Content-Type": "application/openstack-images-v2.1-json-patch"}


class RemovalTest(drain_case.DrainTestCase):
    CLOUD = {
        "stores": fake_stores.STORES,
        "conf": {
            "DEFAULT": {
                "metadata_encryption_key": "0123456789abcdef",
                "show_multiple_locations": True,
            }
        },
    }

    def meanwhile(self, call, *args, **kwargs):
        pool = futures.ThreadPoolExecutor(1)
        self.addCleanup(pool.shutdown, wait=False)
        return pool.submit(call, *args, **kwargs)

    def hold(self, point, image_id, store):
        """Start a removal, and return the gate at which it waits."""
        gate = self.gate(f"{point}-{store}", image_id)
        self.meanwhile(self.post_removal, image_id, store)
        gate.wait()
        return gate

    def assert_failed(self, code, record):
        self.assertEqual(("failed", code), (record["state"], record["code"]))

    def settle_claim(self, image_id, store, sealed_url):
        """Leave a claim as a dead worker would, and wait for its end."""
        self.leave_claim(image_id, store, sealed_url)
        claims = "SELECT store FROM catalog_import_claims WHERE image_id = :id"
        self.wait_for(lambda: self.cloud.sql(claims, id=image_id), [])

    def test_record_names_the_copy_that_was_read(self):
        image_id = self.upload("fast", "cheap", "reliable")
        self.damage("cheap", image_id)
        self.assertEqual(
            {
                "image_id": image_id,
                "store": "fast",
                "state": "succeeded",
                "bytes": len(SMALL),
                "kept": "reliable",
                "code": None,
                "reason": None,
            },
            self.remove(image_id, "fast"),
        )
        self.assertEqual(["cheap", "reliable"], self.stores(image_id))
        self.assertNotIn(f"fast/{image_id}", self.stored())

    def test_listed_copy_that_is_not_whole_does_not_count(self):
        self.upload("cheap")  # An empty folder would count as down.
        image_id = self.upload("fast", "cheap")
        path = self.cloud.store_folder("cheap") / image_id
        for reason, spoil in {
            "hash is not": lambda: self.damage("cheap", image_id),
            "has 3 bytes": lambda: path.write_bytes(b"cut"),
            "is missing": path.unlink,
        }.items():
            spoil()
            record = self.remove(image_id, "fast")
            self.assert_failed(error_codes.REMOVAL_NO_WHOLE_COPY, record)
            self.assertIn(reason, record["reason"])
            self.assertEqual(SMALL, self.held("fast", image_id))
        self.assertEqual("fast", self.remove(image_id, "cheap")["kept"])

    def test_keep_names_the_copy_that_must_be_whole(self):
        image_id = self.upload("fast", "cheap", "reliable")
        self.damage("cheap", image_id)
        record = self.remove(image_id, "fast", keep="cheap")
        self.assert_failed(error_codes.REMOVAL_NO_WHOLE_COPY, record)

    def test_image_without_a_hash_is_compared_with_the_leaving_copy(self):
        image_id = self.upload("fast", "cheap", "reliable")
        self.cloud.sql(
            "UPDATE images SET checksum = NULL, os_hash_algo = NULL,"
            " os_hash_value = NULL WHERE id = :id",
            id=image_id,
        )
        self.damage("cheap", image_id)
        self.assertEqual("reliable", self.remove(image_id, "fast")["kept"])
        record = self.remove(image_id, "reliable")
        self.assert_failed(error_codes.REMOVAL_NO_WHOLE_COPY, record)

    def test_second_name_for_the_same_file_is_no_copy(self):
        image_id = self.upload("fast", "cheap")
        link = self.cloud.store_folder("cheap") / image_id
        link.unlink()
        link.symlink_to(self.cloud.store_folder("fast") / image_id)
        record = self.remove(image_id, "fast")
        self.assert_failed(error_codes.REMOVAL_SHARED_DATA, record)
        self.assert_active(image_id, ["fast", "cheap"], SMALL)

    def test_data_of_two_images_goes_with_the_last_of_them(self):
        first, second = (self.upload("fast", "s3") for _ in range(2))
        # The newest row of each is the one in S3.
        newest = (
            "SELECT id, value FROM image_locations WHERE image_id = :id"
            " ORDER BY id DESC LIMIT 1"
        )
        ((_, shared),) = self.cloud.sql(newest, id=first)
        ((row, _),) = self.cloud.sql(newest, id=second)
        self.s3.delete_object(Bucket=self.bucket, Key=second)
        self.cloud.sql(
            "UPDATE image_locations SET value = :url WHERE id = :id",
            url=shared,
            id=row,
        )
        record = self.remove(first, "s3")
        self.assertEqual("succeeded", record["state"], record)
        self.assertEqual(["fast"], self.stores(first))
        self.assertEqual(SMALL, self.held("s3", first))
        self.assertIn(f"Kept the data of image {first}", self.logged())
        record = self.remove(second, "s3")
        self.assertEqual("succeeded", record["state"], record)
        self.assertNotIn(first, self.objects())

    def test_image_of_unknown_size_spares_the_data_of_another(self):
        user = self.upload("s3")
        ((url,),) = self.cloud.sql(
            "SELECT value FROM image_locations WHERE image_id = :id", id=user
        )
        self.settle_claim(self.alice.create_image()["id"], "s3", url)
        self.assertIn(user, self.objects())

    def test_store_that_is_down_keeps_its_location(self):
        image_id = self.upload("fast", "cheap")
        with self.unplugged("cheap"):
            leaving = self.remove(image_id, "cheap")
            staying = self.remove(image_id, "fast")
        self.assert_failed(error_codes.REMOVAL_STORE_DOWN, leaving)
        self.assert_failed(error_codes.REMOVAL_NO_WHOLE_COPY, staying)
        self.assert_active(image_id, ["fast", "cheap"], SMALL)

    def test_copy_that_a_clone_uses_stays_in_its_place(self):
        cases = ("ceph", "hold"), ("ceph", "fail"), ("volumes", "hold")
        for store, order in cases:
            image_id = self.upload("fast", store, "cheap")
            before = self.admin.image(image_id)["locations"]
            clone = self.gate("clone", image_id, order)
            record = self.remove(image_id, store)
            self.assert_failed(error_codes.REMOVAL_REFUSED, record)
            self.assertEqual(before, self.admin.image(image_id)["locations"])
            self.assertEqual(self.named(), self.stored())
            clone.open()
            self.assertEqual("fast", self.remove(image_id, store)["kept"])

    def test_copy_that_a_refused_delete_has_broken_is_not_put_back(self):
        for store_tells in True, False:
            image_id = self.upload("fast", "ceph")
            gates = [self.gate("watched", image_id)]
            if not store_tells:
                gates.append(self.gate("snapshot", image_id, "fail"))
            record = self.remove(image_id, "ceph")
            self.assert_failed(error_codes.REMOVAL_DATA_LEFT, record)
            self.assertEqual(["fast"], self.stores(image_id))
            for gate in gates:
                gate.open()
            self.cloud.sql("UPDATE catalog_import_claims SET due_at = 0")
            self.assert_nothing_is_stray()

    def test_store_that_may_share_the_data_must_answer(self):
        image_id = self.upload("fast", "east", "west")
        gate = self.gate("head-west", image_id, "fail")
        record = self.remove(image_id, "east", keep="fast")
        self.assert_failed(error_codes.REMOVAL_STORE_DOWN, record)
        self.assertIn("'west' does not answer", record["reason"])
        self.assertEqual(["east", "fast", "west"], self.stores(image_id))
        gate.open()

    def test_data_of_a_failed_delete_is_removed_later(self):
        image_id = self.upload("fast", "cheap")
        gate = self.gate("delete-fast", image_id, "fail")
        record = self.remove(image_id, "fast")
        self.assert_failed(error_codes.REMOVAL_DATA_LEFT, record)
        self.assert_active(image_id, ["cheap"], SMALL)
        gate.open()
        self.cloud.sql("UPDATE catalog_import_claims SET due_at = 0")

    def test_data_is_removed_although_its_claim_ended_early(self):
        image_id = self.upload("fast", "cheap")
        gate = self.hold("delete", image_id, "fast")
        self.cloud.sql("DELETE FROM catalog_import_claims")
        gate.set("fail")
        record = self.removal(image_id, "fast")
        self.assert_failed(error_codes.REMOVAL_DATA_LEFT, record)
        gate.open()
        self.cloud.sql("UPDATE catalog_import_claims SET due_at = 0")
        self.assert_nothing_is_stray()

    def test_of_two_opposite_removals_one_is_refused(self):
        image_id = self.upload("fast", "cheap")
        held = [self.hold("proved", image_id, s) for s in ("fast", "cheap")]
        self.assert_error(
            409,
            error_codes.REMOVAL_IN_PROGRESS,
            self.post_removal(image_id, "fast"),
        )
        for gate in held:
            gate.open()
        records = [self.removal(image_id, s) for s in ("fast", "cheap")]
        (kept,) = filter(None, (record["kept"] for record in records))
        self.assert_active(image_id, [kept], SMALL)

    def test_copy_deleted_through_glance_after_it_was_read(self):
        image_id = self.upload("fast", "cheap")
        gate = self.hold("proved", image_id, "fast")
        self.admin.ok("DELETE", f"/v2/stores/cheap/{image_id}")
        gate.open()
        self.assert_failed(
            error_codes.REMOVAL_BUSY, self.removal(image_id, "fast")
        )
        self.assert_active(image_id, ["fast"], SMALL)

    @depths.extended
    def test_copy_that_glance_is_about_to_delete(self):
        def by_store(image_id):
            return self.admin.delete(f"/v2/stores/cheap/{image_id}")

        def by_patch(image_id):
            change = json.dumps([{"op": "remove", "path": "/locations/1"}])
            path = f"/v2/images/{image_id}"
            return self.admin.patch(path, data=change, headers=_PATCH)

        for delete in by_store, by_patch:
            image_id = self.upload("fast", "cheap")
            gate = self.gate("delete-cheap", image_id)
            deleting = self.meanwhile(delete, image_id)
            gate.wait()
            record = self.remove(image_id, "fast")
            gate.open()
            self.assertTrue(deleting.result().ok)
            self.assert_failed(error_codes.REMOVAL_BUSY, record)
            self.assert_active(image_id, ["fast"], SMALL)

    def test_location_that_a_patch_puts_back_is_not_relied_on(self):
        self.upload("fast")
        image_id = self.upload("fast", "cheap")
        saving = self.gate("save", image_id)
        patch = self.meanwhile(self.alice.update_image, image_id, note="x")
        saving.wait()
        deleting = self.hold("delete", image_id, "fast")
        saving.open()
        patch.result()
        self.assertEqual(["cheap", "fast"], self.stores(image_id))
        record = self.remove(image_id, "cheap")
        deleting.open()
        self.assert_failed(error_codes.REMOVAL_BUSY, record)
        self.removal(image_id, "fast")
        self.assertEqual("cheap", self.remove(image_id, "fast")["kept"])
        self.assert_active(image_id, ["cheap"], SMALL)

    def test_import_that_begins_after_the_read_stops_the_removal(self):
        image_id = self.upload("fast", "cheap")
        gate = self.hold("proved", image_id, "fast")
        writing = self.gate("reliable", image_id)
        self.copy(image_id, "reliable")
        gate.open()
        record = self.removal(image_id, "fast")
        self.assert_failed(error_codes.IMPORT_IN_PROGRESS, record)
        self.assert_error(
            409,
            error_codes.IMPORT_IN_PROGRESS,
            self.post_removal(image_id, "fast"),
        )
        writing.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, import_case.FILES, SMALL)

    def test_review_of_an_import_does_not_put_the_location_back(self):
        image_id = self.upload("fast", "cheap")
        gate = self.hold("delete", image_id, "cheap")
        self.wait_for_reviews(image_id)
        self.assertEqual(["fast"], self.stores(image_id))
        gate.open()
        self.assertEqual("succeeded", self.removal(image_id, "cheap")["state"])

    def test_image_that_is_deleted_meanwhile_leaves_nothing(self):
        for point in "proved", "delete":
            image_id = self.upload("fast", "cheap")
            gate = self.hold(point, image_id, "fast")
            self.alice.ok("DELETE", f"/v2/images/{image_id}")
            gate.open()
            self.assert_nothing_is_stray()

    @depths.extended
    def test_worker_that_is_killed(self):
        early, late = (self.upload("fast", "cheap") for _ in range(2))
        held = [
            self.hold("proved", early, "fast"),
            self.hold("delete", late, "fast"),
        ]
        self.cloud.node.kill()
        for gate in held:
            gate.open()
        # As if the time of a lease had passed.
        self.cloud.sql("UPDATE catalog_import_claims SET due_at = 0")
        self.cloud.sql(
            "UPDATE catalog_imports"
            " SET document = JSON_SET(document, '$.updated_at', 0)"
            " WHERE image_id = 'removal'"
        )
        self.cloud.node.start()
        record = self.removal(early, "fast")
        self.assert_failed(error_codes.REMOVAL_INTERRUPTED, record)
        self.assert_active(early, ["fast", "cheap"], SMALL)
        self.assert_active(late, ["cheap"], SMALL)
        self.assertEqual("cheap", self.remove(early, "fast")["kept"])

    @depths.extended
    def test_worker_reads_only_so_many_images_at_once(self):
        *ids, last = (
            self.upload("fast", "cheap") for _ in range(jobs.MAX_RUNNING + 1)
        )
        held = [self.hold("proved", image_id, "fast") for image_id in ids]
        answer = self.post_removal(last, "fast")
        self.assert_error(503, error_codes.REMOVAL_TOO_MANY, answer)
        for image_id, gate in zip(ids, held, strict=True):
            gate.open()
            self.removal(image_id, "fast")
        self.assertEqual("cheap", self.remove(last, "fast")["kept"])

    def test_both_the_plugins_rule_and_glances_must_admit(self):
        image_id = self.upload("fast", "cheap")
        ours, glances = "catalog_store_drain", "delete_image_location"
        # Glance keeps a rule that is taken out of the file.
        usual = dict.fromkeys((ours, glances), "rule:context_is_admin")
        usual["get_image_location"] = ""
        self.addCleanup(self.cloud.node.reconfigure, policy=usual)
        for policy, by, status in (
            ({ours: ""}, self.alice, 403),
            ({glances: ""}, self.alice, 403),
            ({glances: "!"}, self.admin, 403),
            ({"get_image_location": "!"}, self.admin, 403),
            ({ours: "", glances: ""}, self.bob, 404),
            ({ours: "", glances: ""}, self.alice, 202),
        ):
            self.cloud.node.reconfigure(policy=usual | policy)
            answer = self.post_removal(image_id, "fast", by)
            self.assertEqual(status, answer.status_code, (policy, answer.text))
        self.removal(image_id, "fast")

    def test_bad_requests_name_the_cause(self):
        image_id = self.upload("fast")
        invalid = 400, error_codes.REMOVAL_INVALID
        for expected, store, body in (
            (invalid, "nowhere", {}),
            (invalid, "os_glance_staging_store", {}),
            (invalid, "fast", {"kept": "cheap"}),
            (invalid, "fast", {"keep": ["cheap"]}),
            (invalid, "fast", {"keep": ""}),
            (invalid, "fast", {"keep": "fast"}),
            (invalid, "fast", {"keep": "web"}),
            ((404, error_codes.REMOVAL_NO_COPY), "cheap", {}),
            ((409, error_codes.REMOVAL_NO_WHOLE_COPY), "fast", {}),
        ):
            answer = self.post_removal(image_id, store, **body)
            self.assert_error(*expected, answer)
        self.assert_error(
            404, error_codes.IMAGE_NOT_FOUND, self.post_removal("é", "fast")
        )
        self.assert_error(
            404,
            error_codes.REMOVAL_NOT_FOUND,
            self.admin.get(f"/v2/stores/fast/{image_id}/removal"),
        )
        self.admin.ok("POST", f"/v2/images/{image_id}/actions/deactivate")
        self.assert_error(
            409,
            error_codes.REMOVAL_WRONG_STATUS,
            self.post_removal(image_id, "fast"),
        )

    def test_read_only_store_is_no_copy_and_loses_only_its_location(self):
        image_id = self.upload("fast")
        server = self.serve(SMALL)
        self.cloud.sql(
            "INSERT INTO image_locations"
            " (image_id, value, meta_data, status, deleted, created_at)"
            " VALUES (:id, :url, '{\"store\": \"web\"}', 'active', 0, NOW())",
            id=image_id,
            url=crypt.urlsafe_encrypt("0123456789abcdef", server.url),
        )
        self.assert_error(
            409,
            error_codes.REMOVAL_NO_WHOLE_COPY,
            self.post_removal(image_id, "fast"),
        )
        self.assertEqual("fast", self.remove(image_id, "web")["kept"])
        self.assert_active(image_id, ["fast"], SMALL)

    def test_claim_that_a_dead_worker_left_in_a_read_only_store_ends(self):
        url = crypt.urlsafe_encrypt("0123456789abcdef", self.serve(SMALL).url)
        self.settle_claim(self.upload("fast"), "web", url)
