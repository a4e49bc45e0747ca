"""A real server answers as the OpenAPI description says."""

import json
import pathlib
import shutil
import sys
import tempfile

from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import openapi
from glance_catalog.tests.fixtures.importing import mirrors

_IMPORT = "/v2/images/{image_id}/import"
_REMOVAL = "/v2/stores/{store_id}/{image_id}/removal"
# The description's example.
_QUEUED = "75fbdd4c-3e5b-4552-8950-9bb5262babcd"
_ACTIVE = "0c6f3a52-8d1e-4b7a-9f40-5e2d7c1b8a63"
_HOOKS = pathlib.Path(openapi.__file__).with_name("schemathesis_hooks.py")

# Nothing that the server answers may change which requests come next.
_CONFIG = """
seed = {seed}
suppress-health-check = ["all"]
warnings = false
max-redirects = 0
request-timeout = 120
headers = {{X-Auth-Token = "{token}", Accept = "application/json"}}
cache.enabled = false
analysis.constants.enabled = false
dictionaries.images.values = {images}
parameters."path.image_id" = {{dictionary = "images", probability = 0.7}}

[generation]
mode = "{mode}"
max-examples = {examples}
database = "none"
no-shrink = true
with-security-parameters = false

[phases]
coverage.enabled = false
stateful.enabled = false
examples.extra-data-sources.responses = false
fuzzing.extra-data-sources.responses = false
fuzzing.error-feedback.enabled = false

[checks]
enabled = false
status_code_conformance.enabled = true
content_type_conformance.enabled = true
response_headers_conformance.enabled = true
response_schema_conformance.enabled = true
"""


class AnswersTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        cls.mirror = cls.enterClassContext(mirrors.Mirror())
        # Not glance-download, which would call other regions.
        methods = "[glance-direct,web-download,copy-image]"
        filtering = {
            "allowed_schemes": "[http]",
            "allowed_hosts": "[127.0.0.1]",
            "allowed_ports": f"[{cls.mirror.server_port}]",
        }
        shown = {
            "show_multiple_locations": True,
            "show_image_direct_url": True,
        }
        return {
            "conf": {"DEFAULT": {"enabled_import_methods": methods, **shown}},
            "import_conf": {"import_filtering_opts": filtering},
        }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        # A download from here fails, which leaves its image queued.
        cls.absent = f"{cls.mirror.url}/absent"
        cls.admin.create_image(id=_QUEUED, name="Ubuntu 22.04 (20240705)")
        cls.admin.create_image(
            id=_ACTIVE, name="Ubuntu 22.04", tags=["lts"], os_distro="ubuntu"
        )
        cls.admin.create_image()
        cls.admin.ok(
            "POST",
            "/v2/metadefs/namespaces",
            json={"namespace": "Ubuntu", "tags": [{"name": "ubuntu-pro"}]},
        )
        for image_id, url, end in [
            (_QUEUED, cls.absent, "failed"),
            (_ACTIVE, cls.mirror.publish(b"disk"), "succeeded"),
        ]:
            cls._call("POST", image_id, url).raise_for_status()
            cls._await(image_id, end)
        cls.wait_for(lambda: cls.admin.get("/v2/search?fresh=true").ok)

    @classmethod
    def _call(cls, method, image_id, url=None):
        """Call an image's import, and check the answer."""
        body = url and {"method": {"name": "web-download", "uri": url}}
        path = _IMPORT.format(image_id=image_id)
        response = cls.admin.request(method, path, json=body)
        openapi.check(_IMPORT, response)
        return response

    @classmethod
    def _await(cls, image_id, state):
        cls.wait_for(lambda: cls._call("GET", image_id).json()["state"], state)

    def _run(self, **settings):
        """Run schemathesis, and return the calls that it has made."""
        folder = pathlib.Path(self.enterContext(tempfile.TemporaryDirectory()))
        shutil.copy(_HOOKS, folder)
        (folder / "openapi.json").write_text(json.dumps(openapi.strict()))
        (folder / "schemathesis.toml").write_text(
            _CONFIG.format(
                token=self.admin.user.token,
                images=json.dumps([_QUEUED, _ACTIVE]),
                **settings,
            )
        )
        program = wsgi_servers.program(sys.executable, "schemathesis")
        nodes.run(
            [program, "run", "openapi.json", "--url", self.cloud.url],
            {
                "SCHEMATHESIS_HOOKS": _HOOKS.stem,
                "MIRROR_URL": self.absent,
                "PYTHONHASHSEED": "0",
            },
            cwd=folder,
            timeout=900,
        )
        lines = (folder / "calls.jsonl").read_text().splitlines()
        return [json.loads(line) for line in lines]

    def test_examples_and_generated_requests(self):
        calls = self._run(seed=1, mode="positive", examples=20)
        served = {(c["method"], c["path"]) for c in calls if c["status"] < 300}
        # These need a state that other tests set up.
        served |= {("DELETE", _IMPORT), ("POST", _REMOVAL), ("GET", _REMOVAL)}
        self.assertEqual(set(), openapi.operations().keys() - served)

    @depths.extended
    def test_more_requests_and_malformed_ones(self):
        calls = self._run(seed=2, mode="all", examples=60)
        self.assertIn(400, {call["status"] for call in calls})

    def test_running_import_and_its_cancel(self):
        image_id = self.admin.create_image()["id"]
        url = self.mirror.publish(
            mirrors.Answer(bytes(1 << 22), hold_at=1 << 21)
        )
        statuses = [
            self._call(method, image_id, uri).status_code
            for method, uri in [
                ("GET", None),
                ("POST", url),
                ("GET", None),
                ("POST", url),
                ("DELETE", None),
            ]
        ]
        self.assertEqual([404, 202, 200, 409, 202], statuses)
        self._await(image_id, "failed")

    def test_removal_that_fails_and_one_that_succeeds(self):
        image_id = self.admin.create_image(b"disk")["id"]
        copy = {"method": {"name": "copy-image"}, "all_stores": True}
        self.admin.ok("POST", _IMPORT.format(image_id=image_id), json=copy)
        self._await(image_id, "succeeded")
        (self.cloud.store_folder("cheap") / image_id).write_bytes(b"junk")
        path = _REMOVAL.format(store_id="fast", image_id=image_id)

        def call(method, body=None):
            response = self.admin.request(method, path, json=body)
            openapi.check(_REMOVAL, response)
            return response

        for keep, end in [("cheap", "failed"), ("reliable", "succeeded")]:
            # The import may not have dropped its lock yet.
            self.wait_for(lambda k=keep: call("POST", {"keep": k}).ok)
            self.wait_for(lambda: call("GET").json()["state"] != "running")
            self.assertEqual(end, call("GET").json()["state"])

    def test_delete_from_the_index_has_no_body(self):
        for action, status in [
            ({"action": "create", "data": {"name": "Draft"}}, 201),
            ({"action": "delete"}, 204),
        ]:
            body = {"actions": [{"type": "image", "id": "draft", **action}]}
            response = self.admin.post("/v2/index", json=body)
            self.assertEqual(status, response.status_code, response.text)
            openapi.check("/v2/index", response)
