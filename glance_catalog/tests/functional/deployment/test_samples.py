"""Run the samples in etc/ as they are, but for their ports and paths."""

import configparser
import re
import shlex
import sys

from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import callers
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages

ETC = doc_pages.ROOT / "etc"


def _read(name):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string((ETC / name).read_text())
    return {section: dict(parser[section]) for section in parser.sections()}


@depths.extended
class SamplesTest(base.CloudTestCase):
    @classmethod
    def cloud_options(cls):
        return {
            "start": False,
            "paste": _read("glance-api-paste.ini.sample"),
            "conf": {
                "catalog": {"index_in_api": False},
                "oslo_policy": {"policy_file": ETC / "policy.yaml.sample"},
            },
        }

    def _start(self, name, command):
        server = process.Process(name, self.cloud.folder / f"{name}.log")
        self.addCleanup(server.kill)
        program = wsgi_servers.program(sys.executable, command[0])
        env = {**self.cloud.node.env, "UWSGI_VIRTUALENV": sys.prefix}
        server.spawn([program, *command[1:]], env)
        return server

    def _start_unit(self, name):
        line = _read(f"systemd/{name}.service")["Service"]["execstart"]
        line = line.replace("/etc/glance", str(self.cloud.folder))
        return self._start(name, shlex.split(line))

    def _place_settings(self, name, port):
        text = (ETC / "uwsgi" / name).read_text()
        path = self.cloud.folder / name
        path.write_text(re.sub(r"(127\.0\.0\.1):\d+", rf"\1:{port}", text))
        return path

    def test_glance_indexer_and_search_service_work_together(self):
        search_port = process.free_port()
        search_url = f"http://127.0.0.1:{search_port}"
        settings = self._place_settings("glance-api.ini", self.cloud.node.port)
        self._place_settings("glance-catalog-search.ini", search_port)
        glance = self._start("glance", ["uwsgi", "--ini", settings])
        indexer = self._start_unit("glance-catalog-indexer")
        search = self._start_unit("glance-catalog-search")
        glance.wait_until(lambda: process.answers(self.cloud.url))
        search.wait_until(lambda: process.answers(search_url))

        chunks = [b"sent ", b"in ", b"chunks"]
        image = self.alice.create_image(iter(chunks), name="sample")
        self.assertEqual(
            b"".join(chunks), self.alice.get(image["file"]).content
        )
        ids = ",".join([image["id"]] * 500)
        listing = self.alice.ok("GET", f"/v2/images?id=in:{ids}")
        self.assertEqual([image], listing["images"])

        searcher = callers.Caller(search_url, self.alice.user)

        def found():
            hits = searcher.ok("GET", "/v2/search?q=sample")["hits"]["hits"]
            return [hit["_source"]["status"] for hit in hits]

        self.wait_for(found, ["active"])
        for server in (glance, indexer, search):
            server.stop(60)
        self.assertIn("Stopped", indexer.read_log())
        for server in (glance, search):
            self.assertIn("goodbye to uWSGI", server.read_log())
