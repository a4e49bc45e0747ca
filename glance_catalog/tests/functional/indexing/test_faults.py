"""The mirror through outages, refusals, losses and restores."""

import uuid

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.indexing import mirror_case

_MONITORING = {
    "composite:glance-api-keystone": {
        "/healthcheck/catalog": "catalog_healthcheck",
        "/metrics": "catalog_metrics",
    },
    "app:catalog_healthcheck": {
        "paste.app_factory": "oslo_middleware:Healthcheck.app_factory",
        "backends": "catalog",
    },
    "app:catalog_metrics": {
        "paste.app_factory": "glance_catalog.api:metrics_app_factory"
    },
}
_JSON = {"Accept": "application/json"}


@depths.extended
class FaultTest(mirror_case.MirrorTestCase):
    CLOUD = {
        "proxy": True,
        "paste": _MONITORING,
        "conf": {
            "catalog": {**mirror_case.NO_RECONCILING, "fresh_timeout": 3},
            # So that the filter alone must see each write.
            "oslo_messaging_notifications": {"driver": ["noop"]},
        },
    }

    def setUp(self):
        super().setUp()
        self.addCleanup(self.cloud.proxy.start)
        self.wait_for(lambda: mirror_case.backlog(self.cloud), 0)

    def metric(self, name):
        text = self.cloud.api(None).get("/metrics").text
        values = dict(
            line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#"
        )
        return float(values.get(f"glance_catalog_{name}", "nan"))

    def health(self, path="/healthcheck/catalog"):
        return self.cloud.api(None).get(path).status_code

    def test_glance_works_and_search_answers_503_while_engine_is_down(self):
        self.wait_for(self.health, 200)
        self.cloud.proxy.stop()
        image_id = self.alice.create_image(data=b"bytes", name="a")["id"]
        for number in range(10):
            self.alice.update_image(image_id, name=f"name {number}")
        self.alice.share(image_id, self.bob)
        self.alice.ok("GET", "/v2/images")
        download = self.bob.get(f"/v2/images/{image_id}/file")
        self.assertEqual(b"bytes", download.content)

        answer = self.alice.post("/v2/search", json={"size": 1}, headers=_JSON)
        self.assertEqual(503, answer.status_code)
        self.assertEqual(
            "catalog.engine.unavailable", answer.json()["error"]["code"]
        )
        self.assertNotIn("127.0.0.1", answer.text)
        self.assertEqual(1, mirror_case.backlog(self.cloud))
        self.wait_for(lambda: self.metric('backlog{type="image"}'), 1)
        self.assertGreater(self.metric('backlog_age_seconds{type="image"}'), 0)
        self.assertEqual(0, self.metric("engine_up"))
        self.assertEqual(
            (503, 200), (self.health(), self.health("/healthcheck"))
        )
        status = self.status()
        self.assertEqual("down", status["engine"]["state"])
        self.assertEqual(1, status["types"]["image"]["backlog"])

        self.cloud.proxy.start()
        self.assert_converges(image_id)
        self.wait_for(self.health, 200)

    def test_fresh_search_gives_up_while_the_engine_hangs(self):
        self.cloud.proxy.hang()
        image_id = self.alice.create_image(name="held")["id"]
        answer = self.alice.post(
            "/v2/search", json={"fresh": True}, headers=_JSON
        )
        self.assertEqual(
            "catalog.index.behind", answer.json()["error"]["code"]
        )
        self.alice.update_image(image_id, name="changed meanwhile")
        self.cloud.proxy.start()
        self.assert_converges(image_id)

    def test_only_ids_that_exist_are_journalled_as_they_are_stored(self):
        image_id = self.mirrored_image()
        self.cloud.proxy.stop()
        self.alice.put(f"/v2/images/{uuid.uuid4()}/tags/a")
        self.alice.patch("/v2/images/%F0%9F%98%80", data="x")
        self.alice.ok("PUT", f"/v2/images/{image_id.upper()}/tags/a")
        self.assertEqual(
            [(image_id.encode(),)],
            self.cloud.sql("SELECT resource_id FROM catalog_journal"),
        )

    def test_writes_succeed_and_arrive_though_the_journal_was_broken(self):
        self.cloud.sql("RENAME TABLE catalog_journal TO set_aside")
        try:
            ids = [self.alice.create_image(name="a")["id"] for _ in range(3)]
            answer = self.alice.post("/v2/search", json={"size": 1})
        finally:
            self.cloud.sql("RENAME TABLE set_aside TO catalog_journal")
        self.assertEqual(503, answer.status_code)
        for image_id in ids:
            self.assert_converges(image_id)

    def test_writes_are_answered_while_the_journal_is_locked(self):
        with self.cloud.database.engine.connect() as holder:
            holder.exec_driver_sql("LOCK TABLES catalog_journal WRITE")
            try:
                ids = [self.alice.create_image()["id"] for _ in range(3)]
            finally:
                holder.exec_driver_sql("UNLOCK TABLES")
        for image_id in ids:
            self.assert_converges(image_id)

    def test_refused_document_blocks_no_other_and_shows_in_status(self):
        self.cloud.proxy.stop()
        many = {f"key{number}": "value" for number in range(20)}
        bad = self.alice.create_image(**many)["id"]
        good = self.alice.create_image(name="good")["id"]
        settings = f"/{mirror_case.index_name(self.cloud)}/_settings"
        limit = "mapping.nested_objects.limit"
        self.cloud.engine("PUT", settings, json={limit: 10})
        self.cloud.proxy.start()

        self.assert_converges(good)
        self.wait_for(lambda: self.metric('failing{type="image"}'), 1)
        (failure,) = self.status()["types"]["image"]["failures"]
        self.assertEqual(bad, failure["id"])
        self.assertIn("nested", failure["error"])
        self.assertTrue(mirror_case.hits(self.alice, good, fresh=True))

        self.cloud.engine("PUT", settings, json={limit: 100_000})
        self.assert_converges(bad)

    def test_lost_index_is_named_never_recreated_and_mended(self):
        doomed = self.mirrored_image()
        index = mirror_case.index_name(self.cloud)
        self.cloud.engine("DELETE", f"/{index}")
        others = self.cloud.indexes()
        self.alice.ok("DELETE", f"/v2/images/{doomed}")
        self.wait_for(lambda: self.metric('failing{type="image"}'), 1)
        kept = self.alice.create_image()["id"]
        self.wait_for(lambda: self.metric('failing{type="image"}'), 2)
        self.assertEqual(others, self.cloud.indexes())
        answer = self.alice.post("/v2/search", json={"size": 1})
        self.assertEqual(503, answer.status_code)
        self.assertIn("is lost", self.cloud.manage("catalog", "status").stdout)

        self.cloud.manage("catalog", "index", "--type", "image")
        self.assert_converges(kept)
        self.assertIsNone(self.document(doomed))

    def test_restored_database_is_named_and_mended(self):
        kept = self.mirrored_image(name="before the backup")
        self.wait_for(lambda: mirror_case.backlog(self.cloud), 0)
        ((ticket,),) = self.cloud.sql("SELECT ticket FROM catalog_counter")
        for number in range(5):
            self.alice.update_image(kept, name=f"after {number}")
            self.assert_converges(kept)
        lost = self.mirrored_image(name="after the backup")
        self.wait_for(lambda: mirror_case.backlog(self.cloud), 0)
        self.cloud.sql("DELETE FROM images WHERE id = :id", id=lost)
        self.cloud.sql("UPDATE catalog_counter SET ticket = :n", n=ticket)
        self.wait_for(lambda: self.metric('rebuild_needed{type="image"}'), 1)

        self.alice.update_image(kept, name="after the restore")
        self.assert_converges(kept)
        (problem,) = self.status()["problems"]
        self.assertIn("restored from a backup", problem)

        self.cloud.manage("catalog", "index", "--type", "image")
        self.assertIsNone(self.document(lost))
        self.wait_for(lambda: self.metric('rebuild_needed{type="image"}'), 0)


class ReconcileTest(mirror_case.MirrorTestCase):
    CLOUD = {"conf": {"catalog": {"sweep_interval": 1}}}

    def test_sweep_finds_writes_through_a_node_without_the_plugin(self):
        shared, deleted = self.mirrored_image(), self.mirrored_image()
        self.cloud.sql(
            "UPDATE images SET updated_at = '2020-01-01' WHERE id = :id",
            id=shared,
        )
        stock = self.cloud.add_node(plugin=False).api("alice")
        created = stock.create_image(name="unannounced")["id"]
        stock.share(shared, self.bob, "pending")
        stock.ok("DELETE", f"/v2/images/{deleted}")
        for image_id in (created, shared, deleted):
            self.assert_converges(image_id)

    def test_full_comparison_finds_changes_that_left_no_timestamp(self):
        renamed, purged = self.mirrored_image(), self.mirrored_image()
        manual = {"id": "by-hand", "type": "image", "data": {"name": "kept"}}
        self.admin.ok("POST", "/v2/index", json={"actions": [manual]})
        self.cloud.sql(
            "UPDATE images SET name = 'by SQL', created_at = '2020-01-01', "
            "updated_at = '2020-01-01' WHERE id = :id",
            id=renamed,
        )
        self.cloud.sql("DELETE FROM images WHERE id = :id", id=purged)
        self.cloud.sql("UPDATE catalog_indexes SET compared_at = 0")
        self.assert_converges(renamed)
        self.assert_converges(purged)
        self.assertIsNotNone(self.document("by-hand"))
