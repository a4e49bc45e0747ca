"""Which authorities the connection to the engine trusts."""

import http.server
import pathlib
import ssl
import subprocess
import tempfile
import threading
from unittest import mock

import fixtures
import testtools

from glance_catalog import conf
from glance_catalog.demo import process
from glance_catalog.engine import client
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import releases

_CERTIFI_FILE = "elastic_transport._node._http_urllib3.DEFAULT_CA_CERTS"
_NEW_KEY = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
# Like the authority that Elasticsearch 8 generates, it has no keyUsage.
_CONFIG = """
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical,CA:TRUE
subjectKeyIdentifier = hash
[server]
subjectAltName = IP:127.0.0.1
authorityKeyIdentifier = keyid
"""
_STRICT_CONFIG = _CONFIG.replace(
    "[server]", "keyUsage = keyCertSign\n[server]"
)
# Python's words, or those of urllib3 1.26 for another address.
_REFUSED = "CERTIFICATE_VERIFY_FAILED|doesn't match"
_UNDER_EVENTLET = """
import sys
import eventlet
eventlet.monkey_patch()
from glance_catalog import conf
from glance_catalog.engine import client

for ca_file, url in zip(sys.argv[1::2], sys.argv[2::2]):
    conf.CONF.set_override("engine_ca_file", ca_file, "catalog")
    try:
        print(client.Engine([url]).request("GET", "/"))
    except client.EngineUnavailable as error:
        print(error.detail)
"""


class _Answer(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(b'{"reached": true}')

    def log_message(self, *arguments):
        pass


class TrustTest(testtools.TestCase):
    def _authority(self, config=_STRICT_CONFIG):
        """Return a new authority's file, and the URL of a server under it."""
        folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "config").write_text(config)
        for command in (
            f"req -x509 {_NEW_KEY} -config config -extensions authority "
            f"-subj /CN={folder.name} -keyout ca.key -out ca.crt",
            f"req {_NEW_KEY} -config config -subj /CN=server "
            "-keyout server.key -out server.csr",
            "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -set_serial 1 "
            "-extfile config -extensions server -out server.crt",
        ):
            subprocess.run(
                ["openssl", *command.split()],
                cwd=folder,
                check=True,
                capture_output=True,
            )
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(folder / "server.crt", folder / "server.key")
        server = http.server.HTTPServer((process.HOST, 0), _Answer)
        server.socket = context.wrap_socket(server.socket, server_side=True)
        self.addCleanup(server.server_close)
        threading.Thread(
            target=server.serve_forever, args=[0.05], daemon=True
        ).start()
        self.addCleanup(server.shutdown)
        url = f"https://{process.HOST}:{server.server_port}"
        return str(folder / "ca.crt"), url

    def _trusts(self, url, ca_file):
        for name, value in ("engine_url", [url]), ("engine_ca_file", ca_file):
            conf.CONF.set_override(name, value, "catalog")
            self.addCleanup(conf.CONF.clear_override, name, "catalog")
        try:
            return client.Engine().request("GET", "/")["reached"]
        except client.EngineUnavailable as error:
            self.assertRegex(error.detail, _REFUSED)
            return False

    def test_only_the_named_file_or_else_only_the_system_is_trusted(self):
        named, system, certifi = (self._authority() for _ in range(3))
        self.useFixture(
            fixtures.EnvironmentVariable("SSL_CERT_FILE", system[0])
        )
        self.enterContext(mock.patch(_CERTIFI_FILE, certifi[0]))
        urls = named[1], system[1], certifi[1]
        self.assertEqual(
            [[True, False, False], [False, True, False]],
            [
                [self._trusts(u, file) for u in urls]
                for file in (named[0], None)
            ],
        )

    def test_named_authority_needs_no_key_usage(self):
        create = ssl.create_default_context

        def as_on_python_3_13(**arguments):
            context = create(**arguments)
            context.verify_flags |= ssl.VERIFY_X509_STRICT
            return context

        ca_file, url = self._authority(_CONFIG)
        with mock.patch("ssl.create_default_context", as_on_python_3_13):
            self.assertTrue(self._trusts(url, ca_file))

    def test_host_name_is_still_checked(self):
        ca_file, url = self._authority(_CONFIG.replace(".0.0.1", ".0.0.2"))
        self.assertFalse(self._trusts(url, ca_file))

    @depths.extended
    def test_address_is_checked_with_the_oldest_libraries(self):
        ca_file, url = self._authority()
        misnamed = self._authority(_CONFIG.replace(".0.0.1", ".0.0.2"))
        program = [releases.python(releases.OLDEST), "-c", _UNDER_EVENTLET]
        pairs = ca_file, url, *misnamed, misnamed[0], url
        right, *wrong = nodes.run([*program, *pairs]).stdout.splitlines()
        self.assertEqual("{'reached': True}", right)
        self.assertEqual(2, len(wrong))
        for detail in wrong:
            self.assertRegex(detail, _REFUSED)
