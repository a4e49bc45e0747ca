"""Only the import's own writes go without the driver's hashes."""

from concurrent import futures
import hashlib

from glance_store.common import utils
import testtools

from glance_catalog.host.stores import hashing

MD5 = hashlib.md5(b"data").hexdigest()


def digest(algorithm):
    hasher = utils.get_hasher(algorithm, False)
    hasher.update(b"data")
    return hasher.hexdigest()


class OtherCoreTest(testtools.TestCase):
    def test_chunks_keep_their_order_when_the_thread_takes_over(self):
        chunks = [bytes([n]) * 200_000 for n in range(6)]
        for count in range(len(chunks)):
            fed = []
            with hashing.on_another_core(fed.append) as update:
                for chunk in chunks[:count]:
                    update(chunk)
            self.assertTrue(fed == chunks[:count], count)


class SkippingTest(testtools.TestCase):
    def test_only_the_named_hashes_are_skipped(self):
        with hashing.skipping("sha1"):
            self.assertEqual(("", MD5), (digest("sha1"), digest("md5")))

    def test_other_threads_and_later_calls_keep_their_hashes(self):
        with hashing.skipping("md5"), futures.ThreadPoolExecutor() as pool:
            self.assertEqual(MD5, pool.submit(digest, "md5").result())
        self.assertEqual(MD5, digest("md5"))
