"""A vendor's URL becomes an image with one command."""

import hashlib
import re

from glance_catalog import client
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures.clients import sessions
from glance_catalog.tests.fixtures.importing import download_case
from glance_catalog.tests.fixtures.importing import mirrors

DISK, XZ = download_case.DISK, download_case.XZ


@depths.extended
class DownloadCommandsTest(download_case.DownloadTestCase):
    def store(self, *arguments, status=0):
        done = self.cloud.openstack(
            "alice", "image", "store", *arguments, check=False
        )
        self.assertEqual(status, done.returncode, done.stdout + done.stderr)
        self.assertNotIn("Traceback", done.stderr)
        return done.stderr

    def test_create_from_a_url_and_the_vendors_checksum_file(self):
        url = self.mirror.publish(XZ, name="disk%2B1.raw.xz")
        sums = (
            f"{'0' * 64} *disk+1.raw\r\n"
            f"{hashlib.sha256(XZ).hexdigest()} *./disk+1.raw.xz\r\n"
        )
        said = self.store(
            *("import", "vendor", "--create", "--uri", url, "--wait"),
            *("--checksum", self.mirror.publish(sums.encode())),
        )
        self.assertIn("Guessed the disk format raw", said)
        self.assertIn("(source): succeeded", said)
        image_id = re.search(r"Created image (\S+)\.", said)[1]
        self.assert_active(image_id, ["fast"], DISK)
        self.assertEqual("vendor", self.alice.image(image_id)["name"])

    def test_wrong_digest_fails_the_command(self):
        wrong = download_case.digest(DISK)
        said = self.store(
            *("import", self.stage(XZ), "--decompress", "--wait"),
            *("--checksum", wrong),
            status=1,
        )
        self.assertIn(f"{wrong} was expected", said)

    def test_refused_import_leaves_no_new_image(self):
        url = self.mirror.publish(DISK, name="disk.raw")
        arguments = ("import", "refused", "--create", "--uri", url)
        self.assertIn(
            "nowhere", self.store(*arguments, "--store=nowhere", status=1)
        )
        listed = self.alice.ok("GET", "/v2/images?name=refused")
        self.assertEqual([], listed["images"])

    def test_cancel(self):
        url = self.mirror.publish(mirrors.Answer(DISK, hold_at=1 << 20))
        image_id = self.start(download_case.web(url))
        self.assertIn(
            "(source): failed", self.store("cancel", image_id, "--wait")
        )
        self.assert_undone(image_id, "queued", ["fast"])

    def test_library_sends_no_digest_that_would_be_ignored(self):
        catalog = client.Client(
            sessions.log_in("alice"), region_name=self.cloud.region
        )
        image_id, wrong = self.stage(), download_case.digest(b"")
        # What release 1.0 says of itself.
        for key in ("checksum_algorithms", "cancel"):
            del catalog.info()["import"][key]
        self.assertRaises(
            client.NotOffered, catalog.start_import, image_id, checksum=wrong
        )
        self.assertRaises(client.NotOffered, catalog.cancel_import, image_id)
        self.assertEqual("uploading", self.alice.image(image_id)["status"])


@depths.extended
class EventletDownloadCommandsTest(releases.Oldest, DownloadCommandsTest):
    pass
