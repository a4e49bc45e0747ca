"""Downloads are checked, failures are named, and no process is left."""

import functools
import hashlib
import http.server
import pathlib
import sys
import threading

import fixtures
import testtools

from glance_catalog.demo import distributions
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import waiting

_PARENT = """
import pathlib, signal, sys
from glance_catalog.demo import process
server = process.Process("server", pathlib.Path("server.log").resolve())
script = '"$0" -m http.server --bind 127.0.0.1 "$1" & wait'
server.spawn(["sh", "-c", script, sys.executable, sys.argv[1]])
signal.pause()
"""


class _Files(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


class _FolderTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.folder = pathlib.Path(self.useFixture(fixtures.TempDir()).path)


class DownloadTest(_FolderTest):
    def setUp(self):
        super().setUp()
        self.served = (
            self.folder / "org/x/distribution/integ-test-zip/x/1/x-1.zip"
        )
        self.served.parent.mkdir(parents=True)
        self.served.write_bytes(b"engine")
        self.wanted = distributions.Distribution(
            "x", "1", hashlib.sha256(b"engine").hexdigest()
        )
        handler = functools.partial(_Files, directory=self.folder)
        server = http.server.HTTPServer((process.HOST, 0), handler)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        self.addCleanup(server.server_close)
        self.addCleanup(server.shutdown)
        for name, value in {
            "GLANCE_CATALOG_MAVEN_URL": f"http://127.0.0.1:{server.server_port}",
            "XDG_CACHE_HOME": str(self.folder / "cache"),
            "no_proxy": "127.0.0.1",
        }.items():
            self.useFixture(fixtures.EnvironmentVariable(name, value))

    def test_archive_is_downloaded_once(self):
        distributions.fetch(self.wanted)
        self.served.unlink()
        self.assertEqual(
            b"engine", distributions.fetch(self.wanted).read_bytes()
        )

    def test_damaged_copy_is_replaced(self):
        distributions.fetch(self.wanted).write_bytes(b"eng")
        self.assertEqual(
            b"engine", distributions.fetch(self.wanted).read_bytes()
        )

    def test_other_bytes_are_refused_and_not_kept(self):
        self.served.write_bytes(b"something else")
        error = self.assertRaises(
            process.StartError, distributions.fetch, self.wanted
        )
        self.assertIn(self.wanted.sha256, str(error))
        self.assertEqual([], list(distributions.cache_folder().iterdir()))


class ProcessTest(_FolderTest):
    def setUp(self):
        super().setUp()
        self.server = process.Process("Thing", self.folder / "log")
        self.addCleanup(self.server.kill)

    def test_failure_names_the_server_and_shows_its_last_words(self):
        self.server.spawn(["sh", "-c", "echo disk is full >&2; exit 3"])
        error = self.assertRaises(
            process.StartError, self.server.wait_until, lambda: False
        )
        self.assertEqual(
            "Thing exited with status 3. Its log ends:\n  disk is full",
            str(error),
        )

    def test_missing_program_is_named(self):
        error = self.assertRaises(
            process.StartError, self.server.spawn, [self.folder / "absent"]
        )
        self.assertIn("Thing could not be run", str(error))

    def test_grandchild_ends_when_its_starter_is_killed(self):
        port = process.free_port()
        self.server.spawn([sys.executable, "-c", _PARENT, str(port)])
        self.server.wait_until(lambda: process.listens(port))
        self.server.kill()
        waiting.wait_for(lambda: not process.listens(port))


class PortTest(testtools.TestCase):
    def test_port_whose_server_has_not_started_is_not_chosen_again(self):
        port = process.free_port()
        self.patch(process, "_PORTS", [port] * 200)
        self.assertRaises(process.StartError, process.free_port)
        self.assertEqual(port, process.free_port(preferred=port))
