"""POST /v2/index, with the indexer held back so that its effects show."""

import uuid

import hypothesis
from hypothesis import strategies as st

from glance_catalog.tests.fixtures.indexing import mirror_case

_KERNEL = {
    "status": "active",
    "virtual_size": None,
    "name": "cirros-0.3.3-x86_64-uec-kernel",
    "property": [],
    "container_format": "aki",
    "min_ram": 0,
    "disk_format": "aki",
    "properties": [],
    "owner": "f72690e85b2a4ff095f50b7fad99429a",
    "protected": False,
    "checksum": "836c69cbcd1dc4f225daedbab6edc7c7",
    "min_disk": 0,
    "is_public": False,
    "size": 4969360,
    "id": "d00ea383-a1fa-48d3-b56c-880093730b54",
    "description": "",
}
_WORDS = st.sampled_from(
    ["image", "metadef", "search", "index", "create", "update", "delete"]
    + ["refresh", "name", "size", "tags", "properties", "members", "id"]
    + ["created_at", "visibility", "stores", "owner", "is_public"]
)
_VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=8)
    | _WORDS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(_WORDS, inner, max_size=3)
    ),
    max_leaves=6,
)
_ACTIONS = st.fixed_dictionaries(
    {"data": st.dictionaries(_WORDS, _VALUES, max_size=3)},
    optional=dict.fromkeys(("action", "type", "id"), _WORDS | _VALUES),
)


class IndexApiTest(mirror_case.MirrorTestCase):
    CLOUD = {
        "conf": {
            "catalog": {**mirror_case.NO_RECONCILING, "index_in_api": False}
        }
    }

    def send(self, *actions, caller=None):
        body = {"default_index": "search", "default_type": "image"}
        body["actions"] = actions
        return (caller or self.admin).post("/v2/index", json=body)

    def name_of(self, image_id):
        return (self.indexed(image_id) or {}).get("name")

    def test_example_of_the_specification(self):
        updated = "75fbdd4c-3e5b-4552-8950-9bb5262babcd"
        deleted = "95467ea8-dd34-4bdd-8a6a-f52e47ee9bce"
        for image_id in (updated, deleted):
            self.alice.create_image(id=image_id, name="cirros", colour="red")
            self.send({"action": "refresh", "id": image_id})
        where = {"index": "search", "type": "image"}
        change = {"name": "cirros x86", "status": "inactive"}

        answer = self.send(
            {
                "action": "create",
                **where,
                "id": _KERNEL["id"],
                "data": _KERNEL,
            },
            {"action": "update", **where, "id": updated, "data": change},
            {"action": "delete", **where, "id": deleted},
        )
        self.assertEqual(200, answer.status_code)
        self.assertEqual(
            [3, 0, []],
            [answer.json()[k] for k in ("success", "failed", "errors")],
        )
        (created,) = mirror_case.hits(self.admin, _KERNEL["id"])
        self.assertEqual(_KERNEL["name"], created["name"])
        self.assertEqual([], mirror_case.hits(self.bob, _KERNEL["id"]))
        self.assertEqual("cirros x86", self.name_of(updated))
        self.assertEqual("red", self.indexed(updated)["colour"])
        self.assertIsNone(self.document(deleted))

        # An indexer with another prefix must leave the changes to a right one.
        options = {"catalog": {"index_prefix": "other"}}
        astray = self.cloud.add_node(start=False, conf=options)
        indexer = self.spawn(
            "astray", astray.command("glance-catalog-indexer")
        )
        self.wait_for(lambda: "another index_prefix" in indexer.read_log())
        indexer.stop()

        indexer = self.spawn(
            "indexer", self.cloud.node.command("glance-catalog-indexer")
        )
        self.assert_converges(updated)
        self.assert_converges(deleted)
        self.assertIn("not listening", indexer.read_log())
        self.assertEqual(_KERNEL["name"], self.name_of(_KERNEL["id"]))

    def test_status_follows_the_actions(self):
        create = {"action": "create", "data": {"name": "no id"}}
        answer = self.send(create, create)
        self.assertEqual(201, answer.status_code)
        first, second = answer.json()["ids"]

        answer = self.send(
            {**create, "id": first},
            {"action": "update", "id": "unknown", "data": {"name": "x"}},
            {"id": second, "data": {"name": "a"}},
            {"action": "update", "id": second, "data": {"min_ram": 5}},
        )
        self.assertEqual(200, answer.status_code)
        self.assertEqual(
            [(0, 409), (1, 404)],
            [(e["position"], e["status"]) for e in answer.json()["errors"]],
        )
        merged = self.indexed(second)
        self.assertEqual(("a", 5), (merged["name"], merged["min_ram"]))

        answer = self.send(
            *({"action": "delete", "id": i} for i in (first, second))
        )
        self.assertEqual((204, b""), (answer.status_code, answer.content))
        self.assertIsNone(self.document(first))

    def test_malformed_batch_is_named_and_changes_nothing(self):
        good = {"id": str(uuid.uuid4()), "data": {"name": "good"}}
        for bad, named in (
            ({"action": "upsert", "id": "a"}, "actions[1].action"),
            ({"action": "update", "id": "a", "script": "x"}, "scripts"),
            ({"action": "update", "data": {"name": "x"}}, "actions[1].id"),
            ({"action": "create"}, "actions[1].data"),
            ({**good, "index": "other"}, "actions[1].index"),
            ({**good, "type": "volume"}, "'volume' is unknown"),
            ({**good, "type": "*"}, "one type"),
            ({**good, "id": "x" * 513}, "512 bytes"),
            ({**good, "routing": "x"}, "'routing'"),
            ({"data": {"size": "large"}}, "size"),
            ({"data": {"visibility": "private", "is_public": True}}, "agree"),
            ({"data": {"created_at": "2026-01-01-05:00"}}, "ISO 8601"),
            ({"data": {"members": 0}}, "members"),
            (
                {
                    "data": {
                        "properties": [{"name": "a", "value": v} for v in "12"]
                    }
                },
                "each name once",
            ),
            ("delete", "must be an object"),
        ):
            answer = self.send(good, bad)
            self.assertEqual(400, answer.status_code, bad)
            self.assertIn(named, answer.json()["error"]["message"])
        self.assertEqual(400, self.send().status_code)
        self.assertEqual(400, self.send(*[good] * 1001).status_code)
        self.assertIsNone(self.document(good["id"]))
        self.assertEqual(1000, self.send(*[good] * 1000).json()["success"])

    def test_id_in_upper_case_stands_for_the_image(self):
        image_id = self.alice.create_image(name="real")["id"]
        self.send({"action": "refresh", "id": image_id.upper()})
        self.assertEqual("real", self.name_of(image_id))
        self.send({"id": image_id.upper(), "data": {"name": "written"}})
        self.assertEqual("written", self.name_of(image_id))
        self.assertIsNone(self.document(image_id.upper()))

    def test_only_admins_may_write(self):
        action = {"id": "mine", "data": {"name": "x"}}
        self.assertEqual(403, self.send(action, caller=self.alice).status_code)
        self.assertIsNone(self.document("mine"))

    @hypothesis.settings(
        max_examples=150,
        deadline=None,
        derandomize=True,
        database=None,
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(st.lists(_ACTIONS, min_size=1, max_size=2))
    def test_no_batch_gives_500_or_breaks_search(self, actions):
        answer = self.send(*actions)
        self.assertIn(answer.status_code, (200, 201, 204, 400), answer.text)
        if answer.status_code in (200, 201):
            query = {"ids": {"values": answer.json()["ids"]}}
            self.admin.ok("POST", "/v2/search", json={"query": query})
