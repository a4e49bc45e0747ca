"""Folded builds, and loose search on indexes that release 1.0 wrote."""

import json
import pathlib
import tempfile

from glance_catalog.engine import stamps
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.search import search_case
from glance_catalog.tests.functional.search import test_language
from glance_catalog.tests.functional.search import test_loose
from glance_catalog.tests.unit import released

_image = search_case.image

JAMMY_BUILDS = [
    "Ubuntu 22.04",
    "Ubuntu 22.04 (20240705)",
    "ubuntu-22.04-20240514",
]
BUILDS = [
    _image(JAMMY_BUILDS[0], created_at="2023-01-01", size=5),
    _image(JAMMY_BUILDS[1], created_at="2024-07-05", size=1, tags=["kept"]),
    _image(JAMMY_BUILDS[2], created_at="2024-05-14", size=9, tags=["kept"]),
    _image("Ubuntu 22.04 20250101", visibility="private"),
    _image("Ubuntu 22.04 20240101", owner="squatter", size=2),
    _image("Ubuntu 22.04 20240102", architecture="aarch64", size=3),
    _image("Ubuntu 22.04 Minimal", size=4),
    _image("Debian 12", status="deactivated"),
    _image("Debian 12 2024-01-01", size=6),
    _image("Rocky 9", visibility="community"),
    _image("Rocky_9_prev", size=7),
    _image(None, "one", size=8),
    _image(None, "two", size=10),
]
#: The name of each row and the number of its builds, by size.
ROWS = [
    ("Ubuntu 22.04 20240101", 1),
    ("Ubuntu 22.04 20240102", 1),
    ("Ubuntu 22.04 Minimal", 1),
    ("Ubuntu 22.04", 3),
    ("Debian 12 2024-01-01", 2),
    ("Rocky_9_prev", 2),
    (None, 1),
    (None, 1),
]


def _rows(hits):
    return [(hit["_source"]["name"], hit["builds"]["count"]) for hit in hits]


class FoldingChecks:
    def latest(self, caller=None, **body):
        body = {"latest": True, "visibility": "all", "size": 100, **body}
        return self.search(caller, **body)["hits"]

    def check_folding(self):
        found = self.latest(sort="size")
        self.assertEqual(ROWS, _rows(found["hits"]))
        self.assertEqual(len(ROWS), found["total"])
        key = found["hits"][3]["builds"]["key"]
        builds = self.ranked(builds_of=key, loose=True)
        self.assertCountEqual(JAMMY_BUILDS, builds)
        ticked = self.latest(post_filter={"term": {"tags": "kept"}})
        self.assertEqual([(JAMMY_BUILDS[1], 2)], _rows(ticked["hits"]))
        return builds

    def check_small_pages(self):
        answer = self.alice.ok(
            "POST",
            "/v2/search",
            json={"type": "image", "latest": True, "visibility": "all"},
            headers={"X-Without": "large pages"},
        )
        self.assertCountEqual(ROWS, _rows(answer["hits"]["hits"]))


class LatestTests(FoldingChecks):
    def test_latest_folds_the_builds_of_one_owner_and_architecture(self):
        self.load(BUILDS)
        self.assertEqual(JAMMY_BUILDS, self.check_folding())
        self.assertEqual(len(ROWS), self.latest(size=0)["total"])
        found = self.latest(q="ubuntu 22.04 20240514", loose=True)
        self.assertEqual([(JAMMY_BUILDS[2], 1)], _rows(found["hits"]))
        tags = {"terms": {"field": "tags"}}
        self.assertEqual([("kept", 2)], self.counts(tags, latest=True))
        self.assertRefused("builds_of", builds_of="Ubuntu 22.04")

    def test_latest_pages_reach_each_row_once_in_any_order(self):
        self.load(BUILDS)
        for sort in (None, "name:desc", "created_at"):
            keys = {"sort": sort, "loose": True}
            whole = self.latest(**keys)["hits"]
            self.assertCountEqual(ROWS, _rows(whole))
            by_offset, by_cursor, after = [], [], None
            for start in range(0, len(ROWS), 3):
                by_offset += self.latest(size=3, offset=start, **keys)["hits"]
                page = self.latest(size=3, search_after=after, **keys)
                by_cursor += page["hits"]
                after = by_cursor[-1]["sort"]
            self.assertEqual(whole, by_offset)
            self.assertEqual(whole, by_cursor)

    def test_latest_reads_families_page_by_page(self):
        self.load(BUILDS)
        self.check_small_pages()

    def test_latest_shows_the_next_build_if_the_best_is_gone(self):
        self.load(BUILDS)
        self.forget_world()
        self.cloud.sql(
            "UPDATE images SET visibility = 'private' WHERE id = :id",
            id=BUILDS[0]["id"],
        )
        self.assertIn((JAMMY_BUILDS[1], 2), _rows(self.latest()["hits"]))


class OlderIndexTests(FoldingChecks):
    def build_without(self, missing, images):
        self.addCleanup(self.build, [])
        self.store(images)
        self.cloud.sql("DELETE FROM catalog_journal")
        self.admin.ok("POST", "/rebuild", headers={"X-Without": missing})

    def count_properties(self):
        biggest = {"top": {"max": {"field": "cores"}}}
        version = {"terms": {"field": "os_version"}, "aggs": biggest}
        distro = {"field": "properties.os_distro", "missing": "-"}
        return (
            self.aggregate({"terms": distro, "aggs": {"version": version}}),
            self.facets(fields="os_distro,os_version,architecture"),
        )

    def test_properties_are_counted_alike_with_and_without_copies(self):
        self.load(test_language.IMAGES)
        today = self.count_properties()
        for missing in ("format 2", "derived values"):
            self.build_without(missing, test_language.IMAGES)
            self.assertEqual(today, self.count_properties(), missing)

        # Now one image has the copies, and the others do not.
        self.forget_world()
        self.alice.create_image(os_distro="rhel")
        self.assertEqual(
            [("rhel", 2), ("ubuntu", 2), ("debian", 1)],
            self.counts({"terms": {"field": "os_distro"}}, fresh=True),
        )

    @depths.extended
    def test_index_of_format_1_answers_until_it_is_rebuilt(self):
        exact = {
            "q": "ubuntu 22.04",
            "sort": "_score,name",
            "aggs": {"it": {"terms": {"field": "tags"}}},
        }
        self.load(test_loose.CATALOG)
        today = self.search(**exact) | {"took": 0}

        self.build_without("format 2", test_loose.CATALOG)
        [index] = [i for i in self.cloud.indexes() if "-image-" in i]
        mapped = self.cloud.engine("GET", f"/{index}/_mapping").json()[index]
        sample = pathlib.Path(released.__file__).with_name("1.0.json")
        stored = json.loads(sample.read_text())["mappings"]["properties"]
        keys = mapped["mappings"]["properties"].keys()
        self.assertEqual(stored.keys(), keys - stamps.MAPPING.keys())
        self.assertEqual(today, self.search(**exact) | {"took": 0})
        self.check_what_texts_find()
        status = self.cloud.manage("catalog", "status", check=False)
        self.assertIn("built by another release", status.stdout)

        # These are written into the old index, as changes.
        self.load(BUILDS)
        self.check_folding()
        self.check_small_pages()

    @depths.extended
    def test_images_that_release_1_0_wrote_into_a_new_index_are_folded(self):
        self.build_without("derived values", BUILDS)
        self.check_folding()

    @depths.extended
    def test_images_that_release_1_0_wrote_into_a_new_index_are_mended(self):
        self.build_without("derived values", test_loose.CATALOG)
        self.cloud.manage("catalog", "verify", "--repair", check=False)
        self.assertFinds(
            [test_loose.ROCKY], q="rocky 9", loose=True, fresh=True
        )


class OperatorsChoicesTest(FoldingChecks, search_case.SearchTestCase):
    """Several shards, protected properties, and synonyms of its own."""

    @classmethod
    def cloud_options(cls):
        folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        synonyms = pathlib.Path(folder, "synonyms.txt")
        synonyms.write_text("walrus, rocky 9\nbroken =>\n")
        options = super().cloud_options()
        options["conf"]["catalog"] |= {
            "index_shards": 3,
            "search_synonyms_file": synonyms,
        }
        options["protections"] = options["protections"].replace(
            "^secret_", "^hw_architecture|^os_distro"
        )
        return options

    def test_protected_architecture_does_not_show_in_the_folding(self):
        answers = []
        for kind in ("x86_64", "aarch64"):
            self.load(
                [
                    _image("Alma 9", hw_architecture="x86_64"),
                    _image("Alma 9 20240101", hw_architecture=kind),
                ]
            )
            answers.append(self.latest())
        self.assertEqual(answers[0], answers[1])
        self.assertEqual([("Alma 9", 2)], _rows(answers[1]["hits"]))
        self.assertEqual(2, self.latest(self.admin)["total"])

    @depths.extended
    def test_hidden_owners_neither_show_nor_displace_one_another(self):
        hiding = {"resource_plugin:image": {"admin_only_fields": "owner"}}
        node = self.cloud.add_node(conf=hiding)
        self.addCleanup(node.kill)
        names = ["Alma 9", "Alma 9 20240101"]
        for owner in ("squatter", "vendor"):
            self.load(
                [
                    _image(names[0], owner=owner),
                    _image(names[1], owner="vendor"),
                ]
            )
            found = self.latest(node.api("alice"), sort="name")
            self.assertEqual([(n, 1) for n in names], _rows(found["hits"]))

    def test_protected_property_is_not_counted_in_its_copy(self):
        self.load([_image("Alma 9", os_distro="alma")])
        distro = {"terms": {"field": "os_distro"}}
        self.assertEqual([("alma", 1)], self.counts(distro, self.admin))
        self.assertEqual([], self.counts(distro))
        facet = self.facets(fields="os_distro")["os_distro"]
        self.assertEqual([], facet["options"])

    def test_builds_on_different_shards_are_folded(self):
        self.load(
            [
                _image(f"Fedora {release}{day}")
                for release in range(20, 40)
                for day in ("", " 20240101")
            ]
        )
        self.assertCountEqual(
            [(f"Fedora {release}", 2) for release in range(20, 40)],
            _rows(self.latest(self.admin)["hits"]),
        )

    def test_synonyms_add_to_the_shipped_ones(self):
        self.load(test_loose.CATALOG)
        self.assertFinds([test_loose.ROCKY], q="walrus", loose=True)
        self.assertFinds([test_loose.BUSTER], q="buster", loose=True)
        self.assertIn("Line 2 of", self.cloud.node.read_log())
