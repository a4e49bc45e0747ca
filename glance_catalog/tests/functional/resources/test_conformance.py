"""Every type here passes the suite that plugin authors are given."""

import sys
import unittest

import tomli

from glance_catalog import conformance
from glance_catalog.resources import registry
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import packages

CASES = "glance_catalog.tests.fixtures.conformance_cases"
SUITE_SIZE = len(unittest.TestLoader().getTestCaseNames(conformance.Suite))


@depths.extended
class ConformanceTest(base.CloudTestCase):
    # Stock Glance holds the images and metadefs; the suite indexes them.
    CLOUD = {"plugin": False}

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.site = cls.cloud.folder / "site"
        packages.install_examples(cls.site)
        for name in ("notes.py", "test_notes.py"):
            (cls.site / name).write_text(packages.guide_file(name))
        project = tomli.loads(packages.guide_file("pyproject.toml"))
        packages.declare(
            cls.site, project["project"]["entry-points"][registry.NAMESPACE]
        )

    def assertPass(self, count, *cases):
        done = nodes.run(
            [sys.executable, "-m", "unittest"]
            + [f"{CASES}.{case}" for case in cases],
            {
                "PYTHONPATH": str(self.site),
                "GLANCE_CATALOG_ENGINE_URL": self.cloud.engine_url,
                "GLANCE_DATABASE": self.cloud.database.url,
                "GLANCE_URL": self.cloud.url,
            },
        )
        self.assertRegex(done.stderr, rf"Ran {count} tests in \S+\n\nOK\n")

    def test_image_and_metadef(self):
        self.assertPass(2 * SUITE_SIZE, "Image", "Metadef")

    def test_types_read_over_http(self):
        cases = ("Artifact", "Server", "Zone", "RecordSet")
        self.assertPass(4 * SUITE_SIZE, *cases)

    def test_example_of_the_guide_passes_and_faulty_copies_fail(self):
        self.assertLess(len(packages.guide_file("notes.py").splitlines()), 60)
        self.assertPass(SUITE_SIZE + 4, "Guide", "FaultyTypes")
