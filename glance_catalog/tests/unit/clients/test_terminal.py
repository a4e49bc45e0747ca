"""Other people's text is made safe to print."""

import unicodedata

import hypothesis
from hypothesis import strategies as st
import testtools

from glance_catalog import client
from glance_catalog.client import terminal

_MOVERS = {"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"}


def _is_obeyed(character):
    return (
        unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp")
        or unicodedata.bidirectional(character) in _MOVERS
    )


class EscapeTest(testtools.TestCase):
    def test_no_character_that_a_terminal_obeys_survives(self):
        everything = "".join(map(chr, range(0x10000)))
        left = [c for c in terminal.escape(everything) if _is_obeyed(c)]
        self.assertEqual([], left)

    def test_controls_are_spelled_out(self):
        self.assertEqual(
            r"a\x1b[2J\r\n\x9b\u202e\ud800",
            terminal.escape("a\x1b[2J\r\n\x9b\u202e\ud800"),
        )

    @hypothesis.settings(derandomize=True, deadline=None, database=None)
    @hypothesis.given(st.text(st.characters(categories="LMNPS")))
    def test_ordinary_text_is_unchanged(self, text):
        self.assertEqual(text, terminal.escape(text))

    def test_joiners_are_kept(self):
        text = "نامه\u200cها 👩\u200d💻"
        self.assertEqual(text, terminal.escape(text))

    def test_cells_escape_what_is_nested(self):
        self.assertEqual(
            r"a\x07, k\n=v\x1b, 3",
            terminal.cell(["a\x07", {"k\n": ["v\x1b"]}, 3]),
        )
        self.assertEqual([7, ""], [terminal.cell(7), terminal.cell(None)])

    def test_errors_print_safely_and_keep_the_message(self):
        error = client.Refused(400, None, "bad \x1b]0;title\x07")
        self.assertEqual(r"bad \x1b]0;title\x07 (HTTP 400)", str(error))
        self.assertEqual("bad \x1b]0;title\x07", error.message)
