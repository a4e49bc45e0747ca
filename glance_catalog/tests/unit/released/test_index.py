"""A worker of release 1.0 can read and write an index that today's built."""

import json
import pathlib

import testtools

from glance_catalog import compat
from glance_catalog.host.images import records as image_records
from glance_catalog.resources import image
from glance_catalog.resources import layout

OLD = json.loads(pathlib.Path(__file__).with_name("1.0.json").read_text())


class IndexTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.plugin = image.ImageIndex()
        self.index = layout.Layout(self.plugin, layout.describe(self.plugin))

    def assertHasAll(self, expected, found):
        self.assertEqual(expected, {key: found.get(key) for key in expected})

    def test_layout_has_no_key_that_it_would_refuse(self):
        known = OLD["layout"]["fields"][0].keys()
        for field in self.index.described["fields"]:
            self.assertEqual(known, field.keys())

    def test_mappings_take_what_it_writes(self):
        self.assertHasAll(
            OLD["mappings"]["properties"], self.index.mappings()["properties"]
        )

    def test_document_has_what_it_searches(self):
        moment = compat.fromisoformat(OLD["created_at"])
        record = image_records.ImageRecord(
            **OLD["image"], created_at=moment, updated_at=moment
        )
        (document,) = self.index.documents([self.plugin.serialize(record)])
        self.assertHasAll(OLD["document"], document)
