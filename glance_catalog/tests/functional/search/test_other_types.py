"""Tests of a plugin's type beside images, to be run on each engine."""

from glance_catalog.tests.fixtures.search import search_case

_BOTH = {"type": "image,note"}
_ANY = {"match_all": {}}


class TypeTests:
    def load_notes(self):
        images = [
            search_case.image("used", size=20, min_ram=1, colour="red"),
            search_case.image("idle", size=3, min_ram=3, colour="blue"),
            search_case.image("private", visibility="private"),
        ]
        used, idle, private = (each["id"] for each in images)
        mine = {"project": self.project}
        self.notes = [
            {
                **mine,
                "id": used,
                "name": "First note",
                "image_id": used,
                "size": "large",
                "min_ram": 1.5,
                "colour": "red",
                "loose": "x",
                "host:name": "compute",
                "host:rack": {"row": "seventh"},
                "author": {"name": "Ann", "mail": "postbox", "age": 30},
                "chapters": [
                    {"title": "Alpha", "pages": 1},
                    {"title": "Alpha", "pages": 5},
                    {"title": "Beta", "pages": 9},
                ],
                "": {"a.b": [1, [True, None], {"c": 2**70}]},
            },
            {
                **mine,
                "id": "2",
                "name": "second",
                "image_id": private,
                "min_ram": "x",
            },
            {
                "project": f"not {self.project}",
                "id": "3",
                "name": "theirs",
                "image_id": idle,
            },
        ]
        self.load(images, self.notes)

    def test_fields_of_any_shape_are_searched_and_come_back_unchanged(self):
        self.load_notes()
        answer = self.search(self.admin, type="note", sort="name")
        hits = answer["hits"]["hits"]
        self.assertEqual(self.notes, [hit["_source"] for hit in hits])
        self.assertFinds(["First note", "second"], type="note")
        for text in (
            "first",
            'name.raw:"First note"',
            "author.name:ann author.age:>9",
            "beta chapters.pages:5",
            "_exists_:chapters _exists_:author",
            "min_ram:>1.2 loose:x",
        ):
            self.assertFinds(["First note"], q=text, type="note")
        for pages, names in ((9, ["First note"]), (5, [])):
            text = f"chapters.title:beta AND chapters.pages:{pages}"
            inner = {"query_string": {"query": text}}
            query = {"nested": {"path": "chapters", "query": inner}}
            self.assertFinds(names, query, **_BOTH)
        titles = {"terms": {"field": "chapters.title"}}
        self.assertEqual(
            [("Alpha", 1), ("Beta", 1)], self.counts(titles, type="note")
        )
        facets = self.facets(type="note")
        self.assertEqual(
            ["chapters.title", "size"],
            [
                n
                for n, f in facets.items()
                if "options" in f and "custom" not in f
            ],
        )
        self.assertNotIn("image_id", facets)
        self.assertRefused("doc values", type="note", sort="loose")

    def test_admin_only_fields_are_neither_seen_nor_searched(self):
        self.load_notes()
        for text in (
            "compute",
            "seventh",
            "postbox",
            r"host\:name.raw:compute",
            r"host\:rack.row:seventh",
            r"properties.host\:rack.row:seventh",
            r"_exists_:host\:rack",
            r"author.\*:postbox",
        ):
            self.assertFinds([], q=text, type="note")
            self.assertFinds(
                ["First note"], None, self.admin, q=text, type="note"
            )
        seen = str(
            [
                self.search(type="note", sort=r"host:name"),
                self.facets(type="note"),
                self.aggregate({"terms": {"field": "property"}}, type="note"),
                self.suggested("ho", type="note"),
            ]
        )
        for secret in ("host:", "compute", "seventh", "postbox"):
            self.assertNotIn(secret, seen)
        self.assertIn("host:name", self.facets(self.admin, "note"))

    def test_joins_heed_the_access_filters_of_both_types(self):
        self.load_notes()
        noted = {"has_child": {"type": "note", "query": _ANY}}
        self.assertFinds(["used"], noted)
        self.assertFinds(
            ["idle"],
            {"bool": {"must_not": noted}},
            **_BOTH,
            post_filter={"exists": {"field": "status"}},
        )
        self.assertFinds(["used", "idle", "private"], noted, self.admin)
        twice = {"type": "note", "query": _ANY, "min_children": 2}
        self.assertFinds([], {"has_child": twice})
        parented = {"has_parent": {"parent_type": "image", "query": _ANY}}
        self.assertFinds(["First note"], parented, type="note")
        self.assertRefused("the parent", query=parented)

    def test_joins_are_whole_up_to_their_limits_and_refused_past_them(self):
        image = search_case.image("used")
        # Its id sorts last, so it is on the last page of the inner search.
        ids = [*(f"-{number}" for number in range(65_535)), image["id"]]
        notes = [
            {"project": self.project, "id": "most", "image_id": ids},
            {"project": self.project, "id": "more", "image_id": "-"},
        ]
        self.load([image], notes)

        def noted(*ids):
            query = {"ids": {"values": ids}}
            return {"has_child": {"type": "note", "query": query}}

        self.assertFinds(["used"], noted("most"))
        self.assertRefused("matches in a join", query=noted("most", "more"))
        self.assertFinds([], {"bool": {"should": [noted("more")] * 4}})
        self.assertRefused(
            "joins", query={"bool": {"should": [noted("more")] * 5}}
        )

    def test_one_search_spans_types_that_disagree_on_a_field(self):
        self.load_notes()
        self.assertFinds(["First note"], q="size:large", **_BOTH)
        self.assertFinds(["used"], q="size:20", **_BOTH)
        for sort, expected in (
            ("size", ["idle", "used", "First note", "second"]),
            ("size:desc", ["used", "idle", "First note", "second"]),
            ("min_ram", ["used", "First note", "idle", "second"]),
            ("colour", ["idle", "used", "First note", "second"]),
        ):
            self.assertEqual(expected, self.ranked(sort=sort, **_BOTH))
            page = self.ranked(sort=sort, offset=1, size=2, **_BOTH)
            self.assertEqual(expected[1:3], page)
            after, walked = None, []
            for _ in range(5):
                answer = self.search(
                    sort=sort, size=1, search_after=after, **_BOTH
                )
                for hit in answer["hits"]["hits"]:
                    after = hit["sort"]
                    walked.append(hit["_source"]["name"])
            self.assertEqual(expected, walked)
        for aggregation, expected in (
            ({"terms": {"field": "size"}}, [(3, 1), (20, 1), ("large", 1)]),
            ({"terms": {"field": "colour"}}, [("red", 2), ("blue", 1)]),
            (
                {"histogram": {"field": "min_ram", "interval": 1}},
                [(1, 2), (2, 0), (3, 1)],
            ),
        ):
            self.assertEqual(expected, self.counts(aggregation, **_BOTH))
        for kind, field, value in (
            ("cardinality", "colour", 2),
            ("sum", "min_ram", 5.5),
            ("max", "size", 20),
        ):
            found = self.aggregate({kind: {"field": field}}, **_BOTH)
            self.assertEqual({"value": value}, found)
