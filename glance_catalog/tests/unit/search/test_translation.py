"""Users' queries become engine queries that name only what they may see."""

import testtools

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import jsontext
from glance_catalog.search import joins
from glance_catalog.search.parsing import limits
from glance_catalog.search.query import clauses
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.tests.fixtures import widgets


def translate(query, **caller):
    return query_dsl.translate(widgets.query_builder(**caller), "query", query)


def words_of(query):
    return set(jsontext.walk(query, 100))


def scored(query, score=1.0):
    return {"constant_score": {"filter": query, "boost": score}}


class TranslationTest(testtools.TestCase):
    def assert_refused(self, code, text, query):
        error = self.assertRaises(errors.BadRequest, translate, query)
        self.assertEqual(code, error.code)
        self.assertIn(text, error.message)

    def test_term_names_the_stored_field_and_has_a_constant_score(self):
        self.assertEqual(
            scored({"term": {widgets.key("size"): 5}}),
            translate({"term": {"size": "5"}}),
        )

    def test_boosts_multiply_on_the_way_down(self):
        inner = {"match_all": {"boost": 3}}
        self.assertEqual(
            {"bool": {"must": [scored(clauses.EVERYTHING, 6)]}},
            translate({"bool": {"must": inner, "boost": 2}}),
        )

    def test_old_and_new_spellings_of_a_range_agree(self):
        old = {"from": 1, "to": 9, "include_upper": False}
        new = translate({"range": {"size": {"gte": 1, "lt": 9}}})
        self.assertEqual(new, translate({"range": {"size": old}}))
        self.assertNotEqual(
            new, translate({"range": {"size": {"gte": 1, "lte": 9}}})
        )

    def test_undeclared_field_is_sought_among_the_pairs_by_its_name(self):
        nested = translate({"term": {"colour": "red"}})["nested"]
        self.assertEqual("pairs", nested["path"])
        self.assertEqual(
            [{"term": {"pairs.name": "colour"}}],
            nested["query"]["bool"]["filter"],
        )

    def test_wildcards_in_a_prefix_stay_text(self):
        found = translate({"prefix": {"owner": "a*?"}})
        self.assertIn(r"a\*\?*", words_of(found))

    def test_field_for_admins_is_in_no_query_of_a_member(self):
        for query in (
            {"term": {"cost": 5}},
            {"range": {"cost": {"gt": 1}}},
            {"exists": {"field": "co*"}},
            {"query_string": {"query": "cost:5"}},
            {"multi_match": {"query": "5", "fields": ["cost", "name"]}},
        ):
            key = widgets.key("cost")
            self.assertIn(key, words_of(translate(query, is_admin=True)))
            self.assertNotIn(key, words_of(translate(query)))

    def test_access_filter_may_use_a_field_for_admins(self):
        found = translate({"term": {"cost": 5}}, trusted=True)
        self.assertIn(widgets.key("cost"), words_of(found))

    def test_access_filter_without_a_project_matches_nothing(self):
        self.assertEqual(
            clauses.NOTHING, translate({"term": {"owner": None}}, trusted=True)
        )
        self.assertRaises(
            errors.BadRequest, translate, {"bool": {}}, trusted=True
        )

    def test_what_is_not_offered_is_named(self):
        for name, query in (
            ("script", {"script": {"script": "1"}}),
            ("rewrite", {"prefix": {"id": {"value": "a", "rewrite": "x"}}}),
        ):
            self.assert_refused(error_codes.QUERY_UNSUPPORTED, name, query)

    def test_fault_is_named_by_its_path(self):
        self.assert_refused(
            error_codes.QUERY_INVALID,
            "query.bool.must[1].terms['id']",
            {"bool": {"must": [{"match_all": {}}, {"terms": {"id": "a"}}]}},
        )

    def test_clauses_are_taken_up_to_the_limit(self):
        def either(count):
            return {"bool": {"should": [{"match_all": {}}] * count}}

        found = translate(either(limits.CLAUSES))
        self.assertEqual(limits.CLAUSES, clauses.count(found))
        self.assert_refused(
            error_codes.QUERY_OVER_LIMIT, "clauses", either(limits.CLAUSES + 1)
        )

    def test_join_is_found_wherever_a_request_takes_a_query(self):
        join = {"has_child": {"type": "note", "query": {"match_all": {}}}}
        self.assertTrue(joins.are_in({"query": {"bool": {"must": [join]}}}))
        self.assertTrue(joins.are_in({"aggs": {"a": {"filter": join}}}))
        self.assertFalse(joins.are_in({"q": "the 'has_child' query"}))
