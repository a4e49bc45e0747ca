"""The outline of a regular expression, which SQL applies before RE2."""

import random
import re

import testtools

from glance_catalog import filter_grammar
from glance_catalog.listing import patterns


def _text(outline):
    return "".join(getattr(part, "value", part) for part in outline)


class OutlineTest(testtools.TestCase):
    def test_outline_keeps_the_required_text(self):
        for regex, expected in {
            r"^base_24\.04.*_amd64$": "*base_24.04*_amd64*",
            r"ubuntu-(22|24)\.\d+s?x": "*ubuntu-*.*x*",
            "(?i)^disk[0-9]{2}": "*di??*",
            "ubuntu|debian": "*",
            r"\x41b": "*",
        }.items():
            self.assertEqual(
                expected, _text(patterns.parse_regex(regex).outline)
            )

    def test_outline_never_loses_a_match(self):
        rng = random.Random(0)
        pieces = [
            *"aabbk1.*+?|()[]^$-{},",
            *("(?i)", "(?:", "(?i:", "{0}", "{0,2}", "{2}", "{,1}", "[ab]"),
            *(r"\.", r"\d", r"\b", r"\Q", r"\E", r"\x61", r"\141", r"\|"),
            *(r"\(", "[^a]", "[(]", "[]a]", "[[:alpha:]]", "[a-]", r"\pL"),
        ]
        names = [
            "".join(rng.choices("aabbAk\u212a1.|(-,", k=rng.randrange(5)))
            for _ in range(100)
        ]
        narrowed = 0
        for _ in range(6000):
            text = "".join(rng.choices(pieces, k=rng.randint(1, 6)))
            try:
                regex = patterns.parse_regex(text)
            except filter_grammar.Invalid:
                continue
            if len(regex.outline) == 1:
                continue
            wild = {patterns.Wild.ANY: ".*", patterns.Wild.ONE: "."}
            outline = "".join(
                wild.get(p) or re.escape(p) for p in regex.outline
            )
            for name in filter(regex.matches, names):
                narrowed += 1
                self.assertTrue(
                    re.fullmatch(outline, name, re.IGNORECASE | re.ASCII),
                    (text, name),
                )
        self.assertGreater(narrowed, 1000)
