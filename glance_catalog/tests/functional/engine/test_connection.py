"""Reaching engines that demand TLS, certificates and logins, or that fail."""

import http.server
import json
import subprocess
import threading

import bcrypt
import requests

from glance_catalog.demo import engines
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import proxies
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.indexing import mirror_case

_PASSWORD = "s3cret:with@signs"
_API_KEY = "aWQ6czNjcmV0"
_TLS = "xpack.security.http.ssl"
_PREFIX = "glance-catalog"


def _documented_role():
    page = (doc_pages.ROOT / "docs" / "engine.md").read_text()
    return doc_pages.blocks(page, "yaml")[0]


def _certify(folder, name):
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes"]
        + ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
        + ["-keyout", folder / f"{name}.key", "-out", folder / f"{name}.crt"],
        check=True,
        capture_output=True,
    )
    return str(folder / f"{name}.crt"), str(folder / f"{name}.key")


class _ApiKeyGate(http.server.BaseHTTPRequestHandler):
    """Checks the key, since this build of Elasticsearch cannot store keys."""

    def do_GET(self):
        if self.headers["Authorization"] != f"ApiKey {_API_KEY}":
            self.send_error(401)
            return
        with process.http_session() as session:
            answer = session.get(services.url("elasticsearch8") + self.path)
        self.send_response(answer.status_code)
        self.send_header("Content-Type", "application/json")
        self.end_headers()
        self.wfile.write(answer.content)

    def log_message(self, *arguments):
        pass


@depths.extended
class SecuredEngineTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        settings = {
            "xpack.security.enabled": True,
            f"{_TLS}.enabled": True,
            f"{_TLS}.certificate": "server.crt",
            f"{_TLS}.key": "server.key",
            f"{_TLS}.certificate_authorities": ["client.crt"],
            f"{_TLS}.client_authentication": "required",
        }
        engine = engines.Engine("elasticsearch8", settings=settings)
        cls.enterClassContext(engine)
        folder = engine.home / "config"
        authority, _ = _certify(folder, "server")
        certificate = _certify(folder, "client")
        hashed = bcrypt.hashpw(_PASSWORD.encode(), bcrypt.gensalt(4, b"2a"))
        (folder / "users").write_text(
            f"glance:{hashed.decode()}\nroot:{hashed.decode()}\n"
        )
        (folder / "users_roles").write_text(
            "glance_catalog:glance\nsuperuser:root\n"
        )
        (folder / "roles.yml").write_text(_documented_role())
        cls.url = engine.url.replace("http:", "https:")
        session = cls.enterClassContext(process.http_session())
        session.verify, session.cert = authority, certificate
        session.auth = ("root", _PASSWORD)

        def ready():
            try:
                return session.get(f"{cls.url}/_cluster/health").ok
            except requests.ConnectionError:
                return False

        engine.launch()
        engine.wait_until(ready)
        # Another's index, whose name starts as ours do.
        session.put(f"{cls.url}/{_PREFIX}2-image").raise_for_status()
        options = {
            "index_prefix": _PREFIX,
            "engine_username": "glance",
            "engine_password": _PASSWORD,
            "engine_ca_file": authority,
            "engine_cert_file": certificate[0],
            "engine_key_file": certificate[1],
        }
        return {
            "engine": cls.url,
            "conf": {"catalog": options, "DEFAULT": {"debug": True}},
        }

    def engine_state(self, **options):
        node = self.cloud.add_node(start=False, conf={"catalog": options})
        done = node.manage("catalog", "status", "--json")
        for secret in ("s3cret", _API_KEY):
            self.assertNotIn(secret, done.stdout + done.stderr)
        return json.loads(done.stdout)["engine"]

    def test_password_works_and_stays_out_of_the_log(self):
        image_id = self.alice.create_image()["id"]
        self.assertTrue(mirror_case.hits(self.alice, image_id, fresh=True))
        log = self.cloud.node.read_log()
        self.assertRegex(log, r"catalog.engine_password += \*+")
        self.assertNotIn("s3cret", log)

    def test_documented_role_is_enough_and_the_check_finds_a_lack(self):
        check = "glance-catalog-status", "upgrade", "check"
        self.cloud.node.run(*check)
        conf = {"catalog": {"index_prefix": "not-in-the-role"}}
        node = self.cloud.add_node(start=False, conf=conf)
        done = node.run(*check, "--json", check=False)
        self.assertIn("role lacks a privilege", done.stdout)

    def test_login_in_the_url_works(self):
        url = self.url.replace("//", "//glance:s3cret%3Awith%40signs@")
        state = self.engine_state(engine_username=None, engine_url=url)
        self.assertEqual("up", state["state"], state)

    def test_api_key_works_in_both_spellings(self):
        gate = http.server.HTTPServer((process.HOST, 0), _ApiKeyGate)
        self.addCleanup(gate.server_close)
        threading.Thread(target=gate.serve_forever, daemon=True).start()
        self.addCleanup(gate.shutdown)
        for key, state in (_API_KEY, "up"), ("id:s3cret", "up"), ("x", "down"):
            found = self.engine_state(
                engine_url=f"http://{process.HOST}:{gate.server_port}",
                engine_username=None,
                engine_api_key=key,
                index_prefix="with-no-index",
            )
            self.assertEqual(state, found["state"])

    def test_each_mistake_is_named(self):
        for options, cause in (
            ({"engine_password": "s3cret, but wrong"}, "401"),
            ({"engine_ca_file": None}, "CERTIFICATE_VERIFY_FAILED"),
            ({"engine_ca_file": "/missing.pem"}, "engine_ca_file"),
            ({"engine_url": "glance:s3cret@127.0.0.1"}, "engine_url"),
            ({"engine_cert_file": None}, "not available"),
        ):
            self.assertIn(cause, self.engine_state(**options)["error"])


class SeveralHostsTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        cls.hosts = [
            cls.enterClassContext(proxies.Proxy(services.url("opensearch3")))
            for _ in range(3)
        ]
        urls = ",".join(host.url for host in cls.hosts)
        return {
            "engine": "opensearch3",
            "conf": {"catalog": {"engine_url": urls, "engine_timeout": 2}},
        }

    def test_one_good_host_beside_a_dead_and_a_hung_one_is_enough(self):
        self.hosts[0].stop()
        self.hosts[1].hang()
        image_id = self.alice.create_image()["id"]
        self.wait_for(lambda: mirror_case.hits(self.alice, image_id))
        for _ in range(6):
            self.assertTrue(mirror_case.hits(self.alice, image_id))
