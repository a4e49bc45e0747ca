"""What the import call accepts, by each method, and who may follow it."""

from concurrent import futures
import json
import random
import uuid

from glanceclient import exc

from glance_catalog.tests.fixtures.importing import import_case
from glance_catalog.tests.fixtures.importing import key_manager

COPY, DATA, DIRECT = import_case.COPY, import_case.DATA, import_case.DIRECT
EVERYWHERE = [*import_case.FILES, "s3"]
INVALID = "catalog.import.invalid"


class ContractTest(import_case.ImportTestCase):
    CLOUD = {
        "policy": {"copy_image": "role:admin or 'community':%(visibility)s"}
    }

    def test_named_stores_get_the_data_once_each(self):
        image_id = self.stage(import_case.LARGE)
        self.alice.glanceclient().images.image_import(
            image_id, stores=["s3", "cheap", "s3"], allow_failure=False
        )
        progress = self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["s3", "cheap"], import_case.LARGE)
        size = len(import_case.LARGE)
        self.assertEqual(
            [("s3", size, size), ("cheap", size, size)],
            [(s["id"], s["bytes"], s["total"]) for s in progress["stores"]],
        )
        image, task = self.alice.image(image_id), self.task(image_id)
        self.assertEqual(size, image["virtual_size"])
        self.assertEqual(
            ("success", {"image_id": image_id}),
            (task["status"], task["result"]),
        )
        download = self.alice.get(f"/v2/images/{image_id}/file")
        self.assertTrue(download.content == import_case.LARGE)
        self.assertEqual(1, len(self.events(image_id, "image.activate")))

    def test_all_stores_leaves_out_read_only_and_reserved_ones(self):
        image_id = self.stage()
        client = self.alice.glanceclient()
        client.images.image_import(image_id, all_stores=True)
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, EVERYWHERE)

    def test_header_default_and_false_all_stores_choose_one_store(self):
        for store, call in [
            ("cheap", {"headers": {"X-Image-Meta-Store": "cheap"}}),
            ("fast", {}),
            ("fast", {"all_stores": False}),
            ("reliable", {"stores": ["reliable"], "all_stores": False}),
        ]:
            image_id = self.stage()
            self.assertEqual(202, self.post(image_id, **call).status_code)
            self.finish(image_id, "succeeded")
            self.assert_active(image_id, [store])

    def test_empty_image_and_id_in_any_case_are_imported(self):
        image_id = self.alice.create_image()["id"]
        self.alice.stage(image_id[:18].upper() + image_id[18:], b"")
        self.run_import(image_id.upper(), ["fast", "s3"])
        self.assert_active(image_id, ["fast", "s3"], b"")

    def test_bad_choice_of_stores_gives_400_and_changes_nothing(self):
        image_id = self.stage()
        before = self.alice.image(image_id)
        header = {"X-Image-Meta-Store": "fast"}
        unknown = "catalog.import.store_unknown"
        read_only = "catalog.import.store_read_only"
        for code, call in [
            (unknown, {"stores": ["fast", "nowhere"]}),
            (unknown, {"stores": ["os_glance_staging_store"]}),
            (unknown, {"headers": {"X-Image-Meta-Store": "nowhere"}}),
            (read_only, {"stores": ["web"]}),
            (read_only, {"headers": {"X-Image-Meta-Store": "web"}}),
            (INVALID, {"stores": "fast"}),
            (INVALID, {"stores": [["fast"]]}),
            (INVALID, {"stores": []}),
            (INVALID, {"store": "cheap"}),
            (INVALID, {"all_stores": "true"}),
            (INVALID, {"all_stores_must_succeed": 0}),
            (INVALID, {"stores": ["fast"], "all_stores": True}),
            (INVALID, {"stores": ["fast"], "headers": header}),
            (INVALID, {"all_stores": True, "headers": header}),
        ]:
            self.assert_error(400, code, self.post(image_id, **call))
        error = self.assertRaises(
            exc.HTTPBadRequest,
            self.alice.glanceclient().images.image_import,
            image_id,
            stores=["nowhere"],
        )
        self.assertIn("'nowhere' does not exist", str(error))
        self.assertEqual(before, self.alice.image(image_id))
        tasks = self.alice.ok("GET", f"/v2/images/{image_id}/tasks")
        self.assertEqual([], tasks["tasks"])

    def test_mangled_bodies_are_refused_and_never_give_500(self):
        # The image is active and is not to be copied: no body can succeed.
        image_id = self.alice.create_image(DATA)["id"]
        before = self.alice.image(image_id)
        rng = random.Random(5)
        odd = [None, True, 0, -1.5, 10**30, "", "\0", "\ud800", "💾", [], {}]
        odd += ["fast", ["fast", 1], [[]], {"name": []}, "x" * 9000, "//[:"]
        names = ["glance-direct", "web-download", "glance-download"]
        fields = ["name", "uri", "glance_region", "glance_image_id"]
        seen = set()
        for _ in range(150):
            method = dict.fromkeys(fields, "x") | {"name": rng.choice(names)}
            body = {"method": method, "stores": ["cheap"], "all_stores": False}
            part = rng.choice([body, method])
            part[rng.choice([*part, "all_stores_must_succeed"])] = rng.choice(
                odd
            )
            text = bytearray(json.dumps(body).encode())
            if rng.random() < 0.25:
                text[rng.randrange(len(text))] = rng.randrange(256)
            path = f"/v2/images/{image_id}/import"
            answer = self.alice.post(path, data=bytes(text))
            self.assertIn(answer.status_code, (400, 409), text)
            seen.add(answer.status_code)
        self.assertEqual({400, 409}, seen)
        self.assertEqual(before, self.alice.image(image_id))

    def test_status_ownership_and_policy_are_checked_as_by_glance(self):
        image_id = self.stage(visibility="community")
        queued = self.alice.create_image()["id"]
        reader = self.cloud.api("alpha_reader")
        for status, answer in [
            (401, self.post(image_id, by=self.cloud.api(None))),
            (404, self.post(uuid.uuid4())),
            (404, self.post("%00%F0%9F%92%BE")),
            (404, self.post(f"{image_id}%20")),
            (404, self.post(queued, by=self.bob)),
            (403, self.post(image_id, by=self.bob)),
            (403, self.post(image_id, by=reader)),
            (409, self.post(queued)),
            (409, self.post(image_id, COPY)),
        ]:
            self.assertEqual(status, answer.status_code, answer.text)
        self.assertEqual("uploading", self.alice.image(image_id)["status"])

    def test_data_that_is_still_being_staged_is_not_imported(self):
        image_id = self.alice.create_image()["id"]
        gate = self.gate("os_glance_staging_store", image_id)
        with futures.ThreadPoolExecutor() as pool:
            staging = pool.submit(self.alice.stage, image_id, DATA)
            gate.wait()
            answer = self.post(image_id)
            gate.open()
            staging.result()
        self.assert_error(409, "catalog.import.wrong_status", answer)
        self.run_import(image_id, ["fast"])
        self.assert_active(image_id, ["fast"])

    def test_image_deleted_under_the_call_gives_410(self):
        image_id = self.stage()
        gate = self.gate("lock", image_id)
        with futures.ThreadPoolExecutor() as pool:
            call = pool.submit(self.post, image_id)
            gate.wait()
            self.alice.ok("DELETE", f"/v2/images/{image_id}")
            gate.open()
        self.assert_error(410, "catalog.import.image_deleted", call.result())
        self.assertEqual(404, self.post(image_id).status_code)

    def test_progress_is_for_the_owner_and_admins(self):
        image_id = self.stage(visibility="community")
        path = f"/v2/images/{image_id}/import"
        self.assert_error(
            404, "catalog.import.not_found", self.alice.get(path)
        )
        progress = self.run_import(image_id, ["fast"])
        self.assertEqual(progress, self.progress(image_id, self.alice))
        padded = self.alice.get(f"/v2/images/{image_id}%20/import")
        self.assert_error(404, "catalog.image.not_found", padded)
        self.assert_error(403, "catalog.import.forbidden", self.bob.get(path))
        self.alice.update_image(image_id, visibility="private")
        self.assert_error(404, "catalog.image.not_found", self.bob.get(path))

    def test_lists_are_reserved_properties(self):
        image_id = self.stage()
        self.run_import(image_id, ["fast"])
        for name in (import_case.IMPORTING_TO, import_case.FAILED_IN):
            self.assertRaises(
                exc.HTTPForbidden,
                self.alice.glanceclient().images.update,
                image_id,
                **{name: "cheap"},
            )

    def test_web_download_fills_several_stores(self):
        image_id = self.alice.create_image()["id"]
        source = self.serve(DATA)
        self.alice.glanceclient().images.image_import(
            image_id, "web-download", uri=source.url, stores=["cheap", "s3"]
        )
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["cheap", "s3"])
        self.assertEqual(1, source.requests)

    def test_web_download_heeds_the_uri_filter(self):
        image_id = self.alice.create_image()["id"]
        source = self.serve(DATA)
        for uri in (
            source.url.replace("127.0.0.1", "localhost"),
            source.url.replace("http", "ftp"),
        ):
            answer = self.post(image_id, {**source.method, "uri": uri})
            self.assertEqual(400, answer.status_code)
            self.assertIn("does not pass filtering", answer.text)
        self.assertEqual(0, source.requests)

    def test_failed_download_says_why_and_can_be_repeated(self):
        image_id = self.alice.create_image()["id"]
        source = self.serve(None)
        how = {"method": source.method}
        progress = self.run_import(image_id, ["fast", "s3"], "failed", **how)
        self.assertIn("HTTP status 404", progress["reason"])
        source.data, source.truncated = DATA, True
        self.run_import(image_id, ["fast", "s3"], "failed", **how)
        self.assert_undone(image_id, "queued", ["fast", "s3"])
        source.truncated = False
        self.run_import(image_id, ["fast", "s3"], **how)
        self.assert_active(image_id, ["fast", "s3"])

    def test_glance_download_brings_data_format_and_properties(self):
        disk = self.disk("qcow2")
        source = self.alice.create_image(
            disk, disk_format="qcow2", hw_disk_bus="scsi"
        )
        image_id = self.alice.create_image()["id"]
        method = {
            "name": "glance-download",
            "glance_region": self.cloud.region,
            "glance_image_id": source["id"],
        }
        # A new token, since the catalog has changed.
        how = {"method": method, "by": self.new_caller("alpha")}
        gate = self.gate("cheap", image_id, "fail")
        self.run_import(image_id, ["cheap", "s3"], "failed", **how)
        image = self.alice.image(image_id)
        self.assertEqual(
            ("raw", None), (image["disk_format"], image.get("hw_disk_bus"))
        )
        gate.set("hold")
        self.begin(image_id, ["cheap", "s3"], **how)
        at_once = {"cheap": "writing", "s3": "succeeded"}
        self.wait_for(lambda: self.states(image_id), at_once)
        gate.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, ["cheap", "s3"], disk)
        image = self.alice.image(image_id)
        self.assertEqual(
            ("qcow2", "scsi"), (image["disk_format"], image["hw_disk_bus"])
        )

    def test_copy_keeps_the_status_codes_that_nova_reads(self):
        image_id = self.alice.create_image(DATA)["id"]
        for status, by, store in [
            (403, self.alice, "cheap"),
            (400, self.admin, "fast"),
            (409, self.admin, "nowhere"),
            (409, self.admin, "web"),
        ]:
            answer = self.post(image_id, COPY, by, stores=[store])
            self.assertEqual(status, answer.status_code, answer.text)

    def test_copy_of_an_image_that_lies_in_no_enabled_store_is_explained(self):
        image_id = self.alice.create_image(DATA)["id"]
        where = "WHERE image_id = :id"
        columns = "value, meta_data FROM image_locations"
        ((url, metadata),) = self.cloud.sql(
            f"SELECT {columns} {where}", id=image_id
        )
        change = f"UPDATE image_locations SET value=:u, meta_data=:m {where}"
        self.addCleanup(self.cloud.sql, change, id=image_id, u=url, m=metadata)
        self.cloud.sql(change, id=image_id, u="file:///retired/x", m="{}")
        for call in ({"stores": ["cheap"]}, {"all_stores": True}):
            answer = self.post(image_id, COPY, self.admin, **call)
            self.assertEqual(409, answer.status_code, answer.text)
            self.assertIn("belongs to no store", answer.text)
        retired = json.dumps({"store": "retired"})
        self.cloud.sql(change, id=image_id, u="file:///retired/x", m=retired)
        how = {"method": COPY, "by": self.admin}
        progress = self.run_import(image_id, ["cheap"], "failed", **how)
        self.assertIn("not found in any configured store", progress["reason"])

    def test_policy_lets_another_project_copy_to_the_missing_stores(self):
        image_id = self.alice.create_image(DATA, visibility="community")["id"]
        images = self.bob.glanceclient().images
        images.image_import(image_id, "copy-image", all_stores=True)
        progress = self.finish(image_id, "succeeded")
        self.assertEqual(EVERYWHERE[1:], list(self.states(image_id)))
        self.assert_active(image_id, EVERYWHERE)
        images.image_import(image_id, "copy-image", all_stores=True)
        self.assertEqual(progress, self.progress(image_id))

    def test_copy_of_data_that_has_rotted_is_refused(self):
        image_id = self.alice.create_image(DATA)["id"]
        (self.cloud.store_folder("fast") / image_id).write_bytes(DATA[::-1])
        how = {"method": COPY, "by": self.admin, "strict": False}
        progress = self.run_import(image_id, ["cheap"], "failed", **how)
        self.assertIn("checksum differs", progress["reason"])
        self.assertEqual(
            ("active", ["fast"], [], ["cheap"]), self.summary(image_id)
        )

    def test_copy_is_held_to_the_md5_too_and_fills_in_a_missing_hash(self):
        wrong, old = (self.alice.create_image(DATA)["id"] for _ in range(2))
        for image_id, change in (
            (wrong, f"checksum = '{'0' * 32}'"),
            (old, "os_hash_algo = NULL, os_hash_value = NULL"),
        ):
            self.cloud.sql(
                f"UPDATE images SET {change} WHERE id = :id", id=image_id
            )
        how = {"method": COPY, "by": self.admin}
        progress = self.run_import(wrong, ["cheap"], "failed", **how)
        self.assertIn("checksum differs", progress["reason"])
        self.run_import(old, ["cheap"], **how)
        self.assert_active(old, ["fast", "cheap"])

    def new_copy(self, prefer, by, held=False):
        """Return a new image's id, and the answer to a call to copy it."""
        image_id = self.alice.create_image(b"x", visibility="community")["id"]
        gate = held and self.gate("cheap", image_id)
        body = {"method": COPY, "stores": ["cheap"]}
        path = f"/v2/images/{image_id}/import"
        answer = by.post(path, json=body, headers={"Prefer": prefer})
        if gate:
            gate.open()
        if answer.ok:
            self.finish(image_id, "succeeded")
        return image_id, answer

    def test_call_that_waits_is_told_of_a_quick_end(self):
        def quick_copy():
            prefer = f"lenient,\tWait={'9' * 20}"
            image_id, answer = self.new_copy(prefer, self.admin)
            return answer.status_code == 200 and (image_id, answer.json())

        image_id, progress = self.wait_for(quick_copy)
        self.assertEqual(self.progress(image_id), progress)
        self.assert_active(image_id, ["fast", "cheap"], b"x")

    def test_other_calls_are_told_only_of_the_start(self):
        for prefer, by, held in (
            ("wait=999999999", self.admin, True),
            # He may copy the image, but not follow its import.
            ("wait=2", self.bob, False),
            ("wait=0", self.admin, False),
            ("await=2, wait=soon, wait=\xb2", self.admin, False),
        ):
            _, answer = self.new_copy(prefer, by, held)
            self.assertEqual(202, answer.status_code, prefer)
            self.assertEqual(b"", answer.content)

    def test_copy_of_an_image_that_is_deleted_blames_no_store(self):
        image_id = self.alice.create_image(DATA)["id"]
        gate = self.gate("read-fast", image_id)
        self.begin(image_id, ["cheap"], COPY, by=self.admin)
        gate.wait()
        self.alice.ok("DELETE", f"/v2/images/{image_id}")
        gate.open()
        (sent,) = self.wait_for(
            lambda: self.events(image_id, "image.upload")[1:]
        )
        self.assertEqual("The image was deleted.", sent["payload"]["reason"])

    def test_virtual_size_is_read_from_each_format(self):
        for disk_format in ("qcow2", "vmdk", "vhdx", "vdi"):
            disk = self.disk(disk_format, size="24M")
            image_id = self.stage(disk, disk_format=disk_format)
            self.run_import(image_id, ["fast"])
            size = self.alice.image(image_id)["virtual_size"]
            self.assertEqual(24 * import_case.MIB, size, disk_format)

    def assert_never_active(self, image_id, reason):
        for strict in (True, False):
            progress = self.run_import(
                image_id, ["fast", "s3"], "failed", strict=strict
            )
            self.assertIn(reason, progress["reason"])
            self.assert_undone(image_id, "uploading", ["fast", "s3"])
        sent = self.events(image_id, "image.update", "image.upload")
        self.assertEqual(
            {"uploading", "importing"}, {s["payload"]["status"] for s in sent}
        )

    def test_random_bytes_declared_qcow2_never_become_active(self):
        image_id = self.stage(disk_format="qcow2")
        self.assert_never_active(image_id, "does not match")

    def test_qcow2_with_a_backing_file_never_becomes_active(self):
        disk = self.disk("qcow2", "-u", "-b", "base.raw", "-F", "raw")
        image_id = self.stage(disk, disk_format="qcow2")
        self.assert_never_active(image_id, "safety checks")

    def test_store_that_ends_before_the_checks_gets_no_location(self):
        image_id, gate = self.stage_with_held_check(signed=b"other")
        slow = self.gate("cheap", image_id)
        self.begin(image_id, ["fast", "cheap"], strict=False)
        self.wait_for((self.cloud.store_folder("fast") / image_id).exists)
        # Once this is seen, the import has also seen the first store's end.
        slow.open()
        self.wait_for(
            lambda: [s["bytes"] for s in self.progress(image_id)["stores"]],
            [len(DATA)] * 2,
        )
        self.assertEqual(
            ("importing", [], ["cheap", "fast"], []), self.summary(image_id)
        )
        gate.open()
        self.assertIn("signature", self.finish(image_id, "failed")["reason"])
        self.assert_undone(image_id, "uploading", ["fast", "cheap"])

    def test_store_that_reports_other_data_fails(self):
        for name in ("size", "checksum"):
            image_id = self.stage()
            self.gate(f"wrong-{name}", image_id)
            progress = self.run_import(image_id, ["fast"], "failed")
            self.assertIn(f"{name} differs", progress["reason"])
            self.assert_undone(image_id, "uploading", ["fast"])

    def test_bad_signature_never_becomes_active_and_a_good_one_does(self):
        image_id = self.stage(**key_manager.sign(b"other", self.gates))
        self.assert_never_active(image_id, "signature")
        self.alice.update_image(image_id, **key_manager.sign(DATA, self.gates))
        self.run_import(image_id, ["fast", "s3"])
        self.assert_active(image_id, ["fast", "s3"])
