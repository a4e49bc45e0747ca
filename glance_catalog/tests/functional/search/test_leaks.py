"""Each known way past a filter, and hostile input, for each engine."""

import base64
import random

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.search import random_requests
from glance_catalog.tests.fixtures.search import search_case
from glance_catalog.tests.functional.search import test_language

_SEEN = search_case.image("plain", secret_word="classified", colour="red")
_HIDDEN = search_case.image(
    "undisclosed", visibility="private", colour="mauve"
)
_LOOKUP = {"index": "glance", "id": _HIDDEN["id"], "path": "name"}
_SCRIPT = {"script": {"source": "1"}}


def _aggregation(kind, **options):
    return kind, {"aggs": {"it": {kind: options}}}


def _query(kind, **options):
    return kind, {"query": {"bool": {"filter": [{kind: options}]}}}


def _key(key, value):
    return key, {key: value}


_REFUSED = {
    "global aggregation": [_aggregation("global")],
    "empty buckets": [
        (
            "min_doc_count",
            _aggregation("terms", field="name", min_doc_count=0)[1],
        )
    ],
    "background counts": [
        _aggregation("significant_terms", field="tags"),
        _aggregation("significant_text", field="name"),
    ],
    "aggregations over relations": [
        _aggregation("parent", type="note"),
        _aggregation("children", type="note"),
        _aggregation("nested", path="properties"),
        _aggregation("reverse_nested"),
    ],
    "terms lookup": [("a list", _query("terms", name=_LOOKUP)[1])],
    "stored documents": [
        _query("more_like_this", like=[{"_id": _HIDDEN["id"]}]),
        _query("percolate", field="name", **_LOOKUP),
        _query("geo_shape", name={"indexed_shape": _LOOKUP}),
    ],
    "suggesters": [_key("suggest", {"a": {"term": {"field": "name"}}})],
    "statistics": [_key("explain", True), _key("profile", True)],
    "wrapper": [_query("wrapper", query=base64.b64encode(b"{}").decode())],
    "scripts": [
        _query("script", **_SCRIPT),
        _query("script_score", **_SCRIPT),
        _query("function_score", script_score=_SCRIPT),
        ("script", _aggregation("terms", **_SCRIPT)[1]),
        ("_script", {"sort": {"_script": _SCRIPT}}),
        _key("script_fields", {"a": _SCRIPT}),
        _key("runtime_mappings", {"a": {"type": "lookup"}}),
    ],
    "values beside the source": [
        _key("collapse", {"field": "secret_word"}),
        _key("docvalue_fields", ["pairs.value"]),
        _key("stored_fields", ["*"]),
    ],
    "hits inside the answer": [
        _aggregation("top_hits"),
        _aggregation("top_metrics"),
        ("inner_hits", _query("nested", path="properties", inner_hits={})[1]),
    ],
    "beside the query": [
        _key("knn", {}),
        _key("retriever", {}),
        _key("pit", {"id": "a"}),
    ],
}
_HOSTILE = [
    *("a.b", ".", "a..b.", "_id", "_source", "catalog_id", "pairs.value"),
    *("members", "is_public", "properties", "property", "catalog:access"),
    *("visibility:public", "*", '"\\', "{{x}}", "<script>", "%s%00", "a\tb\n"),
    *(
        "İstanbul ǅ ﬁ",
        "日本語のイメージ",
        "\u202e\u0301",
        "-0",
        "1e999",
        "NaN",
    ),
    *("9" * 255, "é" * 255, "\ufdfa" * 255, "nul\0byte"),
]


class LeakTests:
    def test_what_could_get_past_the_filter_is_refused_by_name(self):
        self.load([_SEEN, _HIDDEN])
        for row, cases in _REFUSED.items():
            for mentioned, body in cases:
                with self.subTest(row):
                    self.assertRefused(mentioned, self.admin, **body)

    def test_protected_value_cannot_be_guessed(self):
        self.load([_SEEN, _HIDDEN])
        for query in (
            {"query_string": {"query": "classified"}},
            {"query_string": {"query": r"secret\*:classified"}},
            {"query_string": {"query": "_exists_:secret_word"}},
            {"simple_query_string": {"query": "class*"}},
            {"multi_match": {"query": "classified", "fields": ["*word"]}},
            {"term": {"secret_word": "classified"}},
            {"term": {"property": "secret_word_classified"}},
            {"range": {"properties.secret_word": {"lt": "d"}}},
            {"regexp": {"properties.value": "cl.*"}},
            {"fuzzy": {"secret_word": "clasified"}},
        ):
            self.assertFinds([], query)
            self.assertFinds(["plain"], query, self.admin)

    def test_protected_value_is_not_highlighted_sorted_by_or_returned(self):
        self.load([_SEEN, _HIDDEN])
        everything = {"fields": ["*", "secret_word"], "no_match_size": 99}
        guess = {"match": {"secret_word": "classified"}}
        for body in (
            {"highlight": everything},
            {"highlight": {"fields": "*", "highlight_query": guess}},
            {
                "q": "plain OR classified",
                "highlight": {"fields": "*", "require_field_match": False},
            },
            {"sort": "secret_word"},
            {"sort": "properties.value"},
            {"fields": ["secret_word", "property", "properties"]},
            {"aggs": {"it": {"terms": {"field": "properties.value"}}}},
        ):
            self.assertNotIn("classified", str(self.search(**body)))
            answer = self.search(self.admin, **body)
            for hit in answer["hits"]["hits"] if "fields" not in body else ():
                del hit["_source"]
            self.assertIn("classified", str(answer))

    def test_should_and_post_filter_do_not_widen_the_scope(self):
        self.load([_SEEN, _HIDDEN])
        theirs = {"term": {"name": "undisclosed"}}
        self.assertFinds([], {"bool": {"should": [theirs]}})
        self.assertFinds([], post_filter=theirs)
        colours = {"terms": {"field": "colour"}}
        self.assertEqual(
            [("red", 1)], self.counts(colours, post_filter=theirs)
        )

    def test_nothing_of_the_engine_shows(self):
        self.load([_SEEN, _HIDDEN])
        refused = self.alice.post(
            "/v2/search", json={"query": {"regexp": {"name": ".*a.{40}"}}}
        )
        self.assertEqual(400, refused.status_code)
        found = self.search(version=True, sort="name", _source="*")
        for text in (refused.text, str(found), str(self.facets())):
            for inner in (
                self.cloud.index_prefix,
                "f_name",
                "catalog_",
                "pairs",
            ):
                self.assertNotIn(inner, text)
        for field in ("f_name", "pairs.value", "catalog_id", "source"):
            self.assertFinds([], {"exists": {"field": field}})

    def test_whatever_glance_accepts_is_searchable_and_unchanged(self):
        self.load([_SEEN])
        self.forget_world()
        long = {
            "long": "word " * 13_000 + "very end",
            "unbroken": "é" * 32_000,
        }
        bodies = [
            {"name": text, "tags": [text], text: text} for text in _HOSTILE
        ]
        bodies.append({"name": "long", "empty": "", **long})
        made = [self.alice.create_image(**body) for body in bodies]
        self.settle()
        for image in made:
            name = image["name"]
            del image["locations"]
            tests = [{"term": {"name.raw": name}}]
            if name != "long":
                tests.append({"terms": {"tags": image["tags"]}})
                tests.append({"term": {f"properties.{name}": name}})
            else:
                tests += [{"term": {key: long[key]}} for key in long]
                tests.append({"match_phrase_prefix": {"long": "very e"}})
            hits = self.search(query={"bool": {"must": tests}})["hits"]["hits"]
            self.assertEqual([image], [hit["_source"] for hit in hits])
            self.assertIn(name, self.ranked(q=name))
        self.assertEqual(len(made) + 1, len(self.ranked(sort="long")))
        self.assertFinds(["plain"], None, self.bob)
        self.assertIn("unbroken", self.facets())

    def test_huge_values_spoil_no_highlights_or_suggestions(self):
        huge = {f"p{number}": "a " * 30_000 for number in range(3)}
        self.load([search_case.image("a", description="a b " * 500, **huge)])
        answer = self.search(q="a", highlight={"fields": "*"}, _source=False)
        marked = answer["hits"]["hits"][0]["highlight"]
        self.assertEqual(["description", "name", "p0"], sorted(marked))
        self.assertEqual(["a b"], self.suggested("a ", kind="phrase"))

    @depths.extended
    def test_garbled_requests_get_an_answer_or_a_400(self):
        self.load(test_language.IMAGES)
        source = random_requests.Generator(random.Random(11))
        statuses = set()
        for make in (source.garbled, source.syntax) * 200:
            path, body = make()
            answer = self.alice.get(path, json=body)
            self.assertIn(answer.status_code, (200, 400), f"{path} {body}")
            statuses.add(answer.status_code)
        self.assertEqual({200, 400}, statuses)
