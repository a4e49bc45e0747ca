"""The download alone, against real servers and this release's URI filter."""

import base64
import contextlib
import email.utils
import itertools
import os
import random
import socket
import tempfile
import threading
import time
from unittest import mock
import urllib.parse

import fixtures
from glance.common.scripts import utils as script_utils
from oslo_config import fixture as config_fixture
import testtools

from glance_catalog import conf
from glance_catalog.demo import process
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.import_flow import uri_filter
from glance_catalog.host.stores import transfers
from glance_catalog.importing.sources import connections
from glance_catalog.importing.sources import download
from glance_catalog.tests.fixtures.importing import mirrors

Answer = mirrors.Answer
OLD, NEW = (random.Random(seed).randbytes(100_000) for seed in (1, 2))
YESTERDAY = email.utils.formatdate(time.time() - 86400, usegmt=True)
FILTER = "import_filtering_opts"


class TransportTestCase(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.config = self.useFixture(config_fixture.Config(conf.CONF)).config
        hosts = ["127.0.0.1", "127.0.0.2"]
        self.config(group=FILTER, allowed_hosts=hosts, allowed_ports=[])
        self.enterContext(mock.patch.dict(os.environ))
        for name in list(os.environ):
            if name.lower().endswith("_proxy"):
                del os.environ[name]
        self.folder = self.enterContext(tempfile.TemporaryDirectory())
        self.mirror = self.enterContext(mirrors.Mirror())
        self.pauses = []

    def fetch(self, url):
        reader = download.Download(url, transfers.Transfer(lambda: True))
        reader._hung_up.wait = self.pauses.append
        data = b""
        for piece in reader.pieces():
            data = b"" if piece is None else data + piece
        return data

    def assert_fails(self, cause, url):
        error = self.assertRaises(reasons.ImportFailure, self.fetch, url)
        self.assertIn(cause, str(error))
        self.assertNotIn("127.0.0", str(error))

    def tls_mirror(self, host="127.0.0.1"):
        trusted = mirrors.certificate(f"{self.folder}/trusted.pem")
        os.environ["SSL_CERT_FILE"] = trusted
        return self.enterContext(mirrors.Mirror(host, trusted))


class RetryTest(TransportTestCase):
    def test_retries_are_bounded_and_back_off(self):
        url = self.mirror.publish(Answer(status=502))
        self.assert_fails("status 502. It was tried 5 times.", url)
        self.assertEqual(5, len(self.mirror.requests))
        for pause, most in zip(self.pauses, (0.5, 1, 2, 4), strict=True):
            self.assertTrue(0.75 * most <= pause <= most, self.pauses)

    def test_retry_after_is_heeded_unless_it_is_too_long(self):
        def busy(after):
            return Answer(status=429, headers={"Retry-After": after})

        soon = email.utils.formatdate(time.time() + 250, usegmt=True)
        url = self.mirror.publish(busy("7"), busy(soon), busy("-x"), NEW)
        self.assertEqual(NEW, self.fetch(url))
        self.assertEqual(7, self.pauses[0])
        self.assertTrue(10 < self.pauses[1] <= 250 and self.pauses[2] <= 2)
        self.assert_fails("of 3600 seconds", self.mirror.publish(busy("3600")))

    def test_what_a_retry_cannot_cure_is_tried_once(self):
        for status in (206, 302, 401, 403, 404):
            url = self.mirror.publish(Answer(NEW, status))
            self.assert_fails(f"HTTP status {status}.", url)
        self.assert_fails("refused", self.enterContext(mirrors.closed_port()))
        self.assertEqual([], self.pauses)

    def test_resumes_with_a_strong_validator(self):
        for headers in (
            {},
            {"ETag": None, "Last-Modified": YESTERDAY},
        ):
            cuts = [Answer(NEW, headers=headers, cut_at=n) for n in (9, 70000)]
            url = self.mirror.publish(*cuts, Answer(NEW, headers=headers))
            moved = self.mirror.publish(mirrors.redirect(url))
            self.assertEqual(NEW, self.fetch(moved))
            self.assertEqual(
                [None, "bytes=9-", "bytes=70000-"], self.mirror.ranges(url)
            )

    def test_starts_again_without_proof_of_the_same_file(self):
        tomorrow = email.utils.formatdate(time.time() + 86400, usegmt=True)
        for before, after, ranges in [
            ({}, {}, True),
            ({}, {}, False),
            ({}, {}, "blindly"),
            ({}, {"ETag": None}, "blindly"),
            ({"ETag": None}, None, "blindly"),
            ({"ETag": 'W/"1"', "Last-Modified": YESTERDAY}, None, True),
            ({"ETag": None, "Last-Modified": tomorrow}, None, True),
            *(
                ({"ETag": '"1"'}, {"ETag": '"1"', "Content-Range": at}, True)
                for at in ("bytes 0-99999/100000", "bytes 500-599/600", "")
            ),
        ]:
            after = before if after is None else after
            url = self.mirror.publish(
                Answer(OLD, headers=before, cut_at=500),
                Answer(NEW, headers=after, ranges=ranges),
            )
            self.assertTrue(self.fetch(url) == NEW, (before, after, ranges))

    def test_another_mirrors_tag_proves_nothing(self):
        other = self.enterContext(mirrors.Mirror("127.0.0.2"))
        tag = {"ETag": '"1"'}
        first = self.mirror.publish(Answer(OLD, headers=tag, cut_at=500))
        second = other.publish(Answer(NEW, headers=tag))
        url = self.mirror.publish(*map(mirrors.redirect, (first, second)))
        self.assertEqual(NEW, self.fetch(url))

    def test_headway_earns_further_retries(self):
        cuts = [Answer(NEW, cut_at=n) for n in range(10000, 100000, 10000)]
        self.assert_fails("50000 of 100000", self.mirror.publish(*cuts, NEW))
        self.patch(download, "_HEADWAY", 10000)
        self.assertEqual(NEW, self.fetch(self.mirror.publish(*cuts, NEW)))

    def test_silent_connection_is_given_up_and_resumed(self):
        self.config(group="catalog", import_stall_timeout=1)
        self.patch(download, "_SHORTEST_READ_TIMEOUT", 0)
        self.config(group="catalog", import_download_retries=20)
        # However many requests time out, only a resumed one gets the end.
        url = self.mirror.publish(
            Answer(silent=True), Answer(NEW, hold_at=65536)
        )
        self.assertEqual(NEW, self.fetch(url))
        self.assertIn("bytes=65536-", self.mirror.ranges(url))

    def test_address_that_is_down_hides_no_other_cause(self):
        addresses = ["127.0.0.2", "127.0.0.1", "127.0.0.3"]
        self.patch(uri_filter, "addresses", lambda url, redirected: addresses)
        unknown = mirrors.certificate(f"{self.folder}/unknown.pem")
        # A port that the kernel chose might be in use on the other addresses.
        untrusted, plain = (
            self.enterContext(
                mirrors.Mirror(certificate=each, port=process.free_port())
            )
            for each in (unknown, None)
        )
        for server in (untrusted, plain):
            for address in addresses[::2]:
                held = self.enterContext(socket.socket())
                held.bind((address, server.server_port))
        self.assert_fails("not trusted", untrusted.url)

        self.config(group="catalog", import_stall_timeout=1)
        self.config(group="catalog", import_download_retries=20)
        self.patch(download, "_SHORTEST_READ_TIMEOUT", 0)
        url = plain.publish(Answer(silent=True), NEW)
        self.assertEqual(NEW, self.fetch(url))

    def test_host_is_resolved_where_glance_gives_no_addresses(self):
        self.patch(uri_filter, "addresses", lambda url, redirected: None)
        self.assertEqual(NEW, self.fetch(self.mirror.publish(NEW)))

    def test_source_cannot_speak_as_the_proxy(self):
        server = self.enterContext(socket.create_server(("127.0.0.1", 0)))

        def answer():
            with server.accept()[0] as client:
                client.recv(4096)
                client.sendall(b"Tunnel connection failed: 403 words\r\n")

        threading.Thread(target=answer, daemon=True).start()
        url = f"http://127.0.0.1:{server.getsockname()[1]}"
        self.assert_fails("not valid HTTP", url)

    def test_body_is_taken_as_published(self):
        headers = {"Content-Encoding": "gzip", "Content-Length": None}
        url = self.mirror.publish(Answer(NEW, headers=headers))
        self.assertEqual(NEW, self.fetch(url))


class FilterTest(TransportTestCase):
    def test_redirects_are_as_strict_as_in_glance(self):
        forbidden = self.enterContext(mirrors.Mirror("127.0.0.3"))
        other_port = self.enterContext(mirrors.Mirror())
        allowed = ["127.0.0.1"]
        for options in (
            {"allowed_hosts": allowed},
            {"disallowed_ports": [other_port.server_port]},
            {"allowed_hosts": [], "disallowed_hosts": ["127.0.0.3"]},
            {"disallowed_hosts": []},
        ):
            self.config(group=FILTER, **options)
            for target in (self.mirror, other_port, forbidden):
                url = self.mirror.publish(
                    mirrors.redirect(target.publish(NEW))
                )
                reached = []
                for fetch in (script_utils.get_image_data_iter, self.fetch):
                    target.requests.clear()
                    with contextlib.suppress(Exception):
                        fetch(url)
                    reached.append(len(target.requests))
                self.assertEqual(*reached, (options, target.url))

    def test_filter_is_asked_again_for_a_retry(self):
        url = self.mirror.publish(Answer(status=503), NEW)
        self.pauses = mock.Mock()
        self.pauses.append = lambda seconds: self.config(
            group=FILTER, allowed_hosts=["127.0.0.2"]
        )
        self.assert_fails("no longer passes this cloud's URI filter", url)
        self.assertEqual(1, len(self.mirror.requests))

    def test_redirect_that_stops_passing_under_a_download_is_retried(self):
        # The filter also refuses a name that DNS fails to resolve just then.
        other = self.enterContext(mirrors.Mirror("127.0.0.2"))
        target = other.publish(Answer(NEW, cut_at=500), NEW)
        hosts = [["127.0.0.1", "127.0.0.2"], ["127.0.0.1"]]
        self.pauses = mock.Mock()
        self.pauses.append = lambda seconds: self.config(
            group=FILTER, allowed_hosts=hosts.pop()
        )
        url = self.mirror.publish(mirrors.redirect(target))
        self.assertEqual(NEW, self.fetch(url))
        self.assertEqual(3, len(self.mirror.requests))
        self.assertEqual([None, "bytes=500-"], other.ranges(target))

    def test_refused_url_is_logged_without_its_secrets(self):
        log = self.useFixture(fixtures.FakeLogger())
        forbidden = self.enterContext(mirrors.Mirror("127.0.0.3"))
        signed = f"{forbidden.url}/secret?key=secret"
        for target in (signed, signed.replace("//", "//me:secret@")):
            url = self.mirror.publish(mirrors.redirect(target))
            self.assert_fails("URI filter", url)
        self.assertIn(forbidden.url, log.output)
        self.assertNotIn("secret", log.output)

    def test_forms_of_redirect(self):
        self.mirror.answers["/a%20b/%C3%A0"] = [Answer(NEW)]
        for status, end in itertools.product(
            (301, 302, 303, 307, 308), ("", "#part")
        ):
            location = f"../a b/à{end}".encode().decode("latin-1")
            url = self.mirror.publish(mirrors.redirect(location, status))
            self.assertEqual(NEW, self.fetch(url))
        for _ in range(9):
            url = self.mirror.publish(mirrors.redirect(url))
        self.assertEqual(NEW, self.fetch(url))
        self.assert_fails(
            "over 10", self.mirror.publish(mirrors.redirect(url))
        )
        for location in (f"file://{self.folder}", "http://[", "//127.0.0.1:x"):
            url = self.mirror.publish(mirrors.redirect(location))
            self.assert_fails("URL", url)
        self.assert_fails("user name", url.replace("//", "//me:secret@"))

    def test_allowed_address_is_used_under_the_hosts_name(self):
        mirror = self.tls_mirror()
        url = mirror.publish(NEW).replace("127.0.0.1", mirrors.NAME)
        parts = urllib.parse.urlsplit(url)
        with contextlib.closing(connections.Connection(60)) as connection:
            answer = connection.get(parts, ["127.0.0.1"], {})
            self.assertEqual(NEW, answer.read())
        self.assertEqual(parts.netloc, mirror.requests[0][1]["Host"])

    def test_tls_failures_are_told_apart(self):
        self.config(group=FILTER, allowed_hosts=["127.0.0.1", "127.0.0.3"])
        self.assert_fails("another host", self.tls_mirror("127.0.0.3").url)
        unknown = mirrors.certificate(f"{self.folder}/unknown.pem")
        mirror = self.enterContext(mirrors.Mirror(certificate=unknown))
        self.assert_fails("not trusted: self", mirror.url)


class ProxyTest(TransportTestCase):
    def test_login_goes_to_the_proxy_alone(self):
        proxy, mirror = self.enterContext(mirrors.Proxy()), self.tls_mirror()
        login = proxy.url.replace("http://", "me:p%40ss@")
        os.environ.update(http_proxy=login, https_proxy=login)
        for source in (self.mirror, mirror):
            self.assertEqual(NEW, self.fetch(source.publish(NEW)))
        self.assertEqual(
            [f"Basic {base64.b64encode(b'me:p@ss').decode()}"] * 2,
            [sent["Proxy-Authorization"] for _, sent in proxy.requests],
        )
        self.assertIsNone(mirror.requests[0][1]["Proxy-Authorization"])

    def test_proxy_is_named_when_it_is_the_cause(self):
        proxy, mirror = self.enterContext(mirrors.Proxy()), self.tls_mirror()
        proxy.refusal = 407
        for setting, cause in {
            proxy.url: "proxy answered with HTTP status 407",
            self.enterContext(mirrors.closed_port()): "proxy could not be",
            proxy.url.replace("http", "socks5"): "is not an HTTP URL",
        }.items():
            os.environ["https_proxy"] = setting
            self.assert_fails(cause, mirror.publish(NEW))
        self.assertEqual([], mirror.requests)
        os.environ["http_proxy"] = proxy.url
        self.assert_fails("proxy answered with", self.mirror.publish(NEW))

    def test_filter_is_asked_before_the_proxy(self):
        proxy = self.enterContext(mirrors.Proxy())
        forbidden = self.enterContext(mirrors.Mirror("127.0.0.3"))
        os.environ["http_proxy"] = proxy.url
        url = self.mirror.publish(mirrors.redirect(forbidden.publish(NEW)))
        self.assert_fails("URI filter", url)
        self.assertEqual([url], [asked for asked, _ in proxy.requests])
