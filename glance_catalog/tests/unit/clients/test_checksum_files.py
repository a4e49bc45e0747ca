"""Checksum files as vendors write them, and what a URL says of its file."""

import contextlib
import gzip
import hashlib
import pathlib
import random
import tempfile
import tracemalloc

import fixtures
import testtools

from glance_catalog.client import checksum_files
from glance_catalog.client import errors
from glance_catalog.client import file_names
from glance_catalog.tests.fixtures.importing import mirrors

MD5, SHA1, SHA256, SHA512, SHA384 = (
    hashlib.new(name, b"disk").hexdigest()
    for name in ("md5", "sha1", "sha256", "sha512", "sha384")
)
OTHER = hashlib.sha256(b"other").hexdigest()
PATH = "/pub/x86_64/disk.raw.xz"
SIGNED = f"""\
{OTHER}  disk.raw.xz
-----BEGIN PGP SIGNED MESSAGE-----
Hash: SHA256

# disk.raw.xz: 1234 bytes
- SHA256 (disk.raw.xz) = {SHA256}
-----BEGIN PGP SIGNATURE-----

{OTHER}
-----END PGP SIGNATURE-----
{OTHER}  disk.raw.xz
"""


def find(text, name=PATH, encoding="utf-8"):
    return str(checksum_files.find(text.encode(encoding), name))


class FindTest(testtools.TestCase):
    def test_each_form_in_each_encoding(self):
        near = f"{OTHER}  disk.raw\n{OTHER}  old-disk.raw.xz\n"
        for text in [
            f"{near}{SHA256}  disk.raw.xz\n{OTHER}  disk.raw.xz.asc\n",
            f"{near}{SHA256} *disk.raw.xz",
            f"{near}{SHA256}  ./disk.raw.xz\n",
            f"{near}{SHA256} *./disk.raw.xz  \n\n",
            f"{near}{SHA256.upper()}\tdisk.raw.xz\n",
            f"{near}{SHA256}  /home/build/disk.raw.xz\n",
            f"{near}\\{SHA256}  out\\\\disk.raw.xz\n",
            f"{near}SHA256 (disk.raw.xz) = {SHA256}\n",
            f"{near}SHA2-256(./disk.raw.xz)= {SHA256}\n",
            f"{OTHER}  arm/disk.raw.xz\n{SHA256}  x86_64/disk.raw.xz\n",
            f"# BLAKE2B HASH\n{SHA512}  disk.raw.xz\n"
            f"# SHA256 HASH\n{SHA256}  disk.raw.xz\n",
            f"{SHA256}\n",
            f"sha256:{SHA256}",
            f"{SHA256}  -\n",
            SIGNED,
        ]:
            for ending in ("\n", "\r\n", "\r"):
                for encoding in ("utf-8", "utf-8-sig", "utf-16"):
                    self.assertEqual(
                        f"sha256:{SHA256}",
                        find(text.replace("\n", ending), PATH, encoding),
                        text,
                    )

    def test_strongest_algorithm_is_chosen(self):
        listed = {"md5": MD5, "sha1": SHA1, "sha256": SHA256, "sha512": SHA512}
        text = f"SHA3-512 (disk.raw.xz) = {OTHER * 2}\n"
        for algorithm, value in listed.items():
            text += f"{algorithm.upper()} (disk.raw.xz) = {value}\n"
            self.assertEqual(f"{algorithm}:{value}", find(text))

    def test_name_with_spaces_and_brackets(self):
        name = "Büro (2).iso"
        for line in (f"{MD5}  {name}", f"MD5 ({name}) = {MD5}"):
            for encoding in ("utf-8", "cp1252"):
                self.assertEqual(f"md5:{MD5}", find(line, name, encoding))

    def test_accents_match_however_they_are_composed(self):
        composed, as_on_macos = "B\u00fcro.iso", "Bu\u0308ro.iso"
        for listed, name in [(composed, as_on_macos), (as_on_macos, composed)]:
            self.assertEqual(f"md5:{MD5}", find(f"{MD5}  {listed}", name))

    def test_damaged_file_gives_digits_that_it_has_or_is_refused(self):
        rng = random.Random(1)
        pieces = [b"", b"\xff\xfe", b"# MD5 HASH\n", b"\xc2\x85", b"- "]
        pieces += [bytes([byte]) for byte in b"\0\n\r ()=*:/\\"]
        read = 0
        for _ in range(1000):
            content = bytearray(SIGNED.encode())
            for _ in range(3):
                at = rng.randrange(len(content))
                content[at : at + rng.choice((0, 1, 9))] = rng.choice(pieces)
            with contextlib.suppress(errors.ClientError):
                digest = checksum_files.find(bytes(content), PATH)
                self.assertIn(digest.value.encode(), content)
                read += 1
        self.assertGreater(read, 100)

    def test_without_a_name_there_must_be_one_file(self):
        self.assertEqual(f"md5:{MD5}", find(f"{MD5}  a\n", None))
        error = self.assertRaises(
            errors.ClientError, find, f"{MD5}  a\n{MD5}  b\n", None
        )
        self.assertIn("several files. It lists a, b.", str(error))

    def test_doubt_is_refused_with_its_cause(self):
        for text, cause in {
            "": "has no line like",
            "<html>Not found</html>": "is a web page",
            f"{SHA256}  disk.raw\n": "no line for 'disk.raw.xz'. It lists",
            f"{SHA256}  a/disk.raw.xz\n{OTHER}  b/disk.raw.xz": "2 different",
            f"{SHA256}\n{OTHER}\n": "2 different sha256",
            f"{SHA384}  disk.raw.xz": "no whole digest",
            f"{SHA256[:-1]}  disk.raw.xz": "no whole digest",
            f"SHA512 (disk.raw.xz) = {SHA256}": "no whole digest",
            " " * (checksum_files.MAX_BYTES + 1): "larger than 4 MiB",
        }.items():
            error = self.assertRaises(errors.ClientError, find, text)
            self.assertIn(cause, str(error))


class ResolveTest(testtools.TestCase):
    def test_digest_or_path(self):
        folder = self.enterContext(tempfile.TemporaryDirectory())
        path = pathlib.Path(folder, "SUMS")
        path.write_text(SIGNED)
        for given in (SHA256, f"SHA256:{SHA256.upper()}", str(path)):
            digest = checksum_files.resolve(given, PATH)
            self.assertEqual(f"sha256:{SHA256}", str(digest))

    def test_neither(self):
        for given, cause in {
            "sha256:abc": "is 64 hexadecimal digits",
            f"sha384:{SHA384}": "does not start with one of sha512:",
            SHA256[:-1]: "is not a digest",
            "missing/SUMS": "No such file",
            "": "No such file",
            "SUMS\0": "null byte",
        }.items():
            error = self.assertRaises(
                errors.ClientError, checksum_files.resolve, given, PATH
            )
            self.assertIn(cause, str(error))


class DownloadTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.useFixture(fixtures.EnvironmentVariable("no_proxy", "*"))
        self.mirror = self.enterContext(mirrors.Mirror())

    def test_file_at_the_limit_behind_a_redirect_whose_body_never_ends(self):
        content = f"{SHA256}".encode().ljust(checksum_files.MAX_BYTES)
        moved = {"Location": self.mirror.publish(content)}
        url = self.mirror.publish(
            mirrors.Answer(b"Moved", 302, moved, hold_at=1)
        )
        self.assertEqual(SHA256, checksum_files.resolve(url, PATH).value)

    def test_time_limit_is_for_the_whole_download(self):
        self.patch(checksum_files, "_TOTAL_SECONDS", 0.1)
        for answer in (
            mirrors.Answer(silent=True),
            mirrors.Answer(SHA256.encode(), hold_at=1),
        ):
            url = self.mirror.publish(answer)
            error = self.assertRaises(
                errors.ClientError, checksum_files.resolve, url, PATH
            )
            self.assertIn("took over 0.1 seconds", str(error))

    def test_compressed_answer_is_not_unpacked_far_past_the_limit(self):
        packed = gzip.compress(bytes(32 * checksum_files.MAX_BYTES))
        url = self.mirror.publish(
            mirrors.Answer(packed, headers={"Content-Encoding": "gzip"})
        )
        tracemalloc.start()
        self.addCleanup(tracemalloc.stop)
        error = self.assertRaises(
            errors.ClientError, checksum_files.resolve, url, PATH
        )
        self.assertIn("larger than 4 MiB", str(error))
        _, peak = tracemalloc.get_traced_memory()
        self.assertLess(peak, 16 * checksum_files.MAX_BYTES)


class GuessTest(testtools.TestCase):
    def test_format_and_compression(self):
        for name, expected in {
            "a-1.2.qcow2": ("qcow2", False),
            "a.QCOW2.XZ?as=b.iso": ("qcow2", True),
            "a.raw%2Ezst": ("raw", True),
            "a.img": ("qcow2", False),
            "a.img.bz2": ("raw", True),
            "a.tar.gz": (None, True),
            "latest": (None, False),
        }.items():
            self.assertEqual(
                file_names.Guess(*expected),
                file_names.guess(f"https://mirror.test/x.iso/{name}"),
            )
