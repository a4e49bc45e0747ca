"""copy-image, when an operator has put data in the target by hand."""

import os
import re

from glance_catalog import error_codes
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

COPY, DATA = import_case.COPY, import_case.DATA
OTHER = DATA[:-1] + b"?"
TARGETS = ["cheap", "s3", "east", "ceph"]


class AdoptionTest(import_case.ImportTestCase):
    CLOUD = {"stores": fake_stores.STORES}

    @classmethod
    def cloud_options(cls):
        options = super().cloud_options()
        kind, s3 = options["stores"]["s3"]
        # The same bucket, at another address.
        alias = {**s3, "s3_store_host": services.url("s3")}
        options["stores"]["alias"] = kind, alias
        return options

    def setUp(self):
        super().setUp()
        self.image_id = self.alice.create_image(DATA)["id"]

    def path(self, store):
        folder = self.cloud.store_folder(store)
        if store == "east":
            folder /= "glance"
        folder.mkdir(parents=True, exist_ok=True)
        return folder / self.image_id

    def put(self, store, data):
        if store == "s3":
            self.s3.put_object(
                Bucket=self.bucket, Key=self.image_id, Body=data
            )
        else:
            self.path(store).write_bytes(data)

    def take(self, store):
        """Remove the data, and return it."""
        data = self.held(store, self.image_id)
        if store == "s3":
            self.s3.delete_object(Bucket=self.bucket, Key=self.image_id)
        else:
            self.path(store).unlink()
        return data

    def held(self, store, image_id):
        if store == "east":
            return self.path(store).read_bytes()
        return super().held(store, image_id)

    def copy(self, stores, expected="succeeded", **how):
        return self.run_import(
            self.image_id, stores, expected, method=COPY, by=self.admin, **how
        )

    def wait_until_settled(self):
        query = "SELECT 1 FROM catalog_import_claims WHERE image_id = :id"
        self.wait_for(lambda: not self.cloud.sql(query, id=self.image_id))

    def test_identical_data_is_adopted_and_not_written(self):
        for store in TARGETS:
            self.put(store, DATA)
            self.gate(store, self.image_id, "fail")
        before = self.path("cheap").stat()
        progress = self.copy(TARGETS)
        self.assertEqual({len(DATA)}, {s["bytes"] for s in progress["stores"]})
        self.assert_active(self.image_id, ["fast", *TARGETS])
        self.assertEqual(before.st_ino, self.path("cheap").stat().st_ino)
        self.admin.ok("DELETE", f"/v2/stores/fast/{self.image_id}")
        answer = self.alice.get(f"/v2/images/{self.image_id}/file")
        self.assertTrue(answer.content == DATA)

    def test_data_that_differs_is_refused_and_kept(self):
        different = dict(zip(TARGETS, [OTHER, b"short"] * 2, strict=True))
        for store, data in different.items():
            self.put(store, data)
        progress = self.copy(TARGETS, "failed", strict=False)
        self.assertEqual(4, progress["reason"].count("holds other data"))
        self.wait_until_settled()
        for store, data in different.items():
            self.assertTrue(data == self.take(store), store)

    def test_image_without_a_hash_is_held_to_the_copy_it_has(self):
        self.cloud.sql(
            "UPDATE images SET checksum = NULL, os_hash_value = NULL,"
            " os_hash_algo = NULL WHERE id = :id",
            id=self.image_id,
        )
        self.put("cheap", DATA)
        self.put("reliable", OTHER)
        self.copy(["cheap", "reliable"], strict=False)
        self.assertEqual(
            {"cheap": "succeeded", "reliable": "failed"},
            self.states(self.image_id),
        )
        self.assertTrue(self.take("reliable") == OTHER)

    def test_adopted_data_stays_when_the_import_is_undone(self):
        for store in TARGETS:
            self.put(store, DATA)
        gate = self.gate("reliable", self.image_id)
        self.begin(self.image_id, [*TARGETS, "reliable"], COPY, by=self.admin)
        self.wait_for(
            lambda: {self.states(self.image_id)[s] for s in TARGETS},
            {"succeeded"},
        )
        gate.set("fail")
        self.finish(self.image_id, "failed")
        self.wait_until_settled()
        self.assertEqual(["fast"], self.summary(self.image_id)[1])
        for store in TARGETS:
            self.assertTrue(self.take(store) == DATA, store)

    def test_link_to_the_images_own_data_is_no_copy(self):
        os.symlink(self.path("fast"), self.path("cheap"))
        os.link(self.path("fast"), self.path("reliable"))
        progress = self.copy(["cheap", "reliable"], "failed", strict=False)
        self.assertEqual(2, progress["reason"].count("no copy of its own"))
        for store in ("cheap", "reliable"):
            self.assertTrue(self.take(store) == DATA, store)

    def test_own_object_under_another_host_name_is_no_copy(self):
        self.copy(["s3"])
        progress = self.copy(["alias"], "failed")
        self.assertIn("no copy of its own", progress["reason"])
        self.wait_until_settled()
        self.assertTrue(self.held("s3", self.image_id) == DATA)

    def test_drain_keeps_an_object_that_is_listed_under_two_host_names(self):
        self.copy(["s3"])
        self.wait_until_settled()
        ((url,),) = self.cloud.sql(
            "SELECT value FROM image_locations WHERE image_id = :id"
            " AND value LIKE 's3%'",
            id=self.image_id,
        )
        port = services.url("s3").rpartition(":")[2].strip("/")
        self.cloud.sql(
            "INSERT INTO image_locations (image_id, value, meta_data, status,"
            " deleted, created_at) VALUES (:id, :url, :label, 'active', 0,"
            " NOW())",
            id=self.image_id,
            url=re.sub(r":\d+/", f":{port}/", url),
            label='{"store": "alias"}',
        )
        path = f"/v2/stores/s3/{self.image_id}/removal"
        self.wait_for(lambda: self.admin.post(path, json={"keep": "alias"}).ok)
        self.wait_for(lambda: self.admin.ok("GET", path)["state"] != "running")
        self.assertEqual(
            error_codes.REMOVAL_SHARED_DATA, self.admin.ok("GET", path)["code"]
        )
        self.assertTrue(self.held("s3", self.image_id) == DATA)

    def test_file_put_there_during_a_write_that_fails_is_kept(self):
        gate = self.gate("cheap", self.image_id)
        self.begin(self.image_id, ["cheap"], COPY, by=self.admin)
        gate.wait()
        self.put("cheap", OTHER)
        gate.set("fail")
        self.finish(self.image_id, "failed")
        self.wait_until_settled()
        self.assertTrue(self.take("cheap") == OTHER)

    def test_own_file_that_no_claim_names_yet_is_removed(self):
        self.gate("claim", self.image_id, "fail")
        self.copy(["cheap"], "failed")
        self.wait_until_settled()
        self.assertEqual(
            [f"fast/{self.image_id}"],
            [name for name in self.stored() if self.image_id in name],
        )
