"""Artifacts, servers and zones, through Glance's API and the commands."""

import json
import tempfile

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import fake_services
from glance_catalog.tests.fixtures import packages

SERVER = "OS::Nova::Server"
ZONE = "OS::Designate::Zone"
RECORDSET = "OS::Designate::RecordSet"
HOST = "OS-EXT-SRV-ATTR:host"
ALL = {"match_all": {}}


def child(doc_type, query=ALL):
    return {"has_child": {"type": doc_type, "query": query}}


def parent(doc_type, query=ALL):
    return {"has_parent": {"parent_type": doc_type, "query": query}}


@depths.extended
class ServiceTypesTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        site = cls.enterClassContext(tempfile.TemporaryDirectory())
        packages.install_examples(site)
        packages.declare(site, {"broken": "no_such_module:Type"})
        cls.glare, cls.nova, cls.designate = (
            cls.enterClassContext(stand_in())
            for stand_in in (
                fake_services.Glare,
                fake_services.Nova,
                fake_services.Designate,
            )
        )
        # Glare is found in Keystone's catalog, with a token from Keystone.
        cls.glare.fault = cls.accept_keystone_tokens
        conf = {
            "catalog": {"sweep_interval": 0, "compare_interval": 0},
            "resource_plugin:artifact": {
                "enabled": True,
                "auth_section": "keystone_authtoken",
                "page_size": 2,
                "admin_only_fields": "metadata.cost*",
            },
            "resource_plugin:os_nova_server": cls.nova.options(),
            "resource_plugin:os_designate_zone": {
                **cls.designate.options(),
                "mapping_use_doc_values": False,
            },
            "resource_plugin:os_designate_recordset": cls.designate.options(),
        }
        return {
            "conf": conf,
            "env": {"PYTHONPATH": site},
            "prepare": False,
            "start": False,
        }

    @staticmethod
    def accept_keystone_tokens(request):
        if request.headers["X-Auth-Token"].startswith("gAAAA"):
            request.headers["X-Auth-Token"] = fake_services.ADMIN_TOKEN

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.cloud.add_endpoint("artifact", cls.glare.url)
        cls.cloud.node.reconfigure(
            {"resource_plugin:artifact": {"region_name": cls.cloud.region}}
        )
        cls.cloud.manage("catalog", "db-sync")
        cls.cloud.node.start()
        cls.fill(cls.alice.user.project_id, cls.bob.user.project_id)
        cls.indexed = cls.cloud.manage("catalog", "index", check=False)

    @classmethod
    def fill(cls, alpha, beta):
        used = cls.alice.create_image(name="used", version="new")["id"]
        cls.alice.create_image(name="unused")
        public = cls.admin.create_image(name="public", visibility="public")
        cls.nova.add(alpha, "web", used, "rack-1", metadata={"ttl": "long"})
        cls.nova.add(alpha, "from-volume", host="rack-2")
        cls.nova.add(beta, "on-public", public["id"], "rack-2")
        cls.nova.add(beta, "on-hidden", used, "rack-2")
        for project, name in ((alpha, "alpha.org."), (beta, "beta.org.")):
            zone = cls.designate.add_zone(project, name)
            cls.designate.add_recordset(zone, f"www.{name}")
        cls.designate.add_recordset(zone, "guest.beta.org.", project_id=alpha)
        metadata = {"team": "blue", "cost_centre": "x42"}
        cls.glare.add(alpha, "stack", metadata=metadata, version="1.2.0")
        cls.glare.add(alpha, "small", "images", min_ram=512, ttl=True)
        cls.glare.add(beta, "large", "images", min_ram=4096)
        cls.glare.add(beta, "open", "images", min_ram=64, visibility="public")

    def search(self, caller, doc_type, query=ALL, **body):
        body = {"type": doc_type, "query": query, "size": 100, **body}
        return caller.ok("POST", "/v2/search", json=body)

    def names(self, caller, doc_type, query=ALL, **body):
        answer = self.search(caller, doc_type, query, **body)
        return sorted(hit["_source"]["name"] for hit in answer["hits"]["hits"])

    def test_type_that_fails_to_load_is_named_and_the_rest_are_built(self):
        self.assertEqual(1, self.indexed.returncode)
        self.assertIn("The type broken failed to load", self.indexed.stderr)
        listed = self.bob.ok("GET", "/v2/search/plugins")["plugins"]
        types = [RECORDSET, ZONE, SERVER, "artifact", "image", "metadef"]
        self.assertEqual(types, [plugin["type"] for plugin in listed])
        for doc_type in types:
            self.assertRegex(self.indexed.stdout, rf"{doc_type}: \d+ indexed")

    def test_artifacts_are_indexed_by_the_command_and_found_by_any_field(self):
        done = self.cloud.manage("catalog", "index", "--type", "artifact")
        self.assertIn("artifact: 4 indexed", done.stdout)
        for query, expected in (
            (ALL, ["open", "small", "stack"]),
            ({"range": {"min_ram": {"gt": 100}}}, ["small"]),
            ({"term": {"metadata.team": "blue"}}, ["stack"]),
            ({"term": {"type_name": "images"}}, ["open", "small"]),
        ):
            found = self.names(self.alice, "artifact", query)
            self.assertEqual(expected, found, query)

    def test_api_reads_an_artifact_again_on_request(self):
        carols = self.glare.add(self.carol.user.project_id, "late")
        action = {"action": "refresh", "type": "artifact", "id": carols}
        body = {"default_index": "glance", "actions": [action]}
        self.admin.ok("POST", "/v2/index", json=body)
        found = self.names(self.carol, "artifact", fresh=True)
        self.glare.remove(carols)
        self.admin.ok("POST", "/v2/index", json=body)
        self.assertEqual(["late", "open"], found)
        self.assertNotIn(
            "late", self.names(self.admin, "artifact", fresh=True)
        )

    def test_admin_only_fields_are_neither_seen_nor_searched(self):
        for doc_type, field, value, name in (
            (SERVER, HOST, "rack-1", "web"),
            ("artifact", "metadata.cost_centre", "x42", "stack"),
        ):
            for query in (
                {"term": {field: value}},
                {"query_string": {"query": f'"{value}"'}},
                {
                    "multi_match": {
                        "query": value,
                        "fields": [field[:-2] + "*"],
                    }
                },
            ):
                self.assertIn(name, self.names(self.admin, doc_type, query))
                self.assertEqual([], self.names(self.alice, doc_type, query))
            for caller, shown in ((self.admin, True), (self.alice, False)):
                aggs = {"values": {"terms": {"field": field}}}
                for answer in (
                    self.search(caller, doc_type, aggs=aggs, size=0),
                    self.search(caller, doc_type),
                    caller.ok("GET", f"/v2/search/facets?type={doc_type}"),
                ):
                    self.assertEqual(shown, value in json.dumps(answer))

    def test_images_that_no_server_uses_is_one_query(self):
        unused = {"bool": {"must_not": child(SERVER)}}
        self.assertEqual(["unused"], self.names(self.admin, "image", unused))
        # Another project's server is no child as far as Alice can tell.
        self.assertEqual(
            ["public", "unused"], self.names(self.alice, "image", unused)
        )

    def test_joins_keep_to_the_access_filters_of_both_types(self):
        for caller, doc_type, query, expected in (
            (self.admin, SERVER, parent("image"), "on-hidden on-public web"),
            (self.bob, SERVER, parent("OS::Glance::Image"), "on-public"),
            (self.bob, "image", child(SERVER), "public"),
            (self.alice, RECORDSET, ALL, "guest.beta.org. www.alpha.org."),
            (self.alice, RECORDSET, parent(ZONE), "www.alpha.org."),
            (self.alice, ZONE, child(RECORDSET), "alpha.org."),
            (
                self.bob,
                ZONE,
                child(RECORDSET, {"match": {"name": "guest"}}),
                "",
            ),
        ):
            found = self.names(caller, doc_type, query)
            self.assertEqual(expected.split(), found, (doc_type, query))

    def test_join_does_not_reach_admin_only_fields(self):
        query = child(SERVER, {"term": {HOST: "rack-1"}})
        self.assertEqual(["used"], self.names(self.admin, "image", query))
        self.assertEqual([], self.names(self.alice, "image", query))

    def test_search_spans_types_whose_fields_differ_in_type(self):
        types = ["image", "artifact", RECORDSET]
        for query, expected in (
            ({"term": {"ttl": 3600}}, ["guest.beta.org.", "www.alpha.org."]),
            ({"term": {"ttl": "true"}}, ["small"]),
            ({"terms": {"version": ["new", "1.2.0"]}}, ["stack", "used"]),
            ({"range": {"min_ram": {"gte": 64}}}, ["open", "small"]),
        ):
            self.assertEqual(expected, self.names(self.alice, types, query))
        answer = self.search(
            self.alice,
            types,
            sort=["ttl"],
            aggs={"ttl": {"terms": {"field": "ttl"}}},
        )
        self.assertEqual(8, len(answer["hits"]["hits"]))
        buckets = answer["aggregations"]["ttl"]["buckets"]
        self.assertEqual(
            [(3600, 2), ("true", 1)],
            [(bucket["key"], bucket["doc_count"]) for bucket in buckets],
        )

    def test_field_without_doc_values_is_searched_but_not_sorted(self):
        found = self.search(self.alice, ZONE, {"term": {"ttl": 3600}})
        self.assertEqual(1, found["hits"]["total"])
        body = {"type": ZONE, "sort": ["ttl"]}
        response = self.alice.post("/v2/search", json=body)
        self.assertEqual(400, response.status_code)
        self.assertIn("doc values", response.text)

    def test_failing_service_loses_no_document(self):
        self.addCleanup(setattr, self.nova, "fault", self.nova.fault)
        self.nova.fault = lambda request: fake_services.reply(
            404, "No such site"
        )
        for command in (["index"], ["verify", "--repair"]):
            done = self.cloud.manage(
                "catalog", *command, "--type", "OS::Nova::*", check=False
            )
            self.assertEqual(1, done.returncode)
            self.assertIn("compute service gave 404", done.stderr)
            self.assertEqual(4, len(self.names(self.admin, SERVER)))

    def test_listing_with_gaps_loses_no_document(self):
        # So Nova answers while a cell is down.
        self.addCleanup(setattr, self.nova, "fault", self.nova.fault)
        self.nova.fault = lambda request: (
            fake_services.reply(200, {"servers": []})
            if request.path == "/servers/detail"
            else None
        )
        for command in (["index"], ["verify", "--repair"]):
            self.cloud.manage("catalog", *command, "--type", SERVER)
            self.assertEqual(4, len(self.names(self.admin, SERVER)))
