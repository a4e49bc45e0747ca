"""The panel as an operator installs it, on the oldest Horizon."""

import pathlib
import re
import shutil
import sys
import tempfile
import zipfile

from playwright.sync_api import expect

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import doc_pages
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures.dashboard import dashboard_case
from glance_catalog.tests.fixtures.dashboard import fake_nova
from glance_catalog.tests.fixtures.dashboard import horizons

_NOT_SOURCE = shutil.ignore_patterns(
    ".*", "__pycache__", "*.egg-info", "build", "node_modules"
)


def _unpack_wheel(scratch):
    source = shutil.copytree(
        doc_pages.ROOT, scratch / "source", ignore=_NOT_SOURCE
    )
    nodes.run(
        [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
        + ["--outdir", scratch, source]
    )
    with zipfile.ZipFile(*scratch.glob("*.whl")) as wheel:
        wheel.extractall(scratch / "site")
    return scratch / "site" / "glance_catalog"


def _translate(python, app):
    """Run the manual's commands, with a German that is English in «»."""
    page = (doc_pages.ROOT / "docs" / "dashboard.md").read_text()
    extract, build = re.findall(r"```sh\n([^`]*messages[^`]*)```", page)
    env = {"PATH": f"{python.parent}:/usr/bin:/bin"}
    nodes.run(["bash", "-ec", extract], env, cwd=app)
    for catalog in app.glob("locale/de/LC_MESSAGES/*.po"):
        text = re.sub(
            r'^msgid "(.+)"\nmsgstr ""$',
            r'msgid "\1"\nmsgstr "«\1»"',
            catalog.read_text(),
            flags=re.M,
        )
        catalog.write_text(text)
    nodes.run(["bash", "-ec", build], env, cwd=app)


@depths.extended
class InstalledTest(dashboard_case.DashboardTestCase):
    """A wheel, Horizon 2025.1, a WEBROOT, Material, offline compression."""

    @classmethod
    def start_horizon(cls):
        scratch = cls.enterClassContext(tempfile.TemporaryDirectory())
        package = _unpack_wheel(pathlib.Path(scratch))
        server = cls.enterClassContext(
            horizons.running(
                release="2025.1",
                theme="material",
                webroot="/dashboard/",
                package=package,
            )
        )
        _translate(server.python, package / "dashboard")
        return server

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        nova = cls.enterClassContext(fake_nova.Nova())
        cls.cloud.add_endpoint("compute", f"{nova.url}/v2.1")
        for name in ("Ubuntu 24.04", "Debian 12"):
            cls.image = cls.alice.create_image(b"data", name=name)

    def setUp(self):
        super().setUp()
        self.refresh_index()

    def test_search_back_summary_and_launch(self):
        self.expect_console_error(fake_nova.NO_NEUTRON)
        tab = self.new_tab()
        tab.page.goto(self.horizon.url)
        tab.fill_in_login()
        expect(tab.names).to_have_count(2)
        tab.page.keyboard.type("bookworm")
        expect(tab.names).to_have_text(["Debian 12"])
        tab.tick("Origin", "Mine")
        tab.page.go_back()
        expect(tab.chips).to_have_count(0)
        tab.names.click()
        link = tab.summary.get_by_role("link", name="View Details")
        expect(link).to_have_attribute(
            "href", f"/dashboard/project/images/{self.image['id']}/"
        )
        self.assertEqual({"q", "image"}, set(tab.query))
        self.inspect(tab, "summary")
        tab.button("Launch").click()
        expect(tab.launch_source()).to_contain_text("Debian 12")

    def test_template_and_scripts_are_translated(self):
        tab = self.new_tab().log_in()
        tab.set_cookie("horizon_language", "de")
        tab.open("q=solaris")
        expect(tab.box).to_have_attribute("aria-label", "«Search images»")
        expect(tab.page.locator("h1")).to_have_text("«Image Catalog»")
        expect(tab.panel).to_contain_text("«No images match “solaris”.»")
