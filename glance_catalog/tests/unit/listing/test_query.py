"""The grammar of a listing's query string."""

import datetime
import json
import random

import testtools

from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.listing import filters
from glance_catalog.listing import query


class GrammarTest(testtools.TestCase):
    def test_values_are_read_as_documented(self):
        for text, expected in {
            "gte": ("eq", ["gte"]),
            '"gte:"': ("eq", ["gte:"]),
            "eq:in:a": ("eq", ["in:a"]),
            "IN:a": ("eq", ["IN:a"]),
            "http://x": ("eq", ["http://x"]),
            "exists:true": ("exists", ["true"]),
            "exists:False": ("exists", ["False"]),
            "exists:maybe": ("eq", ["exists:maybe"]),
            "exists:": ("eq", ["exists:"]),
            "eq:exists:true": ("eq", ["exists:true"]),
            "a,b": ("eq", ["a,b"]),
            '{"a": 1}': ("eq", ['{"a": 1}']),
            '"a" and "b"': ("eq", ['"a" and "b"']),
            "": ("eq", [""]),
            "in:": ("in", []),
            "in:a,": ("in", ["a"]),
            'in:a,,"", b': ("in", ["a", "", "", " b"]),
            'nin:"a,bc",d': ("nin", ["a,bc", "d"]),
            r'in:"\"\\\n\r\d",\n': ("in", ['"\\\n\r\\d', "\\n"]),
            r'in:"a\\",b': ("in", ["a\\", "b"]),
        }.items():
            self.assertEqual(expected, filter_grammar.split(text), text)

    def test_any_quoted_list_reads_back(self):
        rng = random.Random(0)
        for _ in range(500):
            items = [
                "".join(rng.choices('an,"\\\n\r: é', k=rng.randrange(5)))
                for _ in range(rng.randrange(4))
            ]
            text = ",".join(json.dumps(i, ensure_ascii=False) for i in items)
            self.assertEqual(items, filter_grammar.split_list(text))

    def test_property_to_sort_by_may_have_colons(self):
        for pairs, first in (
            ([("sort", "properties.a:b:asc")], ("properties.a:b", False)),
            ([("sort", " properties.a ")], ("properties.a", True)),
            ([("sort_key", "properties.a,b:c")], ("properties.a,b:c", True)),
        ):
            self.assertEqual(first, query.parse(pairs).order.terms[0])

    def test_times_are_read_in_utc(self):
        for text in (
            "2026-04-17T22:10",
            "2026-04-17 22:10",
            "2026-04-17T22:10:00Z",
            "2026-04-18T00:10:00+02:00",
            "2026-04-18T00:10:00 02:00",
            "2026-04-18 00:10:00.000 0200",
            "2026-04-17T17:10-05",
        ):
            self.assertEqual(
                (datetime.datetime(2026, 4, 17, 22, 10),),
                filters.parse("created_at", text).values,
                text,
            )


class RefusalTest(testtools.TestCase):
    def refusal(self, *pairs):
        return self.assertRaises(errors.BadRequest, query.parse, pairs)

    def test_message_names_the_field_and_the_cause(self):
        for key, text, cause in (
            ("name", 'in:"a', "not closed"),
            ("name", 'in:a"b', "misplaced"),
            ("name", 'in:"a"b', "misplaced"),
            ("name", 'neq:"a', "must close"),
            ("name", "gt:a", "eq, neq, in, nin, like, regex"),
            ("name", "regex:(?=a)", "RE2"),
            ("name", "regex:(a", "missing )"),
            ("name", "like:\0", "NUL"),
            ("status", "regex:a", "put eq: before it"),
            ("os_distro", "gt:a", "put eq: before it"),
            ("size", "exists:maybe", "whole number"),
            ("sort", "properties.", "properties.NAME"),
            ("sort", "properties.a:up", "asc, desc"),
            ("size", "like:1*", "gt, gte, lt, lte"),
            ("size", "in:1,,2", "whole number"),
            ("size_min", "gt:1", "whole number"),
            ("size", "9" * 5000, "whole number"),
            ("created_at", "ge:2026-01-01", "gt, gte, lt, lte"),
            ("created_at", "0001-01-01T00:00+01:00", "ISO 8601"),
            ("visibility", "in:public,open", "community, private"),
            ("protected", "yes", "true, false"),
            ("with_count", "1", "true, false"),
            ("tags", "", "expected tags"),
            ("limit", "-1", "0 or more"),
            ("sort", "owner", "name, status"),
            ("changes-since", "2026", "updated_at"),
        ):
            message = self.refusal((key, text)).message
            self.assertIn(f"for '{key}'", message)
            self.assertIn(cause, message)
            self.assertLess(len(message), 500)

    def test_single_parameter_may_only_be_repeated_unchanged(self):
        self.assertEqual(5, query.parse([("limit", "5")] * 2).limit)
        error = self.refusal(("limit", "5"), ("limit", "6"))
        self.assertIn("another value", error.message)

    def test_each_limit_is_where_it_is_stated(self):
        limits = query.describe()["limits"]
        for name, build in (
            ("list_items", lambda n: [("id", "in:" + "a," * n)]),
            ("list_items", lambda n: [("tags", '"a",' * n)]),
            ("parameters", lambda n: [("tag", "a")] * n),
            (
                "property_sort_keys",
                lambda n: [("sort_key", f"properties.{i}") for i in range(n)],
            ),
            ("pattern_length", lambda n: [("name", "like:" + "a" * n)]),
            ("pattern_length", lambda n: [("name", "regex:" + "a" * n)]),
            (
                "values",
                lambda n: [
                    ("id", "in:" + "a," * min(1000, n - start))
                    for start in range(0, n, 1000)
                ],
            ),
        ):
            query.parse(build(limits[name]))
            for number in (limits[name] + 1, 1_000_000):
                error = self.refusal(*build(number))
                self.assertEqual("catalog.filter.limit", error.code, name)

    def test_expression_that_expands_too_far_is_refused(self):
        for text in (r"\pL{1000}", ".{1000}" * 5, "(a{1000}){1000}"):
            self.refusal(("name", f"regex:{text}"))

    def test_nothing_but_a_refusal_is_ever_raised(self):
        rng = random.Random(0)
        keys = [*filters.FIELDS, *filters.TAG_LISTS, "sort", "limit", "x", ""]
        prefixes = ["", *(f"{name}:" for name in filter_grammar.OPERATORS)]
        pieces = [
            *'",\\:*?()[]{}|^+-. \0\nTZé😀٣',
            *("1", "2026-01-01", "23:59", "9" * 40, "true", "all", "name"),
        ]
        accepted = 0
        for _ in range(20_000):
            text = "".join(rng.choices(pieces, k=rng.randrange(6)))
            try:
                query.parse([(rng.choice(keys), rng.choice(prefixes) + text)])
            except errors.BadRequest:
                continue
            accepted += 1
        self.assertTrue(2000 < accepted < 18_000, accepted)
