"""A search covers what Glance would list, also while the index is behind."""

import itertools
import json
import random

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.search import search_case

_CALLERS = (
    *("alice", "alpha_reader", "alpha_admin", "alpha_guest", "bob", "admin"),
    *("unscoped", "domain_admin", "domain_reader"),
    *("system_admin", "system_reader"),
)
_SCOPES = (
    {},
    {"os_hidden": "true"},
    {"member_status": "pending"},
    {"member_status": "rejected", "visibility": "shared"},
    {"member_status": "all", "visibility": "all"},
    {"visibility": "community"},
    {"visibility": "private"},
)


class ScopeTest(search_case.SearchTestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.stock = cls.cloud.add_node(plugin=False)

    def random_catalog(self, seed):
        rng = random.Random(seed)
        projects = (self.project, self.bob.user.project_id, "stranger")
        answers = ("accepted", "pending", "rejected")
        return [
            search_case.image(
                f"image {number}",
                owner=rng.choice(
                    (*projects, self.admin.user.project_id, None)
                ),
                visibility=rng.choice(
                    ("public", "community", "private", "shared", "shared")
                ),
                status=rng.choice(
                    ("active", "queued", "deactivated", "killed")
                ),
                os_hidden=rng.random() < 0.2,
                disk_format=rng.choice(("raw", "iso")),
                members={
                    p: rng.choice(answers) for p in rng.sample(projects, 2)
                },
            )
            for number in range(30)
        ]

    def assertSameAsStock(self, who, scope):
        listed = self.stock.api(who).get(
            "/v2/images", params={**scope, "limit": 100}
        )
        found = self.cloud.api(who).post(
            "/v2/search", json={"type": "image", "size": 100, **scope}
        )
        where = f"{who} {scope}"
        self.assertEqual(listed.status_code, found.status_code, where)
        if not listed.ok:
            return None
        expected = sorted(image["id"] for image in listed.json()["images"])
        hits = found.json()["hits"]
        self.assertEqual(
            expected, sorted(h["_id"] for h in hits["hits"]), where
        )
        self.assertEqual(len(expected), hits["total"], where)
        return expected

    def test_match_all_is_stock_glances_list(self):
        seen = []
        for seed, scopes in ((1, _SCOPES), (2, _SCOPES[::4])):
            self.load(self.random_catalog(seed))
            for who, scope in itertools.product(_CALLERS, scopes):
                seen.append(self.assertSameAsStock(who, scope))
        self.assertIn(None, seen)
        self.assertGreater(len({str(ids) for ids in seen}), 15)

    def test_visibility_takes_the_operators_of_listings(self):
        self.load(self.random_catalog(1))
        for given in (
            "in:public,community",
            "nin:public,shared",
            "neq:public",
        ):
            listed = self.alice.ok(
                "GET", "/v2/images", params={"visibility": given, "limit": 99}
            )
            names = [image["name"] for image in listed["images"]]
            self.assertNotEqual([], names)
            self.assertFinds(names, visibility=given)

    def test_all_projects_false_makes_an_admin_a_user_of_its_project(self):
        self.load(self.random_catalog(1))
        admin = self.cloud.api("alpha_admin")
        self.assertFinds(self.ranked(), None, admin, all_projects=False)
        self.assertGreater(len(self.ranked(None, admin)), len(self.ranked()))

    def test_an_operators_get_image_rule_holds_for_hits_and_counts(self):
        self.load(self.random_catalog(1))
        formats = {"terms": {"field": "disk_format"}}
        self.assertEqual(2, len(self.counts(formats)))
        self.use_policy({"get_image": "'raw':%(disk_format)s"})
        raw = self.assertSameAsStock("alice", {})
        self.assertEqual([("raw", len(raw))], self.counts(formats))
        self.assertEqual(["raw"], self.suggested("", field="disk_format"))

    def test_get_images_refuses_the_type_and_leaves_the_others(self):
        self.load(self.random_catalog(1))
        self.use_policy({"get_images": "role:admin"})
        self.assertIsNone(self.assertSameAsStock("alice", {}))
        self.assertFinds([], type="_all")
        plugins = self.alice.ok("GET", "/v2/search/plugins")["plugins"]
        self.assertNotIn("image", [plugin["type"] for plugin in plugins])

    def test_search_after_goes_past_ten_thousand_hits(self):
        notes = [
            {"id": f"{number:05}", "project": self.project, "size": "same"}
            for number in range(10_050)
        ]
        self.addCleanup(self.build, [])
        self.build([], notes)
        found, after = [], None
        for _ in range(3):
            hits = self.search(
                type="note",
                sort="size",
                size=5000,
                search_after=after,
                _source=False,
            )["hits"]
            self.assertEqual(len(notes), hits["total"])
            found += [hit["_id"] for hit in hits["hits"]]
            after = hits["hits"][-1]["sort"]
        self.assertEqual([note["id"] for note in notes], found)

    def test_query_within_every_other_limit_cannot_keep_a_worker(self):
        slow = {"query_string": {"query": "id:a" + " ," * 2040}}
        query = {"bool": {"should": [slow] * 250}}
        self.assertRefused("processor time", query=query)

    def test_requests_as_people_send_them(self):
        self.load([search_case.image("Débian 12"), search_case.image("other")])
        body = '{"q": "débian"}'
        for target, data in (
            ("/v2/search?q=d%C3%A9bian+12&type=image&type=note&limit=1", None),
            ("/v2/search", body.encode("utf-8-sig")),
            ("/v2/search?_source=name", body.encode("utf-16")),
        ):
            status, _, answer = self.alice.raw("GET", target, data)
            self.assertEqual(200, status, answer)
            self.assertEqual(1, json.loads(answer)["hits"]["total"])
        for method, target, data, expected in (
            ("GET", "/v2/search", None, 400),
            ("GET", "/v2/search?q=%FF", None, 400),
            ("GET", "/v2/search?q=a&q=b", None, 400),
            ("GET", "/v2/search?query=NaN", None, 400),
            ("GET", "/v2/search/suggest", None, 400),
            ("POST", "/v2/search?q=a", body.encode(), 400),
            ("POST", "/v2/search", b'{"q": "\\ud800"}', 400),
            ("POST", "/v2/search", b"[]", 400),
            ("HEAD", "/v2/search", None, 501),
        ):
            status, _, _ = self.alice.raw(method, target, data)
            self.assertEqual(expected, status, f"{method} {target} {data}")
        status, headers, _ = self.alice.raw("DELETE", "/v2/search")
        self.assertEqual((405, "GET, POST"), (status, headers["Allow"]))


@depths.extended
class StoppedIndexingTest(search_case.SearchTestCase):
    CLOUD = {
        "conf": {"catalog": {"index_in_api": False, "search_max_withheld": 3}},
    }
    NAMES = ("privatised", "unshared", "deleted", "unnoticed", "kept")

    def traces(self, without=""):
        """Return the names that each kind of answer gives away."""
        self.alice.headers["X-Without"] = without
        try:
            answers = {
                "counts": self.counts({"terms": {"field": "name"}}),
                "facets": self.facets(),
                "suggestions": [self.suggested(n[:3]) for n in self.NAMES],
                "hits": self.search(),
            }
        finally:
            del self.alice.headers["X-Without"]
        return {
            kind: {name for name in self.NAMES if name in str(answer)}
            for kind, answer in answers.items()
        }

    def test_what_glance_hides_is_gone_as_soon_as_it_has_answered(self):
        shared = {
            "owner": self.bob.user.project_id,
            "visibility": "shared",
            "members": {self.project: "accepted"},
        }
        images = [search_case.image(n, tags=[n], **shared) for n in self.NAMES]
        private, unshared, deleted, unnoticed, kept = (i["id"] for i in images)
        self.build(images)

        def everywhere(*names):
            kinds = ("counts", "facets", "suggestions", "hits")
            return dict.fromkeys(kinds, set(names))

        self.assertEqual(everywhere(*self.NAMES), self.traces())
        self.bob.update_image(private, visibility="private")
        self.bob.ok("DELETE", f"/v2/images/{unshared}/members/{self.project}")
        self.bob.ok("DELETE", f"/v2/images/{deleted}")
        self.assertEqual(everywhere("unnoticed", "kept"), self.traces())
        self.assertEqual(4, self.search(self.bob)["hits"]["total"])
        self.assertEqual(set(self.NAMES), self.traces("pending ids")["counts"])

        # A change that missed the journal is caught by the check of hits.
        self.cloud.sql(
            "UPDATE images SET visibility = 'private' WHERE id = :id",
            id=unnoticed,
        )
        self.assertIn("unnoticed", self.traces("hit check")["hits"])
        hits = self.search()["hits"]
        self.assertEqual([kept], [hit["_id"] for hit in hits["hits"]])
        self.assertEqual(1, hits["total"])

        # That journalled it, which is one more than search may withhold.
        behind = self.alice.post("/v2/search", json={})
        self.assertEqual(503, behind.status_code)
        self.assertIn("too far behind", behind.text)

    def test_what_an_operators_rule_hid_does_not_count_once_it_is_gone(self):
        owner = self.bob.user.project_id
        image = search_case.image("embargoed", owner=owner, min_ram=1)
        self.build([image])
        self.use_policy({"get_image": "'0':%(min_ram)s or role:admin"})
        self.admin.update_image(image["id"], name="released", min_ram=0)
        self.assertEqual("released", self.alice.image(image["id"])["name"])
        self.assertFinds([], q="embargoed")
        self.assertEqual([], self.counts({"terms": {"field": "name"}}))

    def test_changed_rules_hold_before_the_index_is_rebuilt(self):
        note = {"id": "1", "project": self.project, "name": "two"}
        # More names than may be listed, but none that alice may read.
        crowd = {f"colour{number}": "" for number in range(10_001)}
        self.build(
            [
                search_case.image(
                    "one", secret_a="opened", colour="closed", **crowd
                )
            ],
            [note | {"size": "closed", "host:name": "kept"}],
        )
        self.assertFinds(["one", "two"], q="closed", type="_all")

        def restart(protections, hidden):
            options = {"resource_plugin:note": {"admin_only_fields": hidden}}
            self.cloud.node.restart(protections=protections, conf=options)

        self.addCleanup(restart, search_case.PROTECTIONS, None)
        restart(search_case.PROTECTIONS.replace("^secret_", "^colour"), "si*")
        for text in ("closed", "colour:closed", "size:closed OR kept"):
            self.assertFinds([], q=text, type="_all")
        for text in ("opened", "secret_a:opened"):
            self.assertFinds(["one"], q=text)
        answers = [self.facets(), self.search(type="_all")]
        self.assertNotIn("closed", str(answers))
