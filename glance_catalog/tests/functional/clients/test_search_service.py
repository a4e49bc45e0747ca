"""Search on a port of its own, with Searchlight's routes and client."""

import functools
import json
import pathlib
import tempfile

from keystoneauth1 import adapter
from openstack import connection

from glance_catalog import client
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.clients import searchlight_client
from glance_catalog.tests.fixtures.clients import sessions

IMAGE = "OS::Glance::Image"
METADEF = "OS::Glance::Metadef"
ORIGIN = "https://dashboard.example"
APPLICATION = "glance_catalog.wsgi:application"
_LIBRARY_CALLS = """
import json, os, sys
from keystoneauth1 import session, token_endpoint
from searchlightclient import client

url, token = sys.argv[1:]
auth = token_endpoint.Token(url, token)
old = client.Client("1", session=session.Session(auth=auth))
found = old.search.search(
    query={"match": {"name": "cirros"}},
    type=["OS::Glance::Image"],
    sort=[{"name": "desc"}],
    offset=1,
    limit=1,
    _source={"include": ["name", "os_*"], "exclude": ["os_h*"]},
    highlight={"fields": {"name": {}}},
    all_projects=True,
)
print(json.dumps({
    "hits": found.hits,
    "facets": old.facets.list(index="searchlight-search", limit_terms=1),
    "types": [each.type for each in old.resource_types.list()],
}))
"""


class SearchServiceTest(base.CloudTestCase):
    CLOUD = {
        "proxy": True,
        "conf": {"cheap": {"weight": 10}},
        "policy": {"catalog_search": "not role:barred"},
        "protections": (
            "[^secret$]\ncreate=@\nread=admin\nupdate=admin\ndelete=admin\n"
            "[.*]\ncreate=@\nread=@\nupdate=@\ndelete=@\n"
        ),
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.service = cls.cloud.add_node(
            application=APPLICATION, conf={"cors": {"allowed_origin": ORIGIN}}
        )
        cls.cloud.add_endpoint("search", cls.service.url)
        cls.searcher = cls.service.api("alice")
        cls.anyone = cls.service.api(None)
        cls.cirros = cls.alice.create_image(
            b"disk", name="cirros 0.5", os_distro="cirros"
        )
        cls.cloud.api("alpha_admin").update_image(cls.cirros["id"], secret="x")
        cls.alice.create_image(name="cirros 0.6", disk_format="qcow2")
        cls.alice.create_image(name="team/app:1.0")
        cls.bob.create_image(name="cirros of bob")
        for number in range(26):
            cls.carol.create_image(name=f"build {number}")
        namespace = {"namespace": "Cirros::Hints", "visibility": "public"}
        cls.admin.ok("POST", "/v2/metadefs/namespaces", json=namespace)
        cls.searcher.ok("POST", "/v2/search", json={"fresh": True})

    @functools.cached_property
    def old_python(self):
        folder = tempfile.mkdtemp(dir=self.cloud.folder)
        return searchlight_client.environment(pathlib.Path(folder))

    def old_command(self, *arguments):
        program = [self.old_python, "-m", "openstackclient.shell", "search"]
        done = nodes.run(
            [*program, *arguments, "-f", "json"], self.cloud.variables("alice")
        )
        return json.loads(done.stdout)

    def v1_hits(self, who, **body):
        return self.service.api(who).ok("POST", "/v1/search", json=body)[
            "hits"
        ]

    def test_it_answers_as_glance_api_does(self):
        body = {"type": "image", "q": "cirros", "sort": "name"}
        for who in ("alice", "bob", "admin"):
            here, there = (
                node.api(who).ok("POST", "/v2/search", json=body)["hits"]
                for node in (self.service, self.cloud.node)
            )
            self.assertEqual(there, here)
        hits = self.searcher.ok("POST", "/v2/search", json=body)["hits"][
            "hits"
        ]
        self.assertEqual(
            self.alice.image(self.cirros["id"]), hits[0]["_source"]
        )
        self.assertNotIn("secret", hits[0]["_source"])

    def test_stores_are_ordered_by_weight_as_in_glance(self):
        caller = self.new_caller()
        image_id = caller.create_image(name="two copies")["id"]
        caller.stage(image_id, b"disk")
        on_glance = client.Client(caller.glanceclient())
        on_glance.start_import(image_id, stores=["fast", "cheap"])
        on_glance.wait_for_import(image_id, timeout=waiting.SECONDS)
        here = client.Client(
            caller.glanceclient(), search_endpoint=self.service.url
        )
        (hit,) = here.search("copies", fresh=True).hits
        self.assertEqual("cheap,fast", hit.source["stores"])
        self.assertNotIn("Unable to find store", self.logged(self.service))

    def test_every_route_checks_the_token_and_the_policy(self):
        barred = self.service.api(base.new_user(roles=("member", "barred")))
        forged = {"X-Identity-Status": "Confirmed", "X-Roles": "admin"}
        for method, path in (
            ("POST", "/v2/search"),
            ("GET", "/v2/search/facets"),
            ("GET", "/v2/search/suggest?q=a"),
            ("GET", "/v2/search/plugins"),
            ("POST", "/v2/index"),
            ("POST", "/v1/search"),
            ("GET", "/v1/search/facets"),
            ("GET", "/v1/search/plugins"),
        ):
            for headers in ({}, {"X-Auth-Token": "expired"}, forged):
                answer = self.anyone.request(method, path, headers=headers)
                self.assertEqual(401, answer.status_code, path)
                self.assertIn("Keystone", answer.headers["WWW-Authenticate"])
            self.assertEqual(403, barred.request(method, path).status_code)

    def test_an_admin_writes_to_the_index(self):
        admin = self.service.api("admin")
        action = {"type": "image", "id": "by-hand", "data": {"name": "manual"}}
        body = {"default_index": "glance", "actions": [action]}
        admin.ok("POST", "/v2/index", json=body)
        found = admin.ok("GET", "/v2/search?q=manual")["hits"]["hits"]
        self.assertEqual(["by-hand"], [hit["_id"] for hit in found])

    def test_glances_routes_are_not_served(self):
        for path in ("/v2/images", f"/v2/images/{self.cirros['id']}", "/%ff"):
            answer = self.searcher.get(path)
            self.assertEqual(404, answer.status_code, path)
            self.assertEqual(
                "catalog.not_found", answer.json()["error"]["code"]
            )
            self.assertIn("x-openstack-request-id", answer.headers)

    def test_keystoneauth_discovers_both_versions(self):
        session = sessions.log_in("alice")
        for version in ("1", "2"):
            found = adapter.Adapter(
                session,
                service_type="search",
                region_name=self.cloud.region,
                version=version,
            )
            self.assertEqual(
                f"{self.service.url}/v{version}/", found.get_endpoint()
            )
        self.assertEqual(
            "v2.0", self.anyone.ok("GET", "/v2/")["version"]["id"]
        )
        self.assertEqual(405, self.anyone.post("/").status_code)

    def test_browsers_of_the_allowed_origin_may_call(self):
        asked = {
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "X-Auth-Token, Content-Type",
        }
        for origin, allowed in ((ORIGIN, ORIGIN), ("https://a.example", None)):
            headers = {"Origin": origin}
            for answer in (
                self.anyone.options("/v2/search", headers=headers | asked),
                self.searcher.post("/v2/search", headers=headers, json={}),
            ):
                self.assertEqual(
                    allowed, answer.headers.get("Access-Control-Allow-Origin")
                )

    def test_healthcheck_follows_the_engine(self):
        def status():
            return self.anyone.get("/healthcheck").status_code

        self.wait_for(status, 200)
        self.addCleanup(self.cloud.proxy.start)
        self.cloud.proxy.stop()
        self.wait_for(status, 503)
        self.cloud.proxy.start()
        self.wait_for(status, 200)

    def test_the_client_searches_here_and_lists_on_glance(self):
        session = sessions.log_in("alice")
        catalog = client.Client(
            connection.Connection(
                session=session, region_name=self.cloud.region
            )
        )
        called = []
        session.session.hooks["response"].append(
            lambda response, **_: called.append(response.url)
        )
        self.assertEqual(2, catalog.search("cirros").total)
        self.assertEqual(f"{self.service.url}/v2/search", called[-1])
        self.assertIsNotNone(catalog.newest({"name": "like:cirros*"}))
        self.assertIn(f"{self.cloud.url}/v2/images?", called[-1])

    def test_it_refuses_to_start_without_an_engine(self):
        node = self.cloud.add_node(
            start=False,
            application=APPLICATION,
            conf={"catalog": {"engine_url": None}},
        )
        self.assertRaises(process.StartError, node.start)
        self.assertIn("needs [catalog] engine_url", node.read_log())

    def test_v1_keeps_searchlights_defaults(self):
        hits = self.v1_hits("carol", type=IMAGE, index="searchlight-search")
        self.assertEqual((26, 25), (hits["total"], len(hits["hits"])))
        self.assertEqual(3, len(self.v1_hits("carol", size="3")["hits"]))
        cirros = {"type": IMAGE, "query": {"match": {"name": "cirros"}}}
        for who, keys, total in (
            ("alpha_admin", {}, 2),
            ("alpha_admin", {"all_projects": True}, 3),
            ("alice", {"all_projects": True}, 2),
        ):
            self.assertEqual(
                total, self.v1_hits(who, **cirros, **keys)["total"]
            )

    def test_v1_refuses_bad_requests(self):
        for body in (b"{", b"[]", b'{"index": [{}]}', b'{"type": "OS::X"}'):
            answer = self.searcher.post("/v1/search", data=body)
            self.assertEqual(400, answer.status_code, body)
        for query in ("index=other", "type=%ff", "index=a&index=glance"):
            answer = self.searcher.get(f"/v1/search/facets?{query}")
            self.assertEqual(400, answer.status_code, query)
        answer = self.searcher.put("/v1/search")
        self.assertEqual("GET, POST", answer.headers["Allow"])

    @depths.extended
    def test_searchlightclient_works_as_a_library(self):
        arguments = (self.service.url, self.alice.user.token)
        done = nodes.run([self.old_python, "-c", _LIBRARY_CALLS, *arguments])
        seen = json.loads(done.stdout)
        (hit,) = seen["hits"]["hits"]
        self.assertEqual((2, IMAGE), (seen["hits"]["total"], hit["_type"]))
        self.assertEqual(
            {"name": "cirros 0.5", "os_distro": "cirros"}, hit["_source"]
        )
        self.assertEqual({"name": ["<em>cirros</em> 0.5"]}, hit["highlight"])
        self.assertEqual(3, seen["facets"][IMAGE]["doc_count"])
        self.assertLessEqual({IMAGE, METADEF}, set(seen["types"]))

    @depths.extended
    def test_searchlightclients_query_command(self):
        rows = self.old_command("query", r"cirros OR name:team/app")
        self.assertCountEqual(
            [
                ("cirros 0.5", IMAGE),
                ("cirros 0.6", IMAGE),
                ("team/app:1.0", IMAGE),
                ("Cirros::Hints", METADEF),
            ],
            [(row["Name"], row["Type"]) for row in rows],
        )
        term = json.dumps({"term": {"os_distro": "cirros"}})
        (row,) = self.old_command(
            "query", term, "--json", "--source=status", "--type", IMAGE
        )
        self.assertEqual(
            {"id": self.cirros["id"], "status": "active"}, row["Source"]
        )

    @depths.extended
    def test_searchlightclients_facet_and_type_commands(self):
        rows = self.old_command("facet", "list", "--type", IMAGE)
        options = {row["Name"]: row["Options"] for row in rows}
        self.assertEqual("raw(2), qcow2(1)", options["disk_format"])
        self.assertIn(
            {
                "Alias Searching": "searchlight-search",
                "Alias Indexing": "searchlight-listener",
                "Type": METADEF,
            },
            self.old_command("resource", "type", "list"),
        )
