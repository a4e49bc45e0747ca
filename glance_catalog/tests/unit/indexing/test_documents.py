"""Resources become versioned writes, and a bad one spoils no other."""

import json
import types

import testtools

from glance_catalog.engine import stamps
from glance_catalog.indexing import documents
from glance_catalog.resources import image
from glance_catalog.resources import layout
from glance_catalog.tests.fixtures import widgets


def lines_of(write):
    return [json.loads(line) for line in write.lines.splitlines()]


def made_up_image(image_id, number):
    return {
        "id": image_id,
        "name": f"Fedora {number} 20240705" if number % 5 else None,
        "owner": f"project-{number % 3}",
        "status": "active" if number % 4 else "deactivated",
        "visibility": "shared",
        "os_hidden": False,
        "created_at": f"{1980 + number}-01-01T00:00:00Z",
        "stores": [],
        "members": {},
        "properties": {"os_version": str(number)} if number % 2 else {},
    }


class SerializingTest(testtools.TestCase):
    def test_faulty_resource_is_neither_written_nor_taken_for_deleted(self):
        reading = documents.serialized(
            widgets.PLUGIN, [{"id": 1}, {"id": 2, "broken": True}]
        )
        self.assertEqual({"1": {"id": 1}}, reading.sources)
        self.assertEqual({"2": "ValueError: it is broken"}, reading.faulty)
        self.assertEqual({"1", "2"}, reading.ids)

    def test_faulty_resource_without_an_id_fails_the_read(self):
        for nameless in ({"name": "a"}, {"broken": True}):
            self.assertRaises(
                ValueError, documents.serialized, widgets.PLUGIN, [nameless]
            )

    def test_batches_keep_the_order_and_the_remainder(self):
        self.assertEqual(
            [[0, 1], [2, 3], [4]], list(documents.batches(range(5), 2))
        )


class WritingTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        record = types.SimpleNamespace(layout=widgets.LAYOUT.described)
        self.writer = documents.IndexWriter(widgets.PLUGIN, record)

    def test_ticket_is_the_version_of_a_write_and_of_a_delete(self):
        source = {"id": "a", "size": 3}
        (put, delete), _ = self.writer.writes("ab", 7, {"a": source})
        action, document = lines_of(put)
        version = {"version": 7, "version_type": "external_gte"}
        self.assertEqual({"index": {"_id": "a", **version}}, action)
        self.assertEqual(
            [{"delete": {"_id": "b", **version}}], lines_of(delete)
        )
        self.assertEqual(source, widgets.LAYOUT.source(document))
        self.assertEqual(stamps.digest(source), document[stamps.DIGEST])
        self.assertNotIn(stamps.MANUAL, document)

    def test_value_is_indexed_alike_alone_and_in_a_list(self):
        values = ("a", "é\ud800", "a" * 5000, "7", 7, 2**63, -(2**63), True)
        for name in ("owner", "size"):
            for value in values:
                made = widgets.LAYOUT.documents(
                    [{name: value}, {name: [value]}]
                )
                alone, listed = (each.get(widgets.key(name)) for each in made)
                self.assertEqual(repr(listed), repr(alone))

    def test_admins_write_is_marked(self):
        write = self.writer.write("a", 1, {"id": "a"}, manual=True)
        self.assertIs(True, lines_of(write)[1][stamps.MANUAL])

    def test_document_that_cannot_be_made_is_refused_alone(self):
        endless = {"id": "a"}
        endless["self"] = endless
        writes, rejections = self.writer.writes(
            "ab", 1, {"a": endless, "b": {"id": "b"}}
        )
        self.assertEqual(["b"], [write.doc_id for write in writes])
        self.assertTrue(rejections["a"].refused)

    def test_images_are_written_alike_together_and_alone(self):
        plugin = image.ImageIndex()
        record = types.SimpleNamespace(layout=layout.describe(plugin))
        writer = documents.IndexWriter(plugin, record)
        ids = [f"id-{number}" for number in range(250)]
        sources = {i: made_up_image(i, n) for n, i in enumerate(ids) if n % 7}
        del sources["id-120"]["created_at"]
        writes, rejections = writer.writes(ids, 3, sources)
        self.assertEqual(["id-120"], list(rejections))
        ids.remove("id-120")
        alone = [writer.write(i, 3, sources.get(i)) for i in ids]
        self.assertEqual(alone, writes)
