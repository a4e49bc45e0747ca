"""Data that is still needed stays, and a failure names its true cause."""

import json

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

COPY, DATA = import_case.COPY, import_case.DATA
BALANCER = "http://127.0.0.1:1"
# With these, clean-up needs no user's token to delete a volume.
CINDER_ACCOUNT = {
    "cinder_store_auth_address": "http://127.0.0.1/v3",
    "cinder_store_project_name": "service",
    "cinder_store_user_name": "glance",
    "cinder_store_password": "key",
}


@depths.extended
class DataSafetyTest(import_case.ImportTestCase):
    """Beside the usual node stands an edge node that is set up differently.

    It knows the stores "volumes" and "east" as "edge" and "far". Its staging
    folder is a link to a folder of "reliable", and it has no URL of its own.
    """

    CLOUD = {
        "stores": {
            **fake_stores.STORES,
            "volumes": ("cinder", CINDER_ACCOUNT),
        },
        "conf": {"catalog": {"import_stall_timeout": 8}},
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        reliable = cls.cloud.store_folder("reliable")
        link = cls.cloud.folder / "staging-link"
        link.symlink_to(reliable)
        stores = "fast:file,cheap:file,reliable:file,edge:cinder,far:swift"
        folders = [f"{cls.cloud.folder}/spare:1", f"{reliable}/:2"]
        cls.edge = cls.cloud.add_node(
            conf={
                "DEFAULT": {
                    "enabled_backends": stores,
                    "worker_self_reference_url": None,
                    "public_endpoint": BALANCER,
                },
                "far": fake_stores.STORES["east"][1],
                "reliable": {
                    "filesystem_store_datadir": None,
                    "filesystem_store_datadirs": folders,
                },
                "os_glance_staging_store": {"filesystem_store_datadir": link},
            }
        )

    def named(self):
        return [at.replace("edge/", "volumes/") for at in super().named()]

    def sql(self, statement, image_id, **values):
        where = f"{statement} WHERE image_id = :id"
        return self.cloud.sql(where, id=image_id, **values)

    def stores(self, image_id):
        rows = self.sql(
            "SELECT meta_data, deleted FROM image_locations", image_id
        )
        return sorted(json.loads(m)["store"] for m, gone in rows if not gone)

    def wait_for_reviews(self, image_id):
        edge = self.edge.api("alice")
        super().wait_for_reviews(image_id, lambda: edge.image(image_id))

    def settle_claims(self, image_id):
        self.sql("UPDATE catalog_import_claims SET due_at = 0", image_id)
        self.wait_for(
            lambda: (
                not self.sql("SELECT 1 FROM catalog_import_claims", image_id)
            )
        )

    def test_location_that_another_node_rewrites_keeps_its_data(self):
        image_id = self.stage()
        self.run_import(image_id, ["volumes", "east"])
        self.edge.api("alice").image(image_id)
        self.assertEqual(["edge", "far"], self.stores(image_id))
        self.wait_for_reviews(image_id)
        self.settle_claims(image_id)
        self.assertEqual(["edge", "far"], self.stores(image_id))
        for store in ("volumes", "east"):
            self.assertTrue(self.held(store, image_id) == DATA, store)
        self.assertNotIn("did not answer", self.logged(self.edge))

    def test_claim_left_by_an_older_release_spares_a_rewritten_location(self):
        image_id = self.stage()
        self.run_import(image_id, ["volumes", "east"])
        urls = self.sql("SELECT value FROM image_locations", image_id)
        self.edge.api("alice").image(image_id)
        for table in ("catalog_imports", "catalog_import_claims"):
            self.sql(f"DELETE FROM {table}", image_id)
        for (url,) in urls:
            store = "volumes" if url.startswith("cinder") else "east"
            self.leave_claim(image_id, store, url)
        self.settle_claims(image_id)
        for store in ("volumes", "east"):
            self.assertTrue(self.held(store, image_id) == DATA, store)

    def test_stale_claim_spares_what_was_stored_under_its_name_later(self):
        image_id = self.stage()
        self.run_import(image_id, ["east"])
        self.edge.api("alice").image(image_id)
        self.sql("DELETE FROM catalog_import_claims", image_id)
        self.leave_claim(image_id, "east", None, task="failed")
        self.settle_claims(image_id)
        self.assertTrue(self.held("east", image_id) == DATA)
        self.assertIn(f"Kept the data of image {image_id}", self.logged())

    def test_stale_claim_spares_what_another_image_uses(self):
        user = self.stage()
        self.run_import(user, ["s3", "ceph"])
        image_id = self.alice.create_image()["id"]
        for (url,) in self.sql("SELECT value FROM image_locations", user):
            store = "ceph" if url.startswith("rbd") else "s3"
            self.leave_claim(image_id, store, url)
        self.settle_claims(image_id)
        for store in ("s3", "ceph"):
            self.assertTrue(self.held(store, user) == DATA, store)

    def test_import_that_lost_the_lock_spares_what_its_rival_writes(self):
        image_id = self.stage()
        gate = self.gate("fast", image_id)
        self.begin(image_id, ["fast"])
        gate.wait()
        theirs = self.cloud.store_folder("fast") / image_id
        theirs.write_bytes(b"not yet a location")

        def change_lock(how):
            self.cloud.sql(
                f"UPDATE image_properties SET {how}"
                " WHERE image_id = :id AND name = :name",
                id=image_id,
                name=import_case.LOCK,
            )

        change_lock("value = 'rival'")
        self.wait_for(lambda: self.events(image_id, "image.upload"))
        gate.open()
        self.finish(image_id, "failed")
        self.assertTrue(theirs.exists())
        change_lock("deleted = 1")
        self.settle_claims(image_id)
        # Even now, since the import has not written it.
        self.assertEqual(b"not yet a location", theirs.read_bytes())
        self.assertIn(f"Kept the data of image {image_id}", self.logged())
        theirs.unlink()

    def test_failure_undoes_rewritten_locations_and_logs_each_delete(self):
        image_id = self.stage()
        gate = self.gate("cheap", image_id)
        self.begin(image_id, ["volumes", "east", "cheap"])
        self.wait_for(lambda: self.stores(image_id), ["east", "volumes"])
        self.edge.api("alice").image(image_id)
        gate.set("fail")
        self.finish(image_id, "failed")
        self.assert_undone(image_id, "uploading", ["cheap"])
        for store in ("volumes", "east"):
            self.assertRegex(
                self.logged(), f"Deleting .* {image_id} from store {store}"
            )
        self.assertRegex(self.logged(), rf"Deleted \S+{image_id}\S+\.import")

    def test_import_is_refused_where_staging_is_the_stores_folder(self):
        copied, queued = self.stage(), self.alice.create_image()["id"]
        self.run_import(copied, ["reliable"])
        admin = self.edge.api("admin")
        for answer in (
            self.post(copied, COPY, admin, stores=["cheap"]),
            self.post(
                queued, self.serve(DATA).method, admin, stores=["reliable"]
            ),
        ):
            self.assertEqual(503, answer.status_code, answer.text)
            self.assert_error(503, "catalog.import.staging_unsafe", answer)
        self.assertIn("[os_glance_staging_store]", self.logged(self.edge))
        self.assert_active(copied, ["reliable"])
        self.assertEqual(("queued", [], [], []), self.summary(queued))

    def test_sweep_of_staging_spares_a_file_that_is_a_location(self):
        image_id = self.stage()
        self.run_import(image_id, ["reliable"])
        left = f"{image_id}.{self.progress(image_id)['task_id']}.import"
        left = self.cloud.store_folder("reliable") / left
        left.touch()
        self.wait_for(lambda: not left.exists())
        self.assert_active(image_id, ["reliable"])

    def test_upgrade_check_finds_staging_in_a_stores_folder(self):
        done = self.edge.run(
            "glance-catalog-status", "upgrade", "check", "--json", check=False
        )
        (failed,) = [
            one for one in json.loads(done.stdout)["checks"] if one["result"]
        ]
        self.assertEqual(2, done.returncode)
        self.assertIn("[os_glance_staging_store]", failed["details"])
        self.assertIn("'reliable'", failed["details"])

    def test_image_whose_staged_data_is_lost_can_be_staged_again(self):
        for damage in (lambda at: at.unlink(), lambda at: at.write_text("x")):
            image_id = self.stage()
            damage(self.cloud.node.staging / image_id)
            progress = self.run_import(image_id, ["fast"], "failed")
            self.assert_undone(image_id, "queued", ["fast"])
            self.assertIn("Stage the data again", progress["reason"])
            self.alice.stage(image_id, b"other data")
            self.run_import(image_id, ["fast"])
            self.assert_active(image_id, ["fast"], b"other data")

    def test_node_that_did_not_stage_the_data_does_not_give_it_up(self):
        image_id = self.stage()
        for change in ("value = :url", "deleted = 1"):
            self.cloud.sql(
                f"UPDATE image_properties SET {change}"
                " WHERE image_id = :id AND name = 'os_glance_stage_host'",
                id=image_id,
                url=BALANCER,
            )
            by = self.edge.api("alice")
            progress = self.run_import(image_id, ["fast"], "failed", by=by)
            self.assertRegex(
                progress["reason"], "not on the API node.* create it again"
            )
            self.assert_undone(image_id, "uploading", ["fast"])
        self.run_import(image_id, ["fast"])
        self.assert_active(image_id, ["fast"])

    def test_copy_passes_over_a_bad_source_and_names_it(self):
        faults = {
            "checksum differs": lambda at: at.write_bytes(DATA[::-1]),
            "has 9 bytes": lambda at: at.write_bytes(DATA[:9]),
            "has more than": lambda at: at.write_bytes(DATA * 2),
            "is missing": lambda at: at.unlink(),
            "not be read": lambda at: self.gate("read-fast", at.name, "fail"),
            "no progress": lambda at: self.gate("read-fast", at.name),
        }
        images = {words: self.stage() for words in faults}
        for words, image_id in images.items():
            self.run_import(image_id, ["cheap", "fast"])
            path = self.cloud.store_folder("fast") / image_id
            self.addCleanup(path.write_bytes, DATA)
            faults[words](path)
            self.begin(image_id, ["reliable"], COPY, by=self.admin)
        for words, image_id in images.items():
            self.finish(image_id, "succeeded")
            self.assertTrue(self.held("reliable", image_id) == DATA)
            told = self.task(image_id)["message"]
            self.assertRegex(told, f"^The copy in store 'fast' .*{words}")
            self.assertRegex(self.logged(), f"{image_id}: The copy in store")

    def test_copy_without_a_good_source_names_each_and_no_target(self):
        image_id = self.stage()
        self.run_import(image_id, ["fast", "cheap"])
        (self.cloud.store_folder("fast") / image_id).write_bytes(DATA[::-1])
        self.gate("read-cheap", image_id, "fail")
        how = {"method": COPY, "by": self.admin}
        self.run_import(image_id, ["reliable"], "failed", **how)
        told = self.task(image_id)["message"]
        self.assertRegex(told, "store 'fast' is damaged.*store 'cheap' could")
        self.assertNotRegex(told, "reliable|secret")
