"""Words, patterns and dates: the decisions that need no engine."""

import datetime
import random
import re

import testtools

from glance_catalog import errors
from glance_catalog.resources import scalars
from glance_catalog.resources import words
from glance_catalog.search.parsing import dates
from glance_catalog.search.parsing import patterns


class WordsTest(testtools.TestCase):
    def test_words_are_folded_runs_of_letters_or_digits(self):
        for text, expected in (
            ("Ubuntu_22.04-LTS", "ubuntu 22 04 lts"),
            ("RHEL9.4", "rhel 9 4"),
            ("Débian Straße Łódź", "debian strasse lodz"),
            ("ＷＩＮ１１ ﬁle", "win 11 file"),
            ("测试image", "测 试 image"),
            ("-- \0", ""),
        ):
            self.assertEqual(expected.split(), words.split(text))

    def test_located_words_are_the_split_ones_at_their_places(self):
        rng = random.Random(1)
        for _ in range(500):
            text = "".join(rng.choices("aZ9 ._éßﬁİ\u0301日\ufdfa½", k=12))
            located = list(words.locate(text))
            self.assertEqual(words.split(text), [w for w, _, _ in located])
            for word, start, end in located:
                self.assertIn(word, words.fold(text[start:end]))

    def test_long_values_stay_apart_and_fit_a_term(self):
        one, other = (words.whole("\U0001f4bf" * 20_000 + c) for c in "ab")
        self.assertNotEqual(one, other)
        self.assertLess(len(one.encode()), 32_766)

    def test_no_character_grows_much_when_folded(self):
        for code in (*range(0x80, 0x3400), *range(0xFB00, 0x10000)):
            split = " ".join(words.split(chr(code)))
            self.assertLessEqual(len(split.encode()), 12, hex(code))

    def test_swapping_neighbours_is_one_edit(self):
        for other, edits in (
            ("ubunut", 1),
            ("buntu", 1),
            ("xbnutu", 2),
            ("ubuntu", 0),
            ("ubuntus", 1),
            ("ubun", 2),
            ("xxxntu", 3),
            ("", 3),
        ):
            self.assertEqual(edits, words.distance("ubuntu", other))


class RegexpTest(testtools.TestCase):
    def test_rewritten_expression_matches_what_the_given_one_does(self):
        rng = random.Random(2)
        pieces = ("a", "b", ".", "|", "(a|b)", "[^a]", "[a-b1]", r"\d", r"\.")
        for _ in range(300):
            given = "".join(
                piece
                + rng.choice(("", "", "*", "?", "{1,2}")) * (piece != "|")
                for piece in rng.choices(pieces, k=3)
            )
            written = patterns.regexp("it", given)
            for _ in range(10):
                text = "".join(rng.choices("ab1.", k=rng.randrange(4)))
                self.assertEqual(
                    bool(re.fullmatch(given, text)),
                    bool(re.fullmatch(written, text)),
                    f"{given} as {written} on {text}",
                )

    def test_longest_prefix_fits_the_engines_limit(self):
        for letter in "aeiouαι.":
            self.assertLess(len(patterns.starting_with(letter * 100)), 1000)

    def test_lucenes_own_operators_become_plain(self):
        self.assertEqual(r"\<1\-9\>\@\~", patterns.regexp("it", "<1-9>@~"))

    def test_broken_or_explosive_expressions_are_refused(self):
        for given in (
            "(",
            ")",
            "[a",
            "*",
            "a{2,1}",
            "[z-a]",
            r"\p",
            "(a{99}){99}",
        ):
            self.assertRaises(errors.BadRequest, patterns.regexp, "it", given)


class DatesTest(testtools.TestCase):
    def test_a_date_stands_for_a_span(self):
        for given, first, last in (
            ("2024", "2024-01-01T00:00:00.000Z", "2024-12-31T23:59:59.999Z"),
            (
                "2024-01-31||+1M/d",
                "2024-02-29T00:00:00.000Z",
                "2024-02-29T23:59:59.999Z",
            ),
            (
                "2024-05-15||/w",
                "2024-05-13T00:00:00.000Z",
                "2024-05-19T23:59:59.999Z",
            ),
            (
                "2024-05-15T01:00+02:00",
                "2024-05-14T23:00:00.000Z",
                "2024-05-14T23:00:59.999Z",
            ),
            (
                "2024-05-15 01",
                "2024-05-15T01:00:00.000Z",
                "2024-05-15T01:59:59.999Z",
            ),
            (
                "20240515",
                "2024-05-15T00:00:00.000Z",
                "2024-05-15T23:59:59.999Z",
            ),
            ("2024-05-15T01:00:00.5Z", "2024-05-15T01:00:00.500Z", None),
            ("2024-03-01T01+02:00||+1M", "2024-03-29T23:00:00.000Z", None),
            ("2024-05||+1d", "2024-05-02T00:00:00.000Z", None),
            ("9999", "9999-01-01T00:00:00.000Z", "9999-12-31T23:59:59.999Z"),
            (1000, "1970-01-01T00:00:01.000Z", None),
        ):
            span = dates.DateReader().span(given)
            self.assertEqual(
                [first, last or first], list(map(dates.show, span))
            )

    def test_a_zone_applies_to_dates_that_name_none(self):
        east = dates.DateReader(datetime.timezone(datetime.timedelta(hours=1)))
        self.assertEqual(-3_600_000, east.span("1970-01-01")[0])
        self.assertEqual(0, east.span("1970-01-01T00:00Z")[0])

    def test_a_format_makes_digits_a_number(self):
        self.assertEqual(
            20240515, dates.DateReader(scale=1).span("20240515")[0]
        )

    def test_a_zone_after_a_day_is_not_taken_for_a_time(self):
        for given in ("2024-05-15-05:00", "20240515+0500", "2024-W20-3-05:00"):
            self.assertIsNone(dates.DateReader().span(given))
            self.assertIsNone(scalars.date(given))

    def test_what_is_no_date_is_none(self):
        for given in ("", "soon", "2024-13", "now+", "now+99999y", 1e30, True):
            self.assertIsNone(dates.DateReader().span(given))
