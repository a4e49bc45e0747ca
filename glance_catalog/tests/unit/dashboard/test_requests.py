"""What the dashboard makes of a URL, a form and a highlight."""

import datetime
import html

import hypothesis
from hypothesis import strategies
import testtools

from glance_catalog.dashboard import backend
from glance_catalog.dashboard import facets
from glance_catalog.dashboard import imports
from glance_catalog.dashboard import pages
from glance_catalog.dashboard import state

_NOW = datetime.datetime(2026, 3, 8, 12, 30, 59)


class StateTest(testtools.TestCase):
    def test_ticked_property_is_a_facet_and_unknown_keys_are_left_out(self):
        read = state.parse(
            {
                "facet": ["a"],
                "property.b": ["1", "2", "1"],
                "sort": ["name", "-size"],
                "utm_source": ["mail"],
            }
        )
        wanted = state.State(
            ticks={"property.b": ["1", "2"]},
            properties=["a", "b"],
            sort="size:desc",
        )
        self.assertEqual(wanted, read)

    def test_bad_values_are_refused_by_name(self):
        for parameters, cause in (
            ({"page": ["-1"]}, "'page'"),
            ({"page": ["٣"]}, "'page'"),
            ({"page": ["9" * 5000]}, "'page'"),
            ({"sort": ["--name"]}, "'sort'"),
            ({"fold": ["maybe"]}, "'fold'"),
            ({"q": ["x" * 201]}, "200 characters"),
            ({"tag": list(map(str, range(101)))}, "100 values"),
            ({"facet": list("abcdefghi")}, "8 properties"),
            ({"property.": ["x"]}, "1 to 255"),
        ):
            error = self.assertRaises(backend.Invalid, state.parse, parameters)
            self.assertIn(cause, str(error))


class FacetsTest(testtools.TestCase):
    def _facets(self, *properties):
        viewer = backend.Viewer("alpha", is_admin=False)
        return {f.name: f for f in facets.available(viewer, properties, _NOW)}

    def test_ages_count_back_from_a_whole_minute(self):
        self.assertEqual(
            [
                ("created_at", "gte:2026-02-06T12:30:00Z"),
                ("created_at", "lt:2026-03-01T12:30:00Z"),
            ],
            self._facets()["age"].filters(["month"]),
        )

    def test_value_is_never_read_as_an_operator_or_a_list(self):
        self.assertEqual(
            [("tag", r'in:"like:*","a,\"b"')],
            self._facets()["tag"].filters(["like:*", 'a,"b']),
        )

    def test_property_named_like_a_listing_key_is_not_applied_there(self):
        for name in (
            "limit",
            "visibility",
            "size_min",
            "tags",
            "changes-since",
            "_method",
        ):
            facet = self._facets(name)[f"property.{name}"]
            self.assertIsNone(facet.filters(["1"]), name)


class HighlightTest(testtools.TestCase):
    @hypothesis.settings(derandomize=True, max_examples=50, deadline=None)
    @hypothesis.given(
        strategies.lists(
            strategies.lists(
                strategies.sampled_from(["<em>", "</em>", "&amp;", "'", "é"])
            ).map("".join),
            min_size=3,
            max_size=3,
        )
    )
    def test_pieces_are_the_original_text(self, texts):
        highlight = "{}<em>{}</em>{}".format(*map(html.escape, texts))
        self.assertEqual(texts, pages.pieces(highlight))


class DownloadTest(testtools.TestCase):
    def test_checksum_that_is_not_text_is_not_taken_for_none(self):
        body = {"name": "a", "url": "b", "disk_format": "raw", "stores": ["c"]}
        for absent in (None, ""):
            download = imports.parse_download({**body, "checksum": absent})
            self.assertIsNone(download.checksum)
        for wrong in (0, False, [], {}):
            error = self.assertRaises(
                backend.Invalid,
                imports.parse_download,
                {**body, "checksum": wrong},
            )
            self.assertIn("'checksum'", str(error))

    def test_pasted_text_is_trimmed_and_a_bare_digest_named(self):
        download = imports.parse_download(
            {
                "name": " disk ",
                "url": "http://127.0.0.1/disk\n",
                "disk_format": "raw",
                "stores": ["fast"],
                "checksum": f" {'AB' * 32} ",
            }
        )
        self.assertEqual(
            ("disk", "http://127.0.0.1/disk", f"sha256:{'ab' * 32}", None),
            (
                download.name,
                download.url,
                download.checksum,
                download.decompress,
            ),
        )
