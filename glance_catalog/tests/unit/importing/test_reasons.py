"""What an image's owner is told of an error."""

import urllib.error

from glance.common import exception
from glance_store import exceptions as store_exceptions
import testtools

from glance_catalog.host.import_flow import reasons


class ExplainTest(testtools.TestCase):
    def test_paths_hosts_and_credentials_are_withheld(self):
        for error in (
            RuntimeError("qemu-img: cannot open /srv/hidden/disk"),
            RuntimeError("no answer from hidden.example:8080"),
            exception.ImportTaskError("s3://key:hidden@host"),
            store_exceptions.Duplicate(image="/srv/hidden"),
            store_exceptions.BackendException("bucket hidden is gone"),
            urllib.error.URLError("hidden"),
            urllib.error.HTTPError("http://hidden", 403, "hidden", {}, None),
            KeyError("hidden"),
        ):
            self.assertNotIn("hidden", reasons.explain(error, "It failed."))

    def test_known_causes_are_named(self):
        for error, reason in [
            (store_exceptions.StorageFull(), "The store is full."),
            (RuntimeError("Image format mismatch"), "Image format mismatch."),
        ]:
            self.assertEqual(reason, reasons.explain(error, "It failed."))
