"""What a drain plans for an image, and how a batch keeps count."""

import io
import threading
from unittest import mock

from keystoneauth1 import exceptions
import testtools

from glance_catalog import error_codes
from glance_catalog.client import batches
from glance_catalog.client import copies
from glance_catalog.client import errors
from glance_catalog.client import moving
from glance_catalog.client import store_models
from glance_catalog.client.osc import bars

WRITABLE = frozenset({"old", "new", "main"})
STORES = moving.Stores(WRITABLE | {"web"}, WRITABLE, "main")


def outcome(name, result="copy", reason=None):
    return store_models.ImageOutcome(name, None, 10, result, None, reason)


class PlanTest(testtools.TestCase):
    def test_each_kind_of_image(self):
        for has, coming, status, to, expected in (
            ("old", "", "active", None, ("move", "main")),
            ("old", "", "active", "new", ("move", "new")),
            ("old new", "", "active", None, ("remove", None)),
            ("old new", "", "active", "new", ("remove", None)),
            ("old main", "", "active", "new", ("move", "new")),
            ("old web", "", "active", None, ("move", "main")),
            ("old elsewhere", "", "active", None, ("move", "main")),
            ("old", "new", "active", "new", ("move", "new")),
            ("old new", "main", "active", None, ("move", "main")),
            ("old", "main", "active", "new", ("stay", None)),
            ("new", "old", "active", "new", ("stay", None)),
            ("old", "new", "importing", "new", ("stay", None)),
            ("old new", "", "deactivated", None, ("stay", None)),
        ):
            image = copies.Image(
                "i", "", status, 1, has.split(), coming.split()
            )
            plan = moving.plan_drain(image, "old", to, STORES)
            self.assertEqual(expected, (plan.result, plan.target), (image, to))

    def test_default_store_is_not_drained_into_itself(self):
        image = copies.Image("i", "", "active", None, ["main"], [])
        plan = moving.plan_drain(image, "main", None, STORES)
        self.assertEqual("stay", plan.result)


class BatchTest(testtools.TestCase):
    def finish(self, batch):
        while batch.is_busy:
            batch.step()

    def test_so_many_images_are_worked_on_at_once(self):
        together, running, most = threading.Barrier(3, timeout=120), set(), []

        def work(image, share):
            running.add(image.id)
            most.append(len(running))
            together.wait()
            together.wait()
            running.remove(image.id)
            return image

        batch = batches.Batch(work, 3, None)
        batch.add(map(outcome, "abcdefghi"))
        self.finish(batch)
        self.assertEqual((3, 9), (max(most), len(batch.outcomes)))

    def test_failed_image_is_tried_again_at_growing_pauses(self):
        tries = []

        def work(image, share):
            tries.append(now)
            return outcome(image.id, "failed")

        batch = batches.Batch(work, 1, None)
        with mock.patch.object(batches, "time") as clock:
            for now in range(0, 500, 10):
                clock.monotonic.return_value = now
                batch.add([outcome("a"), outcome("a")])
                self.finish(batch)
        self.assertEqual([0, 60, 180, 420], tries)


class OutageTest(testtools.TestCase):
    def test_call_outlasts_an_outage_and_nothing_else(self):
        service = mock.Mock()
        service.call.side_effect = [
            exceptions.ConnectFailure(),
            errors.Refused(504, None, "Gateway Timeout"),
            "answer",
            errors.Refused(503, error_codes.IMPORT_STAGING_UNSAFE, ""),
        ]
        calls = copies.Copies(service)
        self.assertEqual("answer", calls.call("GET", "/"))
        self.assertRaises(errors.Refused, calls.call, "GET", "/")

    def test_long_outage_is_waited_out_only_once(self):
        service = mock.Mock()
        service.call.side_effect = exceptions.ConnectFailure()
        calls = copies.Copies(service)
        with mock.patch.object(copies, "time") as clock:
            clock.monotonic.side_effect = [1, 100, 200, 201, 202]
            for expected in 2, 3:
                self.assertRaises(
                    exceptions.ConnectFailure, calls.call, "GET", "/"
                )
                self.assertEqual(expected, service.call.call_count)


class DisplayTest(testtools.TestCase):
    def test_reasons_cannot_control_the_terminal(self):
        failed = outcome("a", "failed", "evil\x1b[2J")
        for kind in bars.BatchBar, bars.BatchLines:
            stream = io.StringIO()
            display = kind(stream)
            display.show(store_models.BatchProgress(1, 2, 0, 0, (failed,)))
            display.close()
            self.assertIn(r"a failed: evil\x1b[2J", stream.getvalue())
            self.assertIn("1/2 images", stream.getvalue())
