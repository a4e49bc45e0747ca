"""One site's way from stock Glance 30 to Glance 32 with the plugin."""

import os
import pathlib
import shutil
import tempfile

import testtools

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures import waiting

# Glance 32 puts a rule of its own before these.
PROTECTIONS = "".join(
    f"[{pattern}]\ncreate = @\nread = {readers}\nupdate = @\ndelete = @\n"
    for pattern, readers in (("^x_secret$", "admin"), (".*", "@"))
)
STORES = ["cheap", "fast"]


@depths.extended
class UpgradeTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        scratch = self.enterContext(tempfile.TemporaryDirectory())
        self.scratch = pathlib.Path(scratch)
        self.venv = self.scratch / "venv"
        self.python = str(self.venv / "bin" / "python")
        plain = releases.call("find_python", PYTHON=releases.OLDEST_PYTHON)
        nodes.run([plain, "-m", "venv", self.venv])
        self.install_glance(releases.OLDEST)
        self.cloud = self.enterContext(
            clouds.Cloud(
                plugin=False,
                python=self.python,
                server="eventlet",
                protections=PROTECTIONS,
                start=False,
            )
        )
        # The engine is shared with other tests, which the page cannot know.
        self.cloud.node.reconfigure(
            {"catalog": {"index_prefix": self.cloud.index_prefix}}
        )
        self.cloud.node.start()
        self.alice = self.cloud.api("alice")

    def install_glance(self, release):
        pins = f"--constraint={releases.pins(release)}"
        releases.call("install_packages", self.venv, pins, "glance", "PyMySQL")

    def follow(self, heading):
        """Run the page's steps; return what the last one printed."""
        source = self.scratch / "source"
        if not source.exists():
            shutil.copytree(
                doc_pages.ROOT, source, ignore=doc_pages.NOT_SOURCE
            )
        path = f"{self.venv / 'bin'}:{os.environ['PATH']}"

        def run(*command, env):
            variables = {"PATH": path, "PYTHONPATH": "", **env}
            return nodes.run(command, variables, cwd=self.scratch, timeout=900)

        return doc_pages.follow_install(heading, self.cloud, source, run)

    def assert_clean(self, report, release):
        self.assertIn(f"Glance {release}.", report)
        self.assertNotIn("Warning", report)
        self.assertNotIn("Failure", report)

    def imported(self, name):
        image_id = self.alice.create_image(name=name, x_secret="gold")["id"]
        self.alice.stage(image_id, name.encode())
        path = f"/v2/images/{image_id}/import"
        body = {"method": {"name": "glance-direct"}, "stores": STORES}
        self.alice.ok("POST", path, json=body)
        waiting.wait_for(lambda: self.alice.ok("GET", path)["finished_at"])
        self.assertEqual("succeeded", self.alice.ok("GET", path)["state"])
        return image_id

    def found(self, text="status:active"):
        body = {"query": {"query_string": {"query": text}}, "sort": "name"}
        hits = self.alice.ok("POST", "/v2/search", json=body)["hits"]["hits"]
        return [hit["_source"] for hit in hits]

    def answers(self, image_id):
        """Return what users get from each feature."""
        listed = self.alice.ok("GET", "/v2/images?name=like:*&sort=name:asc")
        images = listed["images"]
        return {
            "listed": images,
            "data": [self.alice.get(each["file"]).content for each in images],
            "import": self.alice.ok("GET", f"/v2/images/{image_id}/import"),
            "found": self.found(),
            "secret": self.found("x_secret:gold"),
        }

    def test_install_on_glance_30_then_upgrade_to_32_loses_nothing(self):
        self.alice.create_image(b"stock", name="stock", os_distro="debian")
        self.assert_clean(self.follow("Add the plugin"), 30)
        image_id = self.imported("imported")
        waiting.wait_for(
            lambda: self.found() == self.answers(image_id)["listed"]
        )
        before, indexes = self.answers(image_id), self.cloud.indexes()
        self.assertEqual([b"imported", b"stock"], before["data"])
        self.assertEqual([], before["secret"])

        self.cloud.node.stop()
        self.install_glance(32)
        self.cloud.manage("db", "sync")
        self.cloud.node.start()
        self.assertEqual(before, self.answers(image_id))
        self.assertEqual(indexes, self.cloud.indexes())

        self.assert_clean(self.follow("Upgrade Glance"), 32)
        self.assertEqual(before, self.answers(image_id))
        self.imported("later")
        waiting.wait_for(lambda: len(self.found()), 3)
