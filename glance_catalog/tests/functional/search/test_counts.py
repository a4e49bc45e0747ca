"""Tests of aggregations, facets and suggestions, to be run on each engine."""

import json

from glance_catalog.tests.fixtures.search import search_case
from glance_catalog.tests.functional.search import test_language


def _terms(field, aggs=None, **options):
    return {"terms": {"field": field, **options}, "aggs": aggs}


def _options(facet):
    return [(each["key"], each["doc_count"]) for each in facet["options"]]


class CountTests:
    def test_buckets_count_images(self):
        self.load(test_language.IMAGES)
        cuts = [{"from": 10, "key": "many"}, {"to": 10}]
        spring = [{"from": "2024-03", "to": "2024-04", "key": "march"}]
        biggest = {"top": {"max": {"field": "cores"}}}
        for aggregation, expected in (
            (_terms("disk_format"), [("raw", 6), ("qcow2", 2)]),
            (_terms("tags", size=2), [("lts", 2), ("Prod-EU", 1)]),
            (_terms("tags", min_doc_count=2), [("lts", 2)]),
            (
                _terms("tags", include="[lu].*", exclude=["lts"]),
                [("ubuntu", 1)],
            ),
            (_terms("name", size=1), [(test_language.DEBIAN, 1)]),
            (_terms("protected"), [(0, 7), (1, 1)]),
            (
                _terms("os_distro", size=2, missing="-"),
                [("-", 4), ("ubuntu", 2)],
            ),
            (
                _terms("os_distro", order={"_key": "desc"}),
                [("ubuntu", 2), ("rhel", 1), ("debian", 1)],
            ),
            (
                _terms("os_distro", biggest, size=2, order={"top": "desc"}),
                [("rhel", 1), ("ubuntu", 2)],
            ),
            (
                _terms("properties.name", size=2),
                [("cores", 4), ("os_distro", 4)],
            ),
            (_terms("unknown"), []),
            (
                {"range": {"field": "cores", "ranges": cuts}},
                [("*-10.0", 1), ("many", 2)],
            ),
            (
                {"date_range": {"field": "created_at", "ranges": spring}},
                [("march", 1)],
            ),
            (
                {"histogram": {"field": "size", "interval": 100}},
                [(100, 1), (200, 1), (300, 0), (400, 1)],
            ),
            (
                {
                    "histogram": {
                        "field": "cores",
                        "interval": 50,
                        "min_doc_count": 1,
                    }
                },
                [(0, 2), (100, 1)],
            ),
        ):
            with self.subTest(aggregation):
                self.assertEqual(expected, self.counts(aggregation))

    def test_zone_that_cannot_be_used_is_named(self):
        self.load(test_language.IMAGES)
        # Python may know these, but no engine does.
        for zone in ("ROC", "localtime", "Factory", "right/CET"):
            steps = {"field": "created_at", "interval": "month"}
            steps["time_zone"] = zone
            aggs = {"it": {"date_histogram": steps}}
            self.assertRefused("time_zone", aggs=aggs)
        bounds = {"gte": "2024-01-01", "time_zone": "localtime"}
        self.assertRefused(
            "localtime", query={"range": {"created_at": bounds}}
        )

    def test_date_histograms_follow_the_calendar_of_a_zone(self):
        self.load(test_language.IMAGES)

        def steps(query=None, **options):
            options |= {"field": "created_at", "time_zone": "Europe/Paris"}
            found = self.aggregate({"date_histogram": options}, q=query)
            return [
                (bucket["key_as_string"], bucket["doc_count"])
                for bucket in found["buckets"]
            ]

        self.assertEqual(
            [
                ("2024-01-01T00:00:00.000+01:00", 6),
                ("2024-02-01T00:00:00.000+01:00", 0),
                ("2024-03-01T00:00:00.000+01:00", 1),
                ("2024-04-01T00:00:00.000+02:00", 1),
            ],
            steps(calendar_interval="month"),
        )
        days = [
            ("2024-03-30T00:00:00.000+01:00", 0),
            ("2024-03-31T00:00:00.000+01:00", 1),
            ("2024-04-01T00:00:00.000+02:00", 0),
            ("2024-04-02T00:00:00.000+02:00", 1),
        ]
        bounds = {"min": "2024-03-30T05:00:00"}
        for key in ("calendar_interval", "fixed_interval"):
            found = steps("size:>100", extended_bounds=bounds, **{key: "1d"})
            self.assertEqual(days, found)

    def test_metrics_and_filters_nest(self):
        self.load(test_language.IMAGES)
        inner = {
            "cores": {"stats": {"field": "cores"}},
            "size": {"avg": {"field": "size"}},
            "tags": {"cardinality": {"field": "tags"}},
            "uses": {"value_count": {"field": "tags"}},
            "unsummed": {"missing": {"field": "checksum"}},
            "big": {"filter": {"range": {"size": {"gt": 200}}}},
            "split": {
                "filters": {
                    "filters": {"nine": {"term": {"cores": 9}}},
                    "other_bucket": True,
                }
            },
            "newest": {"max": {"field": "created_at"}},
        }
        self.assertEqual(
            {
                "doc_count_error_upper_bound": 0,
                "sum_other_doc_count": 2,
                "buckets": [
                    {
                        "key": "ubuntu",
                        "doc_count": 2,
                        "cores": {
                            "count": 2,
                            "min": 9,
                            "max": 10,
                            "avg": 9.5,
                            "sum": 19,
                        },
                        "size": {"value": 175},
                        "tags": {"value": 2},
                        "uses": {"value": 3},
                        "unsummed": {"doc_count": 1},
                        "big": {"doc_count": 1},
                        "split": {
                            "buckets": {
                                "nine": {"doc_count": 1},
                                "_other_": {"doc_count": 1},
                            }
                        },
                        "newest": {
                            "value": 1711886400000,
                            "value_as_string": "2024-03-31T12:00:00.000Z",
                        },
                    }
                ],
            },
            self.aggregate(_terms("os_distro", inner, size=1)),
        )

    def test_post_filter_narrows_hits_but_not_buckets(self):
        self.load(test_language.IMAGES)
        answer = self.search(
            post_filter={"term": {"os_distro": "rhel"}},
            aggregations={"it": _terms("os_distro")},
        )
        self.assertEqual(1, answer["hits"]["total"])
        self.assertEqual(3, len(answer["aggregations"]["it"]["buckets"]))

    def test_facets_list_fields_and_custom_properties_with_counts(self):
        self.load(test_language.IMAGES)
        facets = self.facets()
        self.assertEqual({"name": "size", "type": "long"}, facets["size"])
        self.assertEqual(
            [(False, 7), (True, 1)], _options(facets["protected"])
        )
        self.assertEqual(
            [("ubuntu", 2), ("debian", 1), ("rhel", 1)],
            _options(facets["os_distro"]),
        )
        self.assertEqual([], [name for name in facets if "catalog" in name])
        self.assertNotIn("secret_key", facets)
        self.assertIn("secret_key", self.facets(self.admin))
        query = json.dumps({"term": {"tags": "lts"}})
        under = self.facets(query=query, limit_terms=1, all_projects="False")
        self.assertEqual([("lts", 2)], _options(under["tags"]))
        chosen = self.facets(fields="size,cores", q="rhel")
        self.assertEqual(
            [[(400, 1)], [("128", 1)]], list(map(_options, chosen.values()))
        )
        self.assertNotIn("options", self.facets(exclude_options=True)["tags"])

    def test_a_property_whose_name_is_taken_is_a_facet_under_properties(self):
        self.load([search_case.image("one", property="mine")])
        facet = self.facets()["properties.property"]
        self.assertEqual([("mine", 1)], _options(facet))

    def test_suggestions_complete_and_correct(self):
        self.load(test_language.IMAGES)
        for text, params, expected in (
            ("deb", {"kind": "name"}, [test_language.DEBIAN]),
            (
                "ubuntu 2",
                {"kind": "name"},
                [test_language.SERVER, test_language.UBUNTU],
            ),
            ("ubuntu 24", {"kind": "phrase"}, ["ubuntu 24.04"]),
            ("24.04 ", {"kind": "phrase"}, ["24.04 server"]),
            ("server p", {}, ["server parts"]),
            ("pró", {"kind": "tag"}, ["Prod-EU"]),
            ("OS_d", {}, ["os_distro"]),
            ("os_distro", {"kind": "value"}, ["ubuntu", "debian", "rhel"]),
            ("os_distro:r", {}, ["rhel"]),
            ("man", {}, ["many"]),
            (
                "made from <ubuntu> & S",
                {"kind": "value"},
                [test_language.DESCRIPTION],
            ),
            ("o" * 100, {}, []),
            ("q", {"field": "disk_format"}, ["qcow2"]),
            ("", {"field": "cores", "limit": 1}, ["10"]),
            ("ubunut", {}, ["ubuntu"]),
            ("ubunut 24.04 servre", {}, ["ubuntu 24.04 server"]),
            ("ubuntu", {"kind": "correction"}, []),
            ("hunter", {}, []),
            ("hunetr", {}, []),
        ):
            with self.subTest(text):
                self.assertEqual(expected, self.suggested(text, **params))
        self.assertEqual(["hunter"], self.suggested("hunetr", self.admin))

    def test_plugins_lists_the_types(self):
        plugins = self.alice.ok("GET", "/v2/search/plugins")["plugins"]
        self.assertEqual(
            [("image", None), ("metadef", None), ("note", "image")],
            [(each["type"], each.get("parent")) for each in plugins],
        )
