"""Filters are spelled and translated without losing a character."""

import functools

import hypothesis
from hypothesis import strategies as st
import testtools

from glance_catalog import client
from glance_catalog.client import filters
from glance_catalog.client import ordering


def _clause(field, text):
    (clause,) = filters.search_keys([(field, text)])["query"]["bool"]["filter"]
    return clause


class FiltersTest(testtools.TestCase):
    @hypothesis.settings(derandomize=True, deadline=None, database=None)
    @hypothesis.given(st.lists(st.text('a,"\\nr\n\r: '), min_size=1))
    def test_any_values_survive_quoting(self, values):
        self.assertEqual(
            {"terms": {"f": values}}, _clause("f", filters.one_of(values))
        )

    def test_an_unknown_prefix_is_part_of_the_value(self):
        self.assertEqual({"term": {"f": "a:b"}}, _clause("f", "a:b"))
        self.assertEqual({"term": {"f": "in"}}, _clause("f", "in"))
        self.assertEqual({"term": {"f": "in:x"}}, _clause("f", "eq:in:x"))

    def test_lists_repeat_the_key_and_none_is_left_out(self):
        self.assertEqual(
            [("tag", "a"), ("tag", "b"), ("protected", "true"), ("size", "0")],
            filters.pairs(
                {"tag": ["a", "b"], "protected": True, "size": 0, "x": None}
            ),
        )

    def test_lists_are_read_as_a_listing_reads_them(self):
        for text, values in (
            ("in:a,b,", ["a", "b"]),
            ("in:a,,b", ["a", "", "b"]),
            ("in:", []),
        ):
            self.assertEqual({"terms": {"f": values}}, _clause("f", text))

    def test_exists_takes_true_or_false(self):
        present = {"exists": {"field": "f"}}
        self.assertEqual(present, _clause("f", "exists:true"))
        self.assertEqual(
            {"bool": {"must_not": [present]}}, _clause("f", "exists:false")
        )
        self.assertEqual({"term": {"f": "exists:x"}}, _clause("f", "exists:x"))

    def test_regions_are_merged_with_images_that_lack_a_property_last(self):
        images = [{}, {"a:b": "B"}, {"a:b": "a"}]
        for way, expected in (("asc", [2, 1, 0]), ("desc", [1, 2, 0])):
            compare = functools.partial(
                ordering.compare_images, f"properties.a:b:{way}"
            )
            merged = sorted(images, key=functools.cmp_to_key(compare))
            self.assertEqual(expected, list(map(images.index, merged)))

    def test_scope_is_not_a_condition(self):
        self.assertEqual(
            {"visibility": "community"},
            filters.search_keys([("visibility", "community")]),
        )

    def test_what_search_would_misread_is_refused(self):
        for pairs in (
            [("f", 'in:a,"b')],
            [("f", 'eq:"abc')],
            [("name", "regex:a.*")],
            [("size_min", "1")],
            [("min_ram_max", "1")],
            [("tags-any", "a,b")],
            [("visibility", "public"), ("visibility", "private")],
        ):
            error = self.assertRaises(
                client.ClientError, filters.search_keys, pairs
            )
            self.assertIn(pairs[0][0], str(error))
