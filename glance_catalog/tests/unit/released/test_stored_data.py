"""What a release has stored, as its JSON file here records it, still holds."""

import hashlib
import json
import pathlib

import testscenarios
import testtools

from glance_catalog import compat
from glance_catalog.db.migrations import versions
from glance_catalog.engine import stamps
from glance_catalog.host.images import records as image_records
from glance_catalog.importing import state
from glance_catalog.resources import image
from glance_catalog.resources import layout

load_tests = testscenarios.load_tests_apply_scenarios


class StoredDataTest(testtools.TestCase):
    scenarios = [
        (path.stem, {"stored": json.loads(path.read_text())})
        for path in sorted(pathlib.Path(__file__).parent.glob("*.json"))
    ]

    def test_index_is_written_and_compared_as_it_was_built(self):
        stored, plugin = self.stored, image.ImageIndex()
        moment = compat.fromisoformat(stored["created_at"])
        source = plugin.serialize(
            image_records.ImageRecord(
                **stored["image"], created_at=moment, updated_at=moment
            )
        )
        index = layout.Layout(plugin, stored["layout"])
        self.assertEqual(
            stored["layout"]["fields"], layout.describe(plugin)["fields"]
        )
        self.assertEqual(stored["mappings"], index.mappings())
        self.assertEqual([stored["document"]], index.documents([source]))
        self.assertEqual(stored["digest"], stamps.digest(source))

    def test_record_of_an_import_is_read(self):
        job = state.Job.load(self.stored["import"])
        self.assertEqual(self.stored["progress"], job.view())

    def test_migrations_are_unchanged(self):
        folder = pathlib.Path(versions.__file__).parent
        for name, digest in self.stored["migrations"].items():
            found = hashlib.sha256((folder / name).read_bytes()).hexdigest()
            self.assertEqual(digest, found, name)
