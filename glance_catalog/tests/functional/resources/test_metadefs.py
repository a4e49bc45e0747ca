"""Metadata definitions are found and suggested under Glance's own rules."""

import json
import pathlib
import sys
import uuid

from glance_catalog.resources import metadef
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths

NAMESPACES = "/v2/metadefs/namespaces"
STOCK = pathlib.Path(sys.prefix, "etc", "glance", "metadefs")
CALLERS = (
    *("admin", "alice", "bob", "alpha_reader", "alpha_guest", "unscoped"),
    *("domain_admin", "domain_reader", "system_admin", "system_reader"),
)


def schema(**more):
    return {"type": "string", "title": "A title", **more}


def nested(path, query):
    return {"nested": {"path": path, "query": query}}


class MetadefTestCase(base.CloudTestCase):
    fresh = True

    def create(self, **fields):
        body = {"namespace": f"Test::{uuid.uuid4().hex}", **fields}
        return self.admin.ok("POST", NAMESPACES, json=body)["namespace"]

    def search(self, caller, query=None, **body):
        body = {"type": "metadef", "size": 1000, "fresh": self.fresh, **body}
        if query:
            body["query"] = query
        return caller.post("/v2/search", json=body)

    def documents(self, caller, query=None):
        response = self.search(caller, query)
        self.assertEqual(200, response.status_code, response.text)
        hits = response.json()["hits"]
        self.assertEqual(len(hits["hits"]), hits["total"])
        return {hit["_id"]: hit["_source"] for hit in hits["hits"]}

    def document(self, name):
        return self.documents(self.admin, {"term": {"id": name}}).get(name)

    def suggested(self, caller, text, kind):
        answer = caller.ok(
            "GET", "/v2/search/suggest", params={"q": text, "limit": 50}
        )
        return [s["text"] for s in answer["suggestions"] if s["kind"] == kind]

    def assertAsGlance(self, who):
        caller = self.cloud.api(who)
        listing = caller.get(NAMESPACES, params={"limit": 1000})
        if not listing.ok:
            self.assertEqual(403, self.search(caller).status_code, who)
            return set()
        listed = {each["namespace"] for each in listing.json()["namespaces"]}
        found = set(self.documents(caller))
        self.assertEqual(set(), found - listed, who)
        for name in listed:
            if name not in found or name.startswith("Rule::"):
                shown = caller.get(f"{NAMESPACES}/{name}").ok
                self.assertEqual(shown, name in found, (who, name))
        return found


class MetadefTest(MetadefTestCase):
    """Nothing sweeps here, so each change must have been journalled."""

    CLOUD = {
        "conf": {"catalog": {"sweep_interval": 0, "compare_interval": 0}},
        "notifications": True,
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.cloud.manage("db", "load_metadefs", "--path", str(STOCK))
        cls.indexed = cls.cloud.manage("catalog", "index", "--type", "metadef")

    def test_stock_files_are_all_found_with_their_contents(self):
        files = [json.loads(path.read_text()) for path in STOCK.glob("*.json")]
        self.assertGreaterEqual(len(files), 32)
        self.assertIn(f"metadef: {len(files)} indexed", self.indexed.stdout)
        documents = self.documents(self.admin)
        for file in files:
            document = documents[file["namespace"]]
            self.assertEqual(file["description"], document["description"])
            for ours, theirs in (
                ("properties", "properties"),
                ("objects", "objects"),
                ("resource_types", "resource_type_associations"),
            ):
                self.assertEqual(
                    sorted(
                        each if isinstance(each, str) else each["name"]
                        for each in file.get(theirs, ())
                    ),
                    [each["name"] for each in document[ours]],
                )

    def test_contents_can_be_searched(self):
        for query, expected in (
            ({"match": {"properties.name": "hw_disk_bus"}}, "LibvirtImage"),
            (
                nested(
                    "properties",
                    {"term": {"properties.property": "hw_disk_bus"}},
                ),
                "LibvirtImage",
            ),
            (
                {"term": {"objects.properties.name": "quota:cpu_shares"}},
                "Quota",
            ),
            ({"term": {"properties.enum": "poweroff"}}, "Watchdog"),
            ({"query_string": {"query": "poweroff"}}, "Watchdog"),
        ):
            found = list(self.documents(self.bob, query))
            self.assertEqual([f"OS::Compute::{expected}"], found, query)

    def test_every_kind_of_caller_finds_what_glance_shows(self):
        name = self.create(owner=self.alice.user.project_id)
        finders = [who for who in CALLERS if name in self.assertAsGlance(who)]
        self.assertEqual(["admin", "alice", "alpha_reader"], finders)

    def last_notified(self):
        """Return the ids in the last notification, which is all that the
        bus listener has to go by."""
        sent = self.cloud.node.notifications()[-1]
        return metadef.MetadefIndex().get_notification_ids(
            sent["event_type"], sent["payload"]
        )

    def test_every_write_to_the_contents_is_followed(self):
        name = self.create()
        tags = {"tags": [{"name": "c"}, {"name": "d"}]}
        for field, steps in {
            "properties": (
                ("POST", "", schema(name="a"), "a"),
                ("PUT", "/a", schema(name="b"), "b"),
                ("POST", "", schema(name="c"), "bc"),
                ("DELETE", "/b", None, "c"),
                ("DELETE", "", None, ""),
            ),
            "objects": (
                ("POST", "", {"name": "a"}, "a"),
                ("PUT", "/a", {"name": "b"}, "b"),
                ("POST", "", {"name": "c"}, "bc"),
                ("DELETE", "/b", None, "c"),
                ("DELETE", "", None, ""),
            ),
            "tags": (
                ("POST", "/a", None, "a"),
                ("PUT", "/a", {"name": "b"}, "b"),
                ("POST", "", tags, "cd"),
                ("DELETE", "/c", None, "d"),
                ("DELETE", "", None, ""),
            ),
            "resource_types": (
                ("POST", "", {"name": "a"}, "a"),
                ("DELETE", "/a", None, ""),
            ),
        }.items():
            for method, rest, body, expected in steps:
                # MariaDB finds the namespace in any case.
                path = f"{NAMESPACES}/{name.upper()}/{field}{rest}"
                self.admin.ok(method, path, json=body)
                names = [each["name"] for each in self.document(name)[field]]
                self.assertEqual(list(expected), names, (method, path))
                (notified,) = self.last_notified()
                self.assertEqual(name.upper(), notified.upper())

    def test_rename_and_delete_leave_nothing_behind(self):
        old = self.create(tags=[{"name": "kept"}])
        for new in (f"{old} a+%", f"{old} A+%"):
            path = f"{NAMESPACES}/{old.replace('%', '%25')}"
            self.admin.ok("PUT", path, json={"namespace": new})
            self.assertEqual([{"name": "kept"}], self.document(new)["tags"])
            self.assertIsNone(self.document(old))
            self.assertEqual({old, new}, self.last_notified())
            old = new
        self.admin.ok("DELETE", f"{NAMESPACES}/{new.replace('%', '%25')}")
        self.assertIsNone(self.document(new))
        self.assertEqual({new}, self.last_notified())

    def test_odd_schemas_are_indexed(self):
        odd = schema(minimum=10**30, default="", enum=["x" * 40_000, "\x00"])
        cut = schema(description="half \ud83d")
        name = self.create(properties={"a.b": odd})
        # Glance stores this one, and then fails to write its own answer.
        self.admin.post(
            f"{NAMESPACES}/{name}/properties", json={"name": "cut", **cut}
        )
        self.addCleanup(self.admin.ok, "DELETE", f"{NAMESPACES}/{name}")
        first, second = self.document(name)["properties"]
        self.assertEqual(odd, {key: first[key] for key in odd})
        self.assertEqual(cut["description"], second["description"])

    def test_malformed_schema_spoils_no_suggestion(self):
        name = self.create(
            visibility="public", properties={"malformed": schema()}
        )
        self.addCleanup(self.admin.ok, "DELETE", f"{NAMESPACES}/{name}")
        for text in ('{"enum": 3}', '{"items": [{}]}', "[]", "null"):
            self.cloud.sql(
                "UPDATE metadef_properties SET json_schema = :text "
                "WHERE name = 'malformed'",
                text=text,
            )
            found = self.suggested(self.bob, "malf", "property")
            self.assertEqual(["malformed"], found)

    def test_defined_names_and_values_are_suggested_before_any_use(self):
        self.assertEqual(
            ["hw_disk_bus"], self.suggested(self.bob, "hw_disk_b", "property")
        )
        self.assertIn(
            "hw_disk_bus", self.suggested(self.bob, "hw_disk", "property")
        )
        values = self.suggested(self.bob, "hw_disk_bus", "value")
        self.assertLessEqual({"scsi", "virtio", "ide", "usb"}, set(values))

    def test_suggestions_have_the_prefix_for_images_and_no_flavor_keys(self):
        self.assertEqual(
            ["hw_cpu_policy"], self.suggested(self.bob, "hw_cpu_p", "property")
        )
        self.assertEqual([], self.suggested(self.bob, "quota:", "property"))

    def test_private_namespace_influences_no_other_project(self):
        def answers():
            terms = {"terms": {"field": "properties.name", "size": 500}}
            found = self.search(
                self.bob, q="zebra OR libvirt", aggs={"names": terms}
            ).json()
            return (
                found["hits"],
                found["aggregations"],
                self.bob.ok("GET", "/v2/search/facets?type=metadef"),
                *(
                    self.bob.ok("GET", f"/v2/search/suggest?{query}")
                    for query in ("q=zeb", "q=hw_disk_bus", "q=zebro")
                    for query in (query, f"{query}&type=metadef")
                ),
            )

        before = answers()
        self.create(
            owner=self.alice.user.project_id,
            description="libvirt zebra",
            tags=[{"name": "zebra"}],
            properties={
                "zebra": schema(),
                "hw_disk_bus": schema(enum=["zeb"]),
            },
        )
        self.assertEqual(before, answers())
        for text, kind, expected in (
            ("zeb", "tag", "zebra"),
            ("zeb", "property", "zebra"),
            ("hw_disk_bus=z", "value", "zeb"),
        ):
            self.assertEqual(
                [expected], self.suggested(self.alice, text, kind)
            )


@depths.extended
class SweepAndPolicyTest(MetadefTestCase):
    """An operator's own rules, and changes that notify nobody."""

    CLOUD = {
        "database": "sqlite",
        "conf": {"catalog": {"sweep_interval": 1}},
        "policy": {
            "get_metadef_namespace": "not 'banned':%(project_id)s",
            "get_metadef_tags": "not 'tagless':%(project_id)s or role:admin",
        },
    }

    def test_operators_rules_hold_for_hits_counts_and_suggestions(self):
        for owner in ("banned", "tagless", "plain"):
            self.create(
                namespace=f"Rule::{owner}",
                owner=owner,
                visibility="public",
                tags=[{"name": f"rule-{owner}"}],
            )
        for who, owners in (
            ("admin", ["plain", "tagless"]),
            ("bob", ["plain"]),
        ):
            self.assertEqual(
                {f"Rule::{owner}" for owner in owners},
                {n for n in self.assertAsGlance(who) if n.startswith("Rule")},
            )
            self.assertEqual(
                [f"rule-{owner}" for owner in owners],
                self.suggested(self.cloud.api(who), "rule-", "tag"),
            )

    def test_sweep_follows_glance_manage(self):
        def count():
            query = {"prefix": {"namespace": "OS::Software::"}}
            return self.search(self.admin, query, size=0).json()["hits"][
                "total"
            ]

        self.cloud.manage("db", "load_metadefs", "--path", str(STOCK))
        self.wait_for(count, 3)
        self.cloud.manage("db", "unload_metadefs")
        self.wait_for(count, 0)


@depths.extended
class StoppedIndexerTest(MetadefTestCase):
    CLOUD = {"conf": {"catalog": {"index_in_api": False}}}
    fresh = False

    def test_namespace_is_gone_as_soon_as_glance_has_answered(self):
        names = [
            self.create(visibility="public", tags=[{"name": "soon-gone"}])
            for _ in range(4)
        ]
        self.cloud.manage("catalog", "index", "--type", "OS::Glance::Metadef")
        self.assertEqual(set(names), set(self.documents(self.bob)))
        private, deleted, renamed, _ = names
        for name, body in (
            (private, {"namespace": private, "visibility": "private"}),
            (renamed, {"namespace": "Another", "visibility": "private"}),
        ):
            self.admin.ok("PUT", f"{NAMESPACES}/{name}", json=body)
        self.admin.ok("DELETE", f"{NAMESPACES}/{deleted}")
        counted = self.search(self.bob, size=0).json()["hits"]["total"]
        self.assertEqual(1, counted)
        self.cloud.sql("UPDATE metadef_namespaces SET visibility = 'private'")
        self.assertEqual({}, self.documents(self.bob))
        self.assertEqual([], self.suggested(self.bob, "soon", "tag"))
