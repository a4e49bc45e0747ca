"""The page when a part of the cloud fails, and the limits of its proxy."""

import re
import uuid

from playwright.sync_api import expect

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.dashboard import dashboard_case

_TOKEN = re.compile(r"gAAAA[\w-]{100,}")
_DOWNLOAD = {
    "name": "n",
    "url": "http://127.0.0.1/disk",
    "disk_format": "raw",
    "stores": ["fast"],
}


@depths.extended
class FaultsTest(dashboard_case.DashboardTestCase):
    CLOUD = {
        "proxy": True,
        "conf": {"DEFAULT": {"show_image_direct_url": True}},
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        create = cls.alice.create_image
        cls.image = create(b"data", name="Ubuntu 24.04", os_distro="ubuntu")
        create(name="Debian 12*", os_distro="debian")
        create(name="Debian 123", os_distro="debian", visibility="community")
        cls.secret = cls.bob.create_image(name="payroll")

    def setUp(self):
        super().setUp()
        self.refresh_index()

    def test_listing_stands_in_while_the_engine_is_down(self):
        tab = self.tab().open()
        self.addCleanup(self.cloud.proxy.start)
        self.cloud.proxy.stop()
        tab.search("2* deb")
        notice = tab.panel.get_by_role("alert")
        expect(notice).to_contain_text("Search is not available at the moment")
        expect(tab.names).to_have_text(["Debian 12*"])
        expect(tab.names.locator("mark")).to_have_text(["Deb", "2*"])
        tab.search("")
        tab.tick("Distribution", "Debian")
        self.assertEqual(["Debian", "Ubuntu"], tab.options("Distribution"))
        tab.tick("Distribution", "Ubuntu")
        expect(tab.count).to_have_text("3 images")
        tab.tick("Distribution", "Ubuntu")
        tab.tick("Origin", "Mine")
        expect(tab.count).to_have_text("2 images")
        tab.tick("Origin", "Community")
        expect(tab.names).to_have_text(["Debian 123"])
        self.inspect(tab, "down")
        tab.open("size=tiny&size=huge&status=active")
        expect(notice).to_contain_text("are not applied: Size.")
        expect(tab.names).to_have_text(["Ubuntu 24.04"])
        self.cloud.proxy.start()
        self.refresh_index()
        tab.button("Try search again").click()
        expect(notice).to_have_count(0)
        self.assertEqual(["Ubuntu 1"], tab.options("Distribution"))

    def test_page_stops_waiting_for_an_engine_that_hangs(self):
        tab = self.tab().open()
        asked = tab.watch_searches()
        self.addCleanup(self.cloud.proxy.start)
        self.cloud.proxy.hang()
        tab.stop_clock(0)
        tab.box.fill("ubunt")
        # The page takes an answer for a hang after two seconds.
        tab.stop_clock(2100)
        self.cloud.proxy.stop()
        tab.settle()
        tab.search("ubuntu")
        self.assertEqual(["q=ubunt", "q=ubuntu&skip_search=yes"], asked)
        expect(tab.names).to_have_text(["Ubuntu 24.04"])
        self.cloud.proxy.start()
        self.refresh_index()
        tab.button("Try search again").click()
        expect(tab.panel.get_by_role("alert")).to_have_count(0)

    def test_summary_has_the_secure_hash(self):
        tab = self.tab().open(f"image={self.image['id']}")
        shown = tab.summary.locator("dt:text-is('Secure Hash') + dd")
        expect(shown).to_have_text(f"sha512:{self.image['os_hash_value']}")
        self.inspect(tab, "hash")

    def test_loading_then_failure_then_another_try(self):
        tab = self.tab()
        held = tab.hold("**/api/images/?*")
        tab.page.goto(self.horizon.url)
        expect(tab.count).to_have_text("Loading images…")
        self.inspect(tab, "loading", settle=False)
        self.expect_console_error("ERR_FAILED")
        held().abort()
        alert = tab.panel.get_by_role("alert")
        expect(alert).to_contain_text("The dashboard cannot be reached.")
        self.inspect(tab, "failed")
        tab.button("Try again").click()
        expect(tab.names).to_have_count(3)

    def test_glance_that_is_down_is_named(self):
        with clouds.Cloud(engine=None, prepare=False, start=False) as absent:
            tab = self.new_tab(region=absent.region).log_in()
            self.expect_console_error("status of 502")
            tab.open()
        expect(tab.panel).to_contain_text("The Image service did not answer.")

    def test_broken_link_says_what_is_wrong(self):
        self.expect_console_error("status of 400")
        tab = self.tab().open("sort=colour")
        expect(tab.panel).to_contain_text("'sort' must be one of name")
        tab.panel.get_by_role("link", name="Start over").click()
        expect(tab.names).to_have_count(3)

    def test_start_over_leaves_a_state_that_arose_on_the_page(self):
        self.expect_console_error("status of 400")
        tab = self.tab().open()
        tab.page.evaluate(
            """() => {
                history.pushState(null, "", "?sort=colour");
                dispatchEvent(new PopStateEvent("popstate"));
            }"""
        )
        tab.panel.get_by_role("link", name="Start over").click()
        expect(tab.names).to_have_count(3)

    def test_ended_session_leads_to_the_login_and_back(self):
        self.expect_console_error("status of 401")
        tab = self.new_tab().log_in().open()
        tab.context.clear_cookies(name=re.compile("sessionid"))
        tab.box.fill("ubuntu")
        tab.fill_in_login()
        expect(tab.names).to_have_text(["Ubuntu 24.04"])

    def test_token_that_glance_refuses_counts_as_an_ended_session(self):
        user = base.new_user()
        tab = self.new_tab(user).log_in()
        services.keystone().call("DELETE", f"users/{user.id}")
        self.assertEqual(401, tab.call("GET", "images/").status)

    def test_panel_is_hidden_without_the_plugin(self):
        with clouds.Cloud(plugin=False, engine=None) as stock:
            tab = self.new_tab(region=stock.region).log_in()
            get = tab.context.request.get
            # The panel stays while a new Glance is slow to answer.
            self.wait_for(lambda: get(self.horizon.url).status, 403)
            menu = get(f"{self.horizon.root_url}project/images/").text()
            self.assertIn('href="/project/images/"', menu)
            self.assertNotIn("Image Catalog", menu)

    def test_neither_token_nor_location_reaches_the_browser(self):
        self.assertRegex(self.alice.user.token, _TOKEN)
        self.assertIn("file://", self.image["direct_url"])
        tab = self.tab()
        answers = [tab.context.request.get(self.horizon.url)] + [
            tab.call("GET", path)
            for path in ("images/", f"images/{self.image['id']}/")
            + ("images/?skip_search=yes", "imports/", "properties/")
        ]
        for answer in answers:
            self.assertEqual(200, answer.status, answer.url)
            sent = f"{answer.headers} {answer.text()} {tab.context.cookies()}"
            self.assertNotRegex(sent, _TOKEN)
            self.assertNotIn("file://", sent)

    def test_proxy_serves_only_its_routes(self):
        tab = self.tab()
        mine, others = (
            f"images/{i['id']}/" for i in (self.image, self.secret)
        )
        for method, path, status in (
            ("DELETE", mine, 405),
            ("PATCH", mine, 405),
            ("POST", "images/", 405),
            ("GET", f"{mine}file/", 404),
            ("GET", f"{mine}members/", 404),
            ("GET", "images/schemas/", 404),
            ("GET", others, 404),
            ("GET", f"{others}import/", 404),
            ("GET", f"images/{uuid.uuid4()}/", 404),
        ):
            self.assertEqual(status, tab.call(method, path).status, path)
        admins = f"{self.horizon.root_url}admin/image_catalog/"
        for url in (admins, f"{admins}api/images/"):
            self.assertEqual(403, tab.context.request.get(url).status)
        unsigned = tab.call(
            "POST", "imports/", data=_DOWNLOAD, headers={"X-CSRFToken": ""}
        )
        # Horizon refuses it, 2025.1 with its login page and status 200.
        self.assertIn("text/html", unsigned.headers["content-type"])
        self.assertEqual(
            [], self.alice.ok("GET", "/v2/images?name=n")["images"]
        )

    def test_bad_input_is_refused_with_its_cause_and_leaves_no_image(self):
        tab = self.tab()
        for path, body, cause in (
            ("images/?page=0", None, "'page'"),
            ("images/?size=vast", None, "'size' must be one of"),
            ("images/?size=vast&size=tiny&skip_search=1", None, "'size'"),
            ("images/?project=x", None, "administrators"),
            ("images/?builds_of=%00", None, "builds_of"),
            ("imports/", "[", "JSON object"),
            ("imports/", b'{"name": "\\ud800"}', "JSON object"),
            ("imports/", {**_DOWNLOAD, "name": 1}, "'name'"),
            ("imports/", {**_DOWNLOAD, "stores": []}, "'stores'"),
            ("imports/", {**_DOWNLOAD, "stores": ["moon"]}, "moon"),
            ("imports/", {**_DOWNLOAD, "checksum": "sha256:0"}, "sha256"),
            ("imports/", {**_DOWNLOAD, "disk_format": "odd"}, "odd"),
        ):
            answer = tab.call("POST" if body else "GET", path, data=body)
            self.assertEqual(400, answer.status, (path, body))
            self.assertIn(cause, answer.json()["message"])
        self.assertEqual(
            [], self.alice.ok("GET", "/v2/images?name=n")["images"]
        )

    def test_every_facet_can_be_ticked_at_once(self):
        query = "&".join(
            [f"origin={o}" for o in ("mine", "public", "shared", "community")]
            + [f"size={s}" for s in ("tiny", "small", "medium", "large")]
            + [f"age={a}" for a in ("week", "month", "year", "older")]
            + [f"property.p{number}=v" for number in range(8)]
            + ["distribution=a&version=b&architecture=c&format=d&status=e"]
            + ["tag=f&store=g&project=h&q=ubuntu+24.04+minimal"]
        )
        answer = self.tab("admin").call("GET", f"images/?{query}")
        self.assertEqual(200, answer.status, answer.text())
        self.assertEqual(19, len(answer.json()["facets"]))
        self.assertIsNone(answer.json()["fallback"])
