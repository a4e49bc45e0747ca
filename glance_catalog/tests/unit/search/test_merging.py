"""The types' answers to an aggregation are merged into one."""

import testtools

from glance_catalog import errors
from glance_catalog.search.aggregations import base as aggregation_base
from glance_catalog.search.aggregations import dsl as aggregation_dsl
from glance_catalog.search.parsing import parts
from glance_catalog.tests.fixtures import widgets


def merge(aggregation, *answers):
    """Merge what the engine gave for each type, for one aggregation."""
    body = {"aggs": {"it": aggregation}}
    group = aggregation_dsl.read(parts.Part("", body, aggregation_dsl.KEYS))
    group.request(widgets.query_builder())
    named = [{group.key("it"): answer} for answer in answers]
    return group.merge(named, aggregation_base.bucket_allowance())["it"]


def buckets(counts, others=0):
    return {
        "buckets": [{"key": k, "doc_count": n} for k, n in counts.items()],
        "sum_other_doc_count": others,
        "doc_count_error_upper_bound": 0,
    }


def counts_of(result):
    return [(each["key"], each["doc_count"]) for each in result["buckets"]]


def stats(*values):
    return {
        "count": len(values),
        "sum": sum(values),
        "min": min(values, default=None),
        "max": max(values, default=None),
    }


class MergingTest(testtools.TestCase):
    def test_terms_are_added_up_before_they_are_ranked_and_cut(self):
        result = merge(
            {"terms": {"field": "owner", "size": 2}},
            buckets({"c": 4, "b": 3, "d": 1}, others=10),
            buckets({"a": 4, "b": 2}),
        )
        self.assertEqual([("b", 5), ("a", 4)], counts_of(result))
        self.assertEqual(15, result["sum_other_doc_count"])

    def test_min_doc_count_applies_to_the_sum(self):
        result = merge(
            {"terms": {"field": "owner", "min_doc_count": 2}},
            buckets({"a": 1, "b": 1}),
            buckets({"a": 1}),
        )
        self.assertEqual([("a", 2)], counts_of(result))

    def test_terms_are_ordered_by_the_merged_metric_with_none_last(self):
        def answer(**sizes):
            found = buckets(dict.fromkeys(sizes, 1))
            for bucket in found["buckets"]:
                bucket["a0_0"] = stats(*sizes[bucket["key"]])
            return found

        for way, expected in (("desc", "bac"), ("asc", "abc")):
            result = merge(
                {
                    "terms": {"field": "owner", "order": {"mean": way}},
                    "aggs": {"mean": {"avg": {"field": "size"}}},
                },
                answer(a=[9], b=[5], c=[]),
                answer(a=[1, 2]),
            )
            self.assertEqual(list(expected), [k for k, _ in counts_of(result)])

    def test_average_is_of_all_values_and_not_of_the_averages(self):
        self.assertEqual(
            {"count": 4, "min": 1, "max": 9, "avg": 3.75, "sum": 15},
            merge(
                {"stats": {"field": "size"}}, stats(9), stats(), stats(1, 2, 3)
            ),
        )

    def test_statistic_of_dates_is_also_given_as_text(self):
        self.assertEqual(
            {"value": 1000, "value_as_string": "1970-01-01T00:00:01.000Z"},
            merge({"max": {"field": "made"}}, stats(0), stats(1000)),
        )

    def test_histogram_fills_the_gaps_between_the_types(self):
        result = merge(
            {"histogram": {"field": "size", "interval": 10}},
            buckets({0.0: 1, 30.0: 1}),
            buckets({30.0: 2}),
        )
        self.assertEqual(
            [(0, 1), (10, 0), (20, 0), (30, 3)], counts_of(result)
        )

    def test_gaps_count_against_the_limit_on_buckets(self):
        error = self.assertRaises(
            errors.BadRequest,
            merge,
            {"histogram": {"field": "size", "interval": 1}},
            buckets({0.0: 1, 1e12: 1}),
        )
        self.assertIn("too many buckets", error.message)

    def test_ranges_are_added_up_in_the_order_of_their_bounds(self):
        ranges = [{"from": 5, "key": "large"}, {"to": 5, "key": "small"}]
        result = merge(
            {"range": {"field": "size", "ranges": ranges}},
            {"buckets": [{"doc_count": 1}, {"doc_count": 20}]},
            {"buckets": [{"doc_count": 2}, {"doc_count": 0}]},
        )
        self.assertEqual([("small", 3), ("large", 20)], counts_of(result))
