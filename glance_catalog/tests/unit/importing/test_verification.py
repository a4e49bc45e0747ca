"""The decisions behind the check of a copy."""

import os
import pathlib
import tempfile
import types
from unittest import mock

import testtools

from glance_catalog.host.stores import locations
from glance_catalog.host.stores import readers
from glance_catalog.host.stores import verification
from glance_catalog.importing.draining import proof


class RateLimitTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.now = 1000.0
        clock = types.SimpleNamespace(
            monotonic=lambda: self.now, sleep=self.sleep
        )
        self.patch(verification, "time", clock)
        self.limit = verification.RateLimit(100)

    def sleep(self, seconds):
        self.now += seconds

    def read(self, chunks, seconds_each=0.0):
        began = self.now
        for _ in range(chunks):
            self.sleep(seconds_each)
            self.limit.wait(50, lambda: None)
        return self.now - began

    def test_reads_are_held_to_the_rate_after_one_seconds_worth(self):
        self.assertEqual(9, self.read(20))

    def test_pause_earns_no_more_than_that_second(self):
        self.read(20)
        self.sleep(3600)
        self.assertEqual(9, self.read(20))

    def test_slow_store_is_not_slowed_further(self):
        self.assertEqual(15, self.read(20, seconds_each=0.75))

    def test_wait_can_be_stopped(self):
        stop = mock.Mock(side_effect=EOFError)
        self.assertRaises(EOFError, self.limit.wait, 10**6, stop)
        self.assertLess(self.now, 1001)


class ExpectedTest(testtools.TestCase):
    def test_best_hash_that_can_be_computed_is_taken(self):
        for algorithm, value, checksum, taken in (
            ("sha256", "AB", "cd", ("sha256", "ab")),
            ("sha256", None, "cd", ("md5", "cd")),
            ("unheard-of", "ab", "cd", ("md5", "cd")),
            (None, None, "", ("md5", None)),
        ):
            columns = {
                "size": 1,
                "os_hash_algo": algorithm,
                "os_hash_value": value,
                "checksum": checksum,
            }
            self.assertEqual(
                verification.Expected(1, *taken),
                verification.Expected.of(columns),
            )


class HarmTest(testtools.TestCase):
    def test_refused_delete_has_spared_only_a_copy_seen_to_be_the_same(self):
        def verdict(name):
            return verification.Verdict(verification.State[name], "ceph", "")

        for before, now, expected in (
            ("RIGHT_SIZE", "MISSING", True),
            ("WRONG_SIZE", "MISSING", True),
            ("WRONG_SIZE", "WRONG_SIZE", False),
            ("RIGHT_SIZE", "RIGHT_SIZE", False),
            ("RIGHT_SIZE", "DOWN", True),
            ("RIGHT_SIZE", "UNKNOWN", True),
            # A store that denies Glance everything has deleted nothing.
            ("UNKNOWN", "UNKNOWN", False),
        ):
            reader = proof.Reader(None, None, None)
            with mock.patch.object(proof.Reader, "_measure") as measure:
                measure.return_value = verdict(now)
                found = reader.may_be_harmed(None, verdict(before))
            self.assertIs(expected, found, (before, now))


class MountTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.root = pathlib.Path(os.path.realpath(scratch.name))
        self.folder = self.root / "the disk" / "images"
        self.folder.mkdir(parents=True)
        (self.folder / "written while it was not mounted").touch()
        self.table = self.root / "fstab"
        self.patch(readers, "_FSTAB", str(self.table))

    def test_folder_under_a_mount_point_that_is_not_mounted_is_down(self):
        self.table.write_text(f"nfs:/x {self.root}/the\\040disk nfs rw 0 0\n")
        error = self.assertRaises(
            readers.Down, readers.require_mounted, str(self.folder)
        )
        self.assertIn("not mounted", str(error))

    def test_other_lines_of_the_table_do_not_count(self):
        self.table.write_text(
            f"/dev/a / ext4\n/dev/b none swap\n# nfs:/x {self.root} nfs\n"
            f"nfs:/y {self.root}/the nfs\n\n"
        )
        self.assertIsNone(readers.require_mounted(str(self.folder)))


class AddressTest(testtools.TestCase):
    def test_place_and_name(self):
        for url, *parts in (
            ("file:///srv/images/a", "file:///srv/images", "a"),
            ("s3://key:secret@host/bucket/a", "s3://host/bucket", "a"),
            ("swift+config://ref/glance/a", "swift+config://ref/glance", "a"),
            ("rbd://fsid/pool/a%20b/snap", "rbd://fsid/pool", "a b"),
            ("rbd://a", "rbd:", "a"),
            ("cinder://old/a", "cinder://old", "a"),
        ):
            found = [locations.place_of(url), locations.name_of(url)]
            self.assertEqual(parts, found)
