"""The demo's dashboard, from the lines that the demo prints."""

import pathlib
import re
import sys
import tempfile

from playwright.sync_api import expect
import testtools

from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.dashboard import browsers


@depths.extended
class DemoDashboardTest(testtools.TestCase):
    def test_printed_login_leads_to_images_and_an_import(self):
        scratch = pathlib.Path(
            self.enterContext(tempfile.TemporaryDirectory())
        )
        demo = process.Process("The demo", scratch / "output")
        self.addCleanup(demo.stop)
        demo.spawn(
            [wsgi_servers.program(sys.executable, "glance-catalog-demo")]
            + [f"--folder={scratch}/demo", f"--port={process.free_port()}"]
            + [f"--engine-url={services.url(services.DEFAULT_ENGINE)}"]
        )
        demo.wait_until(lambda: "Ctrl-C" in demo.read_log())
        said = dict(re.findall(r"^  ([\w ]+): +(\S+)$", demo.read_log(), re.M))
        url = nodes.run(
            ["bash", "-c", f". {scratch}/demo/openrc; echo -n $DASHBOARD_URL"]
        ).stdout
        self.assertIn(f"The dashboard is at {url}\n", demo.read_log())

        page = self.enterContext(browsers.chromium()).new_page()
        page.goto(url.removesuffix("project/image_catalog/"))
        page.locator("#id_username").fill(said["User name"])
        page.locator("#id_password").fill(said["Password"])
        page.keyboard.press("Enter")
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
