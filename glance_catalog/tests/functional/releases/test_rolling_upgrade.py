"""A cloud of two nodes goes from release 1.0 to this one, a node at a time."""

import collections
import tempfile

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import first_release
from glance_catalog.tests.fixtures import first_requests
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.importing import import_case
from glance_catalog.tests.fixtures.importing.import_case import COPY
from glance_catalog.tests.fixtures.importing.import_case import DATA
from glance_catalog.tests.fixtures.indexing import mirror_case

STORES = ["fast", "cheap"]


@depths.extended
class RollingUpgradeTest(import_case.ImportTestCase):
    @classmethod
    def cloud_options(cls):
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.old_package = first_release.install(folder)
        options = super().cloud_options()
        # Like the application, it is a part of this tree's tests.
        del options["conf"]["key_manager"]
        return {
            **options,
            "engine": services.DEFAULT_ENGINE,
            "python": first_release.python(),
            "application": None,
            "env": cls.old_package,
            "protections": first_requests.PROTECTIONS,
            "prepare": False,
            "start": False,
        }

    def setUp(self):
        super().setUp()
        self.first = self.cloud.node
        self.second = self.cloud.add_node(start=False)
        # Made while the nodes differ, and deleted before the next comparison.
        self.passing = []

    def manage_old(self, *arguments):
        """The hook of glance-manage is this tree's, on either release."""
        self.first.run("glance-catalog-manage", *arguments)

    def assert_runs(self, node, *, old):
        """Only a later release knows loose search."""
        answer = node.api("alice").get("/v2/search?loose=true")
        self.assertEqual(400 if old else 200, answer.status_code, answer.text)

    def install_new(self, node):
        del node.env["PYTHONPATH"]

    def run_out(self, table, image_id):
        """End the image's leases or claims now, rather than wait."""
        update = f"UPDATE {table} SET due_at = 0 WHERE image_id = :id"
        self.cloud.sql(update, id=image_id)

    def found(self, node, image_id):
        hits = mirror_case.hits(node.api("alice"), image_id)
        return [(hit["name"], hit["status"]) for hit in hits]

    def assert_answers_as_before(self, node):
        while self.passing:
            self.alice.ok("DELETE", f"/v2/images/{self.passing.pop()}")
        self.alice.ok("GET", "/v2/search?fresh=true")

        def differences():
            now = first_requests.answers(node, self.imported)
            return first_requests.differences(self.before, now)

        self.wait_for(differences, [])

    def begin_held_download(self, node):
        """Return an image that the node is importing, and its source."""
        source, caller = self.serve(DATA), node.api("alice")
        source.flowing.clear()
        image_id = caller.create_image(name="under way")["id"]
        self.passing.append(image_id)
        self.begin(image_id, STORES, source.method, by=caller)
        self.wait_for(lambda: source.requests)
        return image_id, source

    def assert_both_follow(self, image_id, source):
        """Both nodes see the import, refuse a second, and agree on its end."""
        old, new = self.second.api("alice"), self.first.api("alice")
        for caller in (old, new):
            progress = self.progress(image_id, caller)
            self.assertEqual("running", progress["state"])
            again = self.post(image_id, source.method, caller)
            self.assert_error(409, "catalog.import.in_progress", again)
        source.flowing.set()
        told = [
            {"progress": self.finish(image_id, "succeeded", caller)}
            for caller in (old, new)
        ]
        self.assertEqual([], first_requests.differences(*told))
        self.assert_active(image_id, STORES)
        for node in self.cloud.nodes:
            self.wait_for(
                lambda node=node: self.found(node, image_id),
                [("under way", "active")],
            )

    def fill_with_release_1_0(self):
        self.manage_old("db-sync")
        for node in self.cloud.nodes:
            node.launch()
        for node in self.cloud.nodes:
            node.wait()
        first_requests.load(self.first)
        done = self.stage(name="imported")
        self.run_import(done, ["fast", "s3"])
        copied = self.alice.create_image(DATA, name="copied")["id"]
        self.run_import(copied, ["cheap"], method=COPY, by=self.admin)
        failed = self.alice.create_image(name="not imported")["id"]
        self.run_import(
            failed, STORES, "failed", method=self.serve(None).method
        )
        self.imported = done, copied, failed
        self.manage_old("index")
        self.wait_for(lambda: mirror_case.backlog(self.cloud), 0)
        self.assert_runs(self.second, old=True)
        self.before = first_requests.answers(self.second, self.imported)
        statuses = collections.Counter(
            answer["status"] for answer in self.before.values()
        )
        self.assertEqual({200, 400, 403, 404, 405, 409}, set(statuses))
        self.assertGreater(statuses[200], 100)

    def upgrade_first_node_during_an_import(self):
        image_id, source = self.begin_held_download(self.second)
        self.install_new(self.first)
        self.first.manage("catalog", "db-sync")
        self.first.restart()
        self.assert_runs(self.first, old=False)
        self.assert_runs(self.second, old=True)
        cancel = self.alice.delete(f"/v2/images/{image_id}/import")
        self.assert_error(409, "catalog.conflict", cancel)
        self.assert_both_follow(image_id, source)

    def work_on_both_releases(self):
        self.assert_both_follow(*self.begin_held_download(self.first))
        old, new = self.second.api("alice"), self.first.api("alice")
        for stager, importer in ((old, new), (new, old)):
            image_id = stager.create_image(name="passed on")["id"]
            self.passing.append(image_id)
            stager.stage(image_id, DATA)
            self.begin(image_id, STORES, by=importer)
            self.finish(image_id, "succeeded", importer)
            self.assert_active(image_id, STORES)

    def leave_new_records_for_the_old_node(self):
        """It shares its tables with cancels and with removals of copies."""
        old = self.second.api("alice")
        image_id, source = self.begin_held_download(self.first)
        self.alice.ok("DELETE", f"/v2/images/{image_id}/import")
        self.finish(image_id, "failed", old)
        source.flowing.set()
        self.run_import(image_id, STORES, method=source.method, by=old)
        # Release 1.0 keeps its claims for two minutes, which bars a removal.
        self.run_out("catalog_import_claims", image_id)
        claims = "SELECT store FROM catalog_import_claims WHERE image_id = :id"
        self.wait_for(lambda: self.cloud.sql(claims, id=image_id), [])
        removal = f"/v2/stores/cheap/{image_id}/removal"
        self.admin.ok("POST", removal)
        self.wait_for(
            lambda: self.admin.ok("GET", removal)["state"] != "running"
        )
        told = self.admin.ok("GET", removal)
        self.assertEqual("succeeded", told["state"], told)
        admin = self.second.api("admin")
        self.run_import(image_id, ["cheap"], method=COPY, by=admin)
        self.assert_active(image_id, STORES)

    def upgrade_second_node_with_a_crash(self):
        """The new node ends the import that the old one leaves."""
        image_id, source = self.begin_held_download(self.second)
        self.second.kill()
        self.install_new(self.second)
        self.second.launch()
        self.run_out("catalog_imports", image_id)
        self.finish(image_id, "failed")
        self.second.wait()
        self.assert_runs(self.second, old=False)
        source.flowing.set()
        by = self.second.api("alice")
        self.run_import(image_id, STORES, method=source.method, by=by)
        self.assert_active(image_id, STORES)

    def test_answers_stay_the_same_through_upgrade_and_rebuild(self):
        self.fill_with_release_1_0()
        old_index = mirror_case.live_index(self.cloud)

        self.upgrade_first_node_during_an_import()
        self.work_on_both_releases()
        self.leave_new_records_for_the_old_node()
        self.assert_answers_as_before(self.first)
        self.assert_answers_as_before(self.second)

        self.upgrade_second_node_with_a_crash()
        self.assert_answers_as_before(self.second)
        self.assertEqual(old_index, mirror_case.live_index(self.cloud))

        self.first.manage("catalog", "index")
        self.assertNotEqual(old_index, mirror_case.live_index(self.cloud))
        self.first.manage("catalog", "verify")
        self.assert_answers_as_before(self.first)

        # A node that was forgotten, or taken back, meets the new index.
        self.second.env.update(self.old_package)
        self.second.restart()
        self.assert_runs(self.second, old=True)
        self.assert_answers_as_before(self.second)
        # This is how a record with an unknown key would show.
        self.assertNotIn("unexpected keyword", self.second.read_log())
