"""The whole demo: the tutorial, and the dashboard from the printed login."""

import pathlib
import re
import sys
import tempfile

from playwright.sync_api import expect
import testtools

from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.dashboard import browsers


def _undated(lines):
    return [re.sub(r"\(\d{8}\)", "(DATE)", line) for line in lines]


@depths.extended
class DemoDashboardTest(testtools.TestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        scratch = cls.enterClassContext(tempfile.TemporaryDirectory())
        cls.scratch = pathlib.Path(scratch)
        cls.demo = process.Process("The demo", cls.scratch / "output")
        cls.addClassCleanup(cls.demo.stop)
        cls.demo.spawn(
            [wsgi_servers.program(sys.executable, "glance-catalog-demo")]
            + [f"--folder={scratch}/demo", f"--port={process.free_port()}"]
            + [f"--engine-url={services.url(services.DEFAULT_ENGINE)}"]
        )
        cls.demo.wait_until(lambda: "Ctrl-C" in cls.demo.read_log())

    def _bash(self, script):
        return nodes.run(
            ["bash", "-c", f'. "$0"\n{script}', self.scratch / "demo/openrc"],
            {"HOME": str(self.scratch)},
            timeout=900,
        ).stdout

    def test_tutorial_prints_what_it_shows(self):
        page = (doc_pages.ROOT / "docs" / "tutorial.md").read_text()
        output = self._bash(doc_pages.script(doc_pages.console_commands(page)))
        shown = _undated(doc_pages.console_output(page))
        self.assertNotEqual([], shown)
        # An iterator, so that the lines must come in the page's order.
        printed = iter(_undated(output.splitlines()))
        missing = [line for line in shown if line not in printed]
        self.assertEqual([], missing, output)

    def test_printed_login_leads_to_images_and_an_import(self):
        log = self.demo.read_log()
        said = dict(re.findall(r"^  ([\w ]+): +(\S+)$", log, re.M))
        url = self._bash("echo -n $DASHBOARD_URL")
        self.assertIn(f"The dashboard is at {url}\n", log)

        browser = self.enterContext(browsers.chromium())
        page = browsers.new_context(browser).new_page()
        page.goto(url.removesuffix("project/image_catalog/"))
        browsers.fill_in_login(page, said["User name"], said["Password"])
        expect(page).to_have_url(url)
        for facet in ("Size", "Age"):
            ranges = page.get_by_role("group", name=facet).locator("label")
            expect(ranges.nth(3)).to_be_visible()
        page.get_by_role("searchbox").fill("jammy")
        rows = page.locator(".ic-row")
        expect(rows.first).to_contain_text("Ubuntu 22.04")
        # Samples that were made in the same second come in any order.
        folded = rows.filter(has_text=re.compile(r"Ubuntu 22\.04.*builds"))
        expect(folded.first).to_be_visible()

        page.get_by_role("button", name="Import Image").click()
        page.get_by_label("URL").fill(said["URL to import"])
        page.get_by_label("Checksum").fill(said["Its checksum"])
        page.keyboard.press("Enter")
        expect(page.locator(".ic-card")).to_contain_text("Finished")
