"""The DevStack plugin's phases, on a stock Glance in a scratch folder."""

import contextlib
import pathlib
import sys

from glance_catalog.cmd import status
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes

_DEVSTACK = pathlib.Path(doc_pages.__file__).with_name("devstack.sh")


@depths.extended
class DevStackTest(base.CloudTestCase):
    CLOUD = {"plugin": False, "engine": None, "notifications": True}

    def setUp(self):
        super().setUp()
        self.port = process.free_port()
        self.tempest_conf = self.cloud.folder / "tempest.conf"
        self.tempest_conf.touch()

    def _phase(self, *arguments, services="g-api,tempest"):
        node = self.cloud.node
        return nodes.run(
            ["bash", _DEVSTACK, *arguments],
            {
                "ENABLED_SERVICES": services,
                "GLANCE_API_CONF": str(node.conf_file),
                "GLANCE_API_PASTE_INI": str(node.paste_file),
                "GLANCE_BIN_DIR": str(pathlib.Path(sys.executable).parent),
                "GLANCE_CATALOG_DIR": str(doc_pages.ROOT),
                "GLANCE_CATALOG_ENGINE_PORT": str(self.port),
                "HORIZON_DIR": str(self.cloud.folder),
                "TEMPEST_CONFIG": str(self.tempest_conf),
            },
            cwd=self.cloud.folder,
        ).stdout

    def _unstack(self):
        with contextlib.suppress(AssertionError):
            self._phase("unstack")

    def test_panel_is_enabled_only_with_horizon(self):
        enabled = self.cloud.folder / "openstack_dashboard/local/enabled"
        enabled.mkdir(parents=True)
        self._phase("stack", "post-config", services="tempest")
        self.assertEqual([], list(enabled.iterdir()))
        self._phase("stack", "post-config", services="horizon")
        (copied,) = enabled.iterdir()
        self.assertIn('PANEL = "image_catalog"', copied.read_text())
        self._phase("clean", services="horizon")
        self.assertFalse(copied.exists())

    def test_phases_give_a_glance_with_search_and_stop_its_engine(self):
        node = self.cloud.node
        self.alice.create_image(name="stacked")
        stock = node.conf_file.read_text()
        self._phase("stack", "post-config", services="tempest")
        self.assertEqual(stock, node.conf_file.read_text())

        self._phase("stack", "install")
        installed = (self.cloud.folder / "installed").read_text()
        self.assertIn(str(doc_pages.ROOT), installed)
        self.addCleanup(self._unstack)
        self._phase("stack", "post-config")
        node.stop()
        node.start()
        report = self._phase("stack", "test-config")
        self.assertEqual(len(status.CHECKS), report.count("Result: Success"))
        self.assertIn("glance_catalog = True", self.tempest_conf.read_text())
        self.assertIn("driver = log\n", node.conf_file.read_text())
        hits = self.alice.ok("GET", "/v2/search?q=stacked")["hits"]["hits"]
        self.assertEqual(["stacked"], [hit["_source"]["name"] for hit in hits])

        self._phase("unstack")
        self.wait_for(lambda: not process.listens(self.port))
