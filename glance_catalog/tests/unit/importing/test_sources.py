"""Unpacking, sparse files, and telling an image from other content."""

import bz2
import gzip
import io
import lzma
import os
import pathlib
import random
import tarfile
import tempfile
import tracemalloc

from backports import zstd
import testtools

from glance_catalog.host.import_flow import reasons
from glance_catalog.importing.sources import causes
from glance_catalog.importing.sources import content
from glance_catalog.importing.sources import decoders
from glance_catalog.importing.sources import read_ahead
from glance_catalog.importing.sources import sparse

MIB = 1 << 20
PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: zstd.compress(
        data, options={zstd.CompressionParameter.checksum_flag: 1}
    ),
}
DATA = random.Random(1).randbytes(9000) + bytes(2 * MIB - 9000)


def split(data, size):
    return [data[at : at + size] for at in range(0, len(data), size)]


def unpack(packed, size=MIB):
    return decoders.unpack(decoders.detect(packed), split(packed, size))


class DecoderTest(testtools.TestCase):
    def test_streams_and_padding_in_chunks_of_any_size(self):
        for name, pack in PACKERS.items():
            packed = pack(DATA) + pack(b"") + bytes(8) + pack(b"end") + b"\0"
            self.assertEqual(name, decoders.detect(packed).name)
            for size in (1, 7, 1024, MIB):
                output = b"".join(unpack(packed, size))
                self.assertTrue(output == DATA + b"end", (name, size))
        self.assertIsNone(decoders.detect(DATA))

    def test_skippable_zstd_frame_comes_first(self):
        packed = b"\x50\x2a\x4d\x18\2\0\0\0ab" + zstd.compress(b"disk")
        self.assertEqual(b"disk", b"".join(unpack(packed)))

    def test_damage_is_never_passed_over(self):
        for name, pack in PACKERS.items():
            packed = pack(DATA)
            for bad, cause in [
                (packed[:-1], "cut short"),
                (packed[:100], "cut short"),
                (packed[:5000] + b"flip" + packed[5004:], "damaged"),
                (packed + b"<html>not a stream</html>", "damaged"),
            ]:
                error = self.assertRaises(decoders.Damaged, list, unpack(bad))
                self.assertEqual(f"The {name} data is {cause}.", str(error))

    def test_memory_stays_flat_however_much_comes_out(self):
        for name, pack in PACKERS.items():
            packed = pack(bytes(24 * MIB))
            tracemalloc.start()
            try:
                size = sum(map(len, unpack(packed)))
                peak = tracemalloc.get_traced_memory()[1]
            finally:
                tracemalloc.stop()
            self.assertEqual(24 * MIB, size)
            self.assertLess(peak, 8 * MIB, name)

    def test_huge_window_is_refused(self):
        xz = bytearray(PACKERS["xz"](b"disk"))
        xz[16] = 36  # The block's dictionary, now of 1 GiB.
        xz[20:24] = gzip.zlib.crc32(xz[12:20]).to_bytes(4, "little")
        frame = b"\x28\xb5\x2f\xfd\x00\xa0\x21\x00\x00disk"
        for packed in (bytes(xz), frame):
            error = self.assertRaises(
                reasons.ImportFailure, list, unpack(packed)
            )
            self.assertIn("more than 128 MiB of memory", str(error))


class SparseFileTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        folder = self.enterContext(tempfile.TemporaryDirectory())
        self.path = pathlib.Path(folder, "file")

    def write(self, data, size):
        file = sparse.SparseFile(str(self.path))
        for chunk in split(data, size):
            file.write(chunk)
        file.finish()
        file.close()
        self.assertTrue(self.path.read_bytes() == data)

    def test_any_mix_of_zeros_and_data_is_kept(self):
        rng = random.Random(1)
        for _ in range(200):
            sizes = rng.choices((1, 100, 4095, 4096, 4097, 9000), k=6)
            runs = [rng.choice((bytes, rng.randbytes))(n) for n in sizes]
            self.write(b"".join(runs), rng.choice((99, 4096, 5000, MIB)))

    def test_zeros_take_no_space(self):
        for size in (1000, 70001, MIB):
            self.write(DATA * 2, size)
            self.assertLess(self.path.stat().st_blocks * 512, MIB // 4)

    def test_other_name_of_a_replaced_file_keeps_its_data(self):
        staged = self.path.with_name("staged")
        staged.write_bytes(b"staged")
        os.link(staged, self.path)
        self.write(b"new", 1)
        self.assertEqual(b"staged", staged.read_bytes())


class ContentTest(testtools.TestCase):
    def test_web_pages(self):
        for head, content_type, expected in [
            (b"\xef\xbb\xbf\r\n<!DOCTYPE HTML>", "", True),
            (b"<?xml version='1.0'?>\n<!-- a\nb --><html>", "", True),
            (b"Please sign in", "Text/HTML; charset=utf-8", True),
            (b"<?xml version='1.0'?><!-- OVF --><Envelope>", "", False),
            (b"# Disk DescriptorFile\n", "text/plain", False),
            (DATA[:512], "text/html", False),
        ]:
            found = content.is_web_page(head, content_type)
            self.assertEqual(expected, found, head)

    def test_tar_archives(self):
        for form in (tarfile.GNU_FORMAT, tarfile.PAX_FORMAT):
            file = io.BytesIO()
            with tarfile.open(fileobj=file, mode="w", format=form) as archive:
                archive.addfile(tarfile.TarInfo("disk.raw"))
            head, chunks = content.peek(split(file.getvalue(), 100))
            self.assertEqual("tar", content.archive(head))
            self.assertEqual(file.getvalue(), b"".join(chunks))
        self.assertIsNone(content.archive(DATA))


class DateTest(testtools.TestCase):
    def test_date_of_a_header(self):
        self.assertEqual(60, causes.timestamp("1 Jan 1970 00:01:00 GMT"))

    def test_date_with_a_huge_number_is_no_date(self):
        huge = "9" * 400
        for date in (
            f"{huge} Jan 2020 00:00 GMT",
            f"1 Jan {huge} 00:00 GMT",
            f"1 Jan 2020 {huge}:00 GMT",
            f"1 Jan 2020 00:00 +{huge}",
        ):
            self.assertEqual(0, causes.of_status(503, date).pause)
            self.assertIsNone(causes.timestamp(date))


class ReadAheadTest(testtools.TestCase):
    def test_start_over_and_then_an_error(self):
        def pieces():
            yield from (b"old", None, b"n", b"ew")
            raise KeyError()

        chunks = read_ahead.ReadAhead(pieces())
        self.assertRaises(read_ahead.StartedOver, list, chunks)
        read = []
        self.assertRaises(KeyError, read.extend, chunks)
        self.assertEqual(b"new", b"".join(read))

    def test_source_is_not_read_far_ahead(self):
        read = []
        chunks = read_ahead.ReadAhead(
            read.append(n) or DATA for n in range(1000)
        )
        next(chunks)
        chunks.close()
        chunks._filling.result()
        self.assertLess(len(read), 12)
