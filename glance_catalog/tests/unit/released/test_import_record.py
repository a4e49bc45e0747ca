"""A worker of release 1.0 can take over an import that today's recorded."""

import json
import pathlib

import testtools

from glance_catalog.importing import state

OLD = json.loads(pathlib.Path(__file__).with_name("1.0.json").read_text())


class ImportRecordTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.job = state.Job(
            *("task", "image", "web-download", True),
            [state.Store("a", notified=["image.prepare"]), state.Store("b")],
            source=state.Source(state.READING, 1, 2),
            revision=state.REVISION,
        )
        self.document = json.loads(json.dumps(self.job.dump()))

    def test_record_has_no_key_that_it_would_refuse(self):
        self.assertEqual(OLD["import"].keys(), self.document.keys())
        for store in self.document["stores"]:
            self.assertEqual(OLD["import"]["stores"][0].keys(), store.keys())
        self.assertEqual(self.job, state.Job.load(self.document))

    def test_record_that_it_has_ended_is_read(self):
        for store in self.document["stores"]:
            store["state"] = state.FAILED
            store["notified"].append("image.upload")
        job = state.Job.load(self.document)
        self.assertEqual(
            ["image.prepare", "image.upload"], job.stores[0].notified
        )
        self.assertEqual(
            {"state": "failed", "bytes": 1, "total": 2}, job.view()["source"]
        )
