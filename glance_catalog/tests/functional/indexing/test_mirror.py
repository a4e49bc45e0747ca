"""Every change reaches the index, in any order, on each engine and server."""

from glance_catalog.engine import stamps
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.indexing import mirror_case


class _Mirror:
    def test_life_of_an_image_as_glanceclient_leads_it(self):
        glance = self.alice.glanceclient()
        image = glance.images.create(name="first", visibility="private")

        def seen_by(caller):
            found = mirror_case.hits(caller, image.id)
            return [(hit["name"], hit["tags"]) for hit in found]

        self.wait_for(lambda: seen_by(self.alice), [("first", [])])
        self.assertEqual([], seen_by(self.bob))

        glance.images.update(image.id, name="second")
        glance.image_tags.update(image.id, "red")
        query = {"bool": {"must": [{"match": {"name": "second"}}]}}
        query["bool"]["filter"] = [{"term": {"tags": "red"}}]
        self.wait_for(lambda: mirror_case.hits(self.alice, None, query=query))
        self.assertEqual([], seen_by(self.bob))

        glance.images.update(image.id, visibility="shared")
        project = self.bob.user.project_id
        glance.image_members.create(image.id, project)
        members = self.bob.glanceclient().image_members
        members.update(image.id, project, "accepted")
        self.wait_for(lambda: seen_by(self.bob), [("second", ["red"])])
        self.assertEqual([], seen_by(self.carol))

        glance.images.delete(image.id)
        self.assertEqual([], seen_by(self.alice) + seen_by(self.bob))
        self.assert_converges(image.id)

    def test_every_kind_of_change_arrives(self):
        image_id = self.mirrored_image(name="x", colour="red", shape="round")
        path = f"/v2/images/{image_id}"
        member = f"{path}/members/{self.bob.user.project_id}"

        def import_into_two_stores():
            self.alice.stage(image_id, b"data")
            body = {"method": {"name": "glance-direct"}}
            body["stores"] = ["fast", "cheap"]
            self.alice.ok("POST", f"{path}/import", json=body)
            # Its task is saved last. On SQLite, that could fail a next write.
            self.wait_for(
                lambda: self.alice.ok("GET", f"{path}/import")["state"],
                "succeeded",
            )
            image = self.shown(image_id)
            self.assertEqual("active", image["status"])
            self.assertNotIn("os_glance_import_task", image)

        for change in (
            lambda: self.alice.update_image(image_id, colour=None),
            lambda: self.alice.ok("PUT", f"{path}/tags/a"),
            lambda: self.alice.ok("DELETE", f"{path}/tags/a"),
            lambda: self.alice.share(image_id, self.bob, "pending"),
            lambda: self.bob.ok("PUT", member, json={"status": "rejected"}),
            lambda: self.alice.ok("DELETE", member),
            import_into_two_stores,
            lambda: self.admin.ok("POST", f"{path}/actions/deactivate"),
            lambda: self.admin.ok("POST", f"{path}//actions/reactivate"),
            lambda: self.admin.ok("DELETE", f"/v2/stores/cheap/{image_id}"),
            lambda: self.alice.ok("GET", f"{path}/tags/b?_method=put"),
            lambda: self.alice.ok("DELETE", path),
        ):
            before = self.shown(image_id)
            change()
            self.assertNotEqual(before, self.shown(image_id))
            self.assert_converges(image_id)

    def _late_write(self, document):
        """Deliver a write as the indexer sent it, but long after."""
        version = (
            f"version={document[stamps.TICKET]}&version_type=external_gte"
        )
        index = mirror_case.index_name(self.cloud)
        path = f"/{index}/_doc/{document[stamps.ID]}?{version}&refresh=true"
        return self.cloud.engine("PUT", path, json=document).status_code

    def _assert_stays_deleted(self, document):
        image_id = document[stamps.ID]
        self.alice.ok("DELETE", f"/v2/images/{image_id}")
        # Waits for the indexer's delete: the document may be absent without.
        self.assertEqual(
            [], mirror_case.hits(self.alice, image_id, fresh=True)
        )
        self.assertIsNone(self.document(image_id))
        self.assertEqual(409, self._late_write(document))
        self.assertIsNone(self.document(image_id))

        settings = f"/{mirror_case.index_name(self.cloud)}/_settings"
        self.cloud.engine("PUT", settings, json={"gc_deletes": "1ms"})
        self.addCleanup(
            self.cloud.engine, "PUT", settings, json={"gc_deletes": "1h"}
        )
        self.wait_for(lambda: self._late_write(document), 201)
        self.assertEqual([], mirror_case.hits(self.alice, image_id))
        self.assert_converges(image_id)

    def test_fusillade_modify_lands_after_the_delete(self):
        image_id = self.mirrored_image(name="Obj1")
        for number in range(3):
            self.alice.update_image(image_id, round=str(number))
        self.assert_converges(image_id)
        self._assert_stays_deleted(self.document(image_id))

    def test_nostradamus_create_lands_after_the_delete(self):
        image_id = self.mirrored_image(name="Obj2")
        create = self.document(image_id)
        # Make the engine as it would be if the create had not arrived.
        index = mirror_case.index_name(self.cloud)
        version = f"version={create[stamps.TICKET]}&version_type=external_gte"
        path = f"/{index}/_doc/{image_id}?{version}&refresh=true"
        self.cloud.engine("DELETE", path)
        self._assert_stays_deleted(create)

    def test_fresh_search_sees_the_write_before_it(self):
        image_id = self.alice.create_image(name="n0")["id"]
        for name in ("n1", "n2", "n3"):
            self.alice.update_image(image_id, name=name)
            query = {"match": {"name": name}}
            found = mirror_case.hits(self.alice, None, query=query, fresh=True)
            self.assertEqual([image_id], [hit["id"] for hit in found])

    def test_status_names_the_engine(self):
        status = self.status()
        self.assertEqual(self.PRODUCT, status["engine"]["product"])
        self.assertEqual([], status["problems"])


class PreloadedGunicornTest(_Mirror, mirror_case.MirrorTestCase):
    PRODUCT = "OpenSearch"
    CLOUD = {
        "engine": "opensearch3",
        "workers": 2,
        "preload": True,
        "conf": {"catalog": mirror_case.NO_RECONCILING},
    }


@depths.extended
class PreforkingUwsgiTest(_Mirror, mirror_case.MirrorTestCase):
    PRODUCT = "Elasticsearch"
    CLOUD = {
        "engine": "elasticsearch8",
        "server": "uwsgi",
        "workers": 2,
        "preload": True,
        "conf": {"catalog": mirror_case.NO_RECONCILING},
    }

    def test_chunked_body_is_read(self):
        parts = iter([b'{"size"', b": 0}"])
        answer = self.alice.ok("POST", "/v2/search", data=parts)
        self.assertEqual([], answer["hits"]["hits"])
        answer = self.alice.post("/v2/search", data=iter([b"{", b"x"]))
        self.assertEqual(400, answer.status_code)


@depths.extended
class SQLiteTest(_Mirror, mirror_case.MirrorTestCase):
    PRODUCT = "OpenSearch"
    CLOUD = {
        "engine": "opensearch2",
        "database": "sqlite",
        "conf": {"catalog": mirror_case.NO_RECONCILING},
    }

    def test_tables_keep_out_of_glances_file(self):
        names = self.cloud.sql("SELECT name FROM sqlite_master")
        self.assertEqual([], [n for (n,) in names if "catalog" in n])


class HookAloneTest(mirror_case.MirrorTestCase):
    CLOUD = {
        "conf": {"catalog": mirror_case.NO_RECONCILING},
        "paste": {
            "composite:api": {
                "keystone": "versionnegotiation authtoken context rootapp"
            }
        },
    }

    def test_hook_mirrors_without_the_filter(self):
        self.assertEqual(404, self.alice.get("/v2/info/catalog").status_code)
        image_id = self.mirrored_image(name="hooked")
        self.alice.share(image_id, self.bob)
        self.assert_converges(image_id)
