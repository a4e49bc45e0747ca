"""Searching, ticking, sorting and opening rows, as a user does."""

import re

from playwright.sync_api import expect

from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.dashboard import catalogs
from glance_catalog.tests.fixtures.dashboard import dashboard_case


class FindingTest(dashboard_case.DashboardTestCase):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.images = catalogs.fill(cls.cloud)

    def test_login_leads_to_the_page_and_its_focused_box(self):
        tab = self.new_tab()
        tab.page.goto(self.horizon.root_url)
        tab.fill_in_login()
        expect(tab.box).to_be_focused()
        expect(tab.count).to_have_text("34 images in 32 rows")
        links = tab.page.locator("#sidebar a").all_text_contents()
        links = [text.strip() for text in links]
        self.assertEqual("Image Catalog", links[links.index("Images") + 1])
        self.assertEqual(1, links.count("Image Catalog"))
        self.inspect(tab, "first")

    def test_each_keystroke_is_one_request_with_marks_and_completions(self):
        tab = self.tab().open()
        asked = tab.watch_searches()
        for letter in "debi":
            tab.page.keyboard.type(letter)
            tab.settle()
        self.assertEqual(["q=d", "q=de", "q=deb", "q=debi"], asked)
        expect(tab.names.first).to_have_text("Debian 12")
        expect(tab.names.first.locator("mark")).to_contain_text("Debi")
        self.inspect(tab, "typing")
        tab.button("Debian 12", tab.facet("Suggestions")).click()
        expect(tab.box).to_have_value("Debian 12")
        expect(tab.box).to_be_focused()

    def test_typo_and_no_match_are_explained(self):
        tab = self.tab().open("q=debain")
        expect(tab.count).to_contain_text("Showing results for debian")
        expect(tab.names.first).to_have_text("Debian 12")
        self.inspect(tab, "corrected")
        tab.search("solaris")
        expect(tab.count).to_have_text("0 images")
        expect(tab.panel).to_contain_text("No images match “solaris”.")
        self.inspect(tab, "empty")
        tab.button("Clear search").click()
        expect(tab.names).to_have_count(20)
        expect(tab.box).to_have_value("")

    def test_late_answer_does_not_replace_a_newer_one(self):
        tab = self.tab().open()
        # The first answer is complete, and so past aborting, when it is held.
        tab.page.evaluate(
            """() => {
                const real = window.fetch;
                window.fetch = async (url, options) => {
                    window.fetch = real;
                    const page = await (await real(url, options)).json();
                    await new Promise((go) => { window.release = go; });
                    return {ok: true, status: 200, json: async () => page};
                };
            }"""
        )
        tab.box.fill("debian")
        tab.page.wait_for_function("Boolean(window.release)")
        tab.search("rocky")
        tab.page.evaluate("release(), new Promise((go) => setTimeout(go))")
        expect(tab.names).to_have_text(["Rocky Linux 9"])

    def test_facets_count_under_the_other_facets_ticks(self):
        tab = self.tab().open()
        self.assertEqual(
            ["Mine 26", "Public 6", "Shared with me 1", "Community 1"],
            tab.options("Origin"),
        )
        tab.tick("Distribution", "Debian")
        tab.tick("Distribution", "Rocky Linux")
        tab.tick("Origin", "Public")
        self.assertEqual(
            ["Ubuntu 4", "Debian 1", "Rocky Linux 1"],
            tab.options("Distribution"),
        )
        self.assertEqual(["Mine 1", "Public 2"], tab.options("Origin"))
        expect(tab.count).to_have_text("2 images")
        expect(tab.chips).to_have_count(3)
        self.inspect(tab, "ticked")
        tab.button("Remove Distribution: Debian").click()
        expect(tab.names).to_have_text(["Rocky Linux 9"])
        tab.button("Clear filters").click()
        expect(tab.count).to_contain_text("34 images")
        self.assertEqual({}, tab.query)

    def test_every_facet_narrows(self):
        tab = self.tab().open()
        for title, value, names in (
            ("Origin", "Shared with me", ["gpu-training"]),
            ("Origin", "Community", ["jupyter-lab"]),
            ("Version", "9", ["Rocky Linux 9"]),
            ("Architecture", "aarch64", ["Ubuntu 24.04 ARM"]),
            ("Format", "iso", ["rescue"]),
            ("Status", "Queued", ["rescue"]),
            ("Tags", "db", ["postgres-17"]),
            ("Store", "reliable", ["postgres-17"]),
            ("Size", "5 GB to 20 GB", ["gpu-training"]),
            ("Age", "Over a year", ["Rocky Linux 9"]),
        ):
            tab.tick(title, value)
            expect(tab.names).to_have_text(names)
            self.assertIn(f"{value} 1", tab.options(title))
            tab.tick(title, value)

    def test_any_property_becomes_a_facet_with_all_its_values(self):
        tab = self.tab().open()
        tab.button("Filter by another property").click()
        known = tab.page.locator("#ic-properties option")
        expect(known.filter(has_text="Disk Bus")).to_have_count(1)
        self.assertNotIn(
            "checksum", known.evaluate_all("all => all.map(o => o.value)")
        )
        tab.page.keyboard.type("ticket\n")
        expect(tab.facet("ticket").locator("label")).to_have_count(6)
        tab.button("Show more", tab.facet("ticket")).click()
        expect(tab.facet("ticket").locator("label")).to_have_count(23)
        tab.facet("ticket").get_by_role("textbox").fill("t-22")
        expect(tab.facet("ticket").get_by_role("checkbox")).to_have_count(1)
        tab.tick("ticket", "T-22")
        expect(tab.names).to_have_text(["worker w"])
        self.inspect(tab, "property")
        tab.button("Show fewer").click()
        tab.settle()
        self.assertIn("T-22 1", tab.options("ticket"))
        tab.button("Remove the filter ticket").click()
        expect(tab.facet("ticket")).to_have_count(0)
        self.assertEqual({}, tab.query)

    def test_row_shows_the_image_and_opens_its_builds(self):
        tab = self.tab().open("q=ubuntu+24.04&architecture=x86_64")
        expect(tab.count).to_have_text("3 images in 1 row")
        expect(tab.row("Ubuntu 24.04").get_by_role("cell")).to_have_text(
            [re.compile("3 builds"), "Ubuntu 24.04", "x86_64", "600 MB"]
            + ["2 days", "Public", "fast"]
        )
        tab.button("3 builds").click()
        builds = ["Ubuntu 24.04", *catalogs.OLD_BUILDS]
        expect(tab.names).to_have_text(builds)
        self.inspect(tab, "builds")
        tab.panel.get_by_label("Group builds").uncheck()
        expect(tab.count).to_have_text("3 images")
        expect(tab.names).to_have_text(builds)

    def test_sorting_and_paging_reach_every_image(self):
        tab = self.tab().open("fold=no")
        tab.button("Name").click()
        tab.settle()
        names = tab.names.all_text_contents()
        self.inspect(tab, "sorted")
        tab.panel.get_by_role("link", name="Next").click()
        expect(tab.panel).to_contain_text("Rows 21 to 34 of 34")
        names += tab.names.all_text_contents()
        self.assertEqual(set(self.images) - {"payroll"}, set(names))
        workers = [name for name in names if name.startswith("worker")]
        self.assertEqual(sorted(workers), workers)
        tab.panel.get_by_label("Sort by").select_option("Largest first")
        expect(tab.names.first).to_have_text("gpu-training")
        self.assertEqual({"fold": ["no"], "sort": ["-size"]}, tab.query)
        tab.open("page=9")
        tab.button("Go to the first page").click()
        expect(tab.names).to_have_count(20)

    def test_back_forward_and_reload_keep_the_state(self):
        tab = self.tab().open("tag=db")
        tab.chips.click()
        tab.box.press_sequentially("ubuntu")
        tab.settle()
        tab.tick("Architecture", "aarch64")
        tab.page.go_back()
        expect(tab.count).to_have_text("5 images in 3 rows")
        # AngularJS looks at the URL whenever it has work to do.
        tab.page.evaluate("angular.element(document.body).scope()?.$apply()")
        self.assertEqual({"q": ["ubuntu"]}, tab.query)
        tab.page.go_back()
        expect(tab.box).to_have_value("")
        tab.page.go_back()
        expect(tab.names).to_have_text(["postgres-17"])
        for _ in range(3):
            tab.page.go_forward()
        expect(tab.chips).to_have_text(["Architecture: aarch64"])
        tab.settle()
        tab.button("Ubuntu 24.04 ARM", tab.row("Ubuntu 24.04 ARM")).click()
        tab.reload()
        expect(tab.box).to_have_value("ubuntu")
        expect(tab.chips).to_have_text(["Architecture: aarch64"])
        expect(tab.summary).to_contain_text(self.images["Ubuntu 24.04 ARM"])

    def test_summary_has_titles_the_id_and_the_detail_page(self):
        tab = self.tab().open("q=postgres")
        image_id = self.images["postgres-17"]
        tab.row("postgres-17").get_by_role("cell", name="Mine").click()
        expect(
            tab.summary.locator("dt:text-is('Disk Bus') + dd")
        ).to_have_text("scsi")
        expect(tab.panel.get_by_role("button", name="Launch")).to_have_count(0)
        self.inspect(tab, "summary")
        tab.button("Copy ID").click()
        expect(tab.button("Copied")).to_be_visible()
        copied = tab.page.evaluate("navigator.clipboard.readText()")
        self.assertEqual(image_id, copied)
        link = tab.summary.get_by_role("link", name="View Details")
        self.assertEqual(
            f"/project/images/{image_id}/", link.get_attribute("href")
        )

    def test_keyboard_alone_does_it_all(self):
        tab = self.tab().open()
        keyboard = tab.page.keyboard
        keyboard.type("debian")
        tab.settle()
        for key in ("ArrowDown", "ArrowDown", "Enter"):
            keyboard.press(key)
        expect(tab.summary).to_contain_text(self.images["postgres-17"])
        expect(tab.names.nth(1)).to_be_focused()
        public = tab.facet("Origin").get_by_role("checkbox", name="Public")
        for _ in range(6):
            if public.evaluate("box => box !== document.activeElement"):
                keyboard.press("Tab")
        keyboard.press("Space")
        expect(tab.names).to_have_text(["Debian 12"])
        expect(public).to_be_focused()
        keyboard.press("/")
        keyboard.type("a/b")
        expect(tab.box).to_have_value("a/b")

    def test_keyboard_can_skip_the_rows(self):
        tab = self.tab().open()
        tab.button("Skip to filters").press("Enter")
        mine = tab.facet("Origin").get_by_role("checkbox", name="Mine")
        expect(mine).to_be_focused()

    def test_tenants_text_stays_text(self):
        text = catalogs.MARKUP
        tab = self.tab().open(f"facet=note&q={text.replace('&', '%26')}")
        expect(tab.box).to_have_value(text)
        tab.search("onerror")
        expect(tab.names).to_have_text([text])
        expect(tab.names.locator("mark")).to_have_text("onerror")
        tab.tick("Tags", text)
        tab.tick("note", text)
        tab.names.click()
        expect(tab.summary.locator("dd").last).to_have_text(text)
        tab.reload()
        expect(tab.summary.locator(".ic-description")).to_have_text(text)
        expect(tab.chips).to_have_text([f"Tags: {text}", f"note: {text}"])
        expect(tab.panel.locator("img, b")).to_have_count(0)
        expect(tab.panel).not_to_contain_text("1787569")
        self.inspect(tab, "markup")

    def test_narrow_window_shows_everything_without_scrolling_sideways(self):
        tab = self.new_tab(viewport={"width": 800, "height": 800}).log_in()
        tab.open(f"image={self.images['Debian 12']}&origin=public")
        expect(tab.summary).to_contain_text("Disk Format")
        self.inspect(tab, "narrow")
        tab.button("Filters").click()
        tab.tick("Distribution", "Debian")
        self.inspect(tab, "narrow-filters")
        for text in ("x86_64", "600 MB", "2 days", "Public", "fast"):
            expect(tab.row("Debian 12").get_by_text(text)).to_be_visible()
        self.assertTrue(
            tab.page.evaluate("document.body.scrollWidth <= innerWidth")
        )

    def test_admin_sees_every_project_by_name(self):
        tab = self.tab("admin").open()
        expect(tab.count).to_contain_text("35 images")
        self.assertEqual(
            ["alpha 26", "admin 6", "beta 3"], tab.options("Project")
        )
        tab.tick("Project", "beta")
        expect(tab.row("payroll")).to_contain_text("beta")
        self.assertEqual(
            [services.user("bob").project_id], tab.query["project"]
        )
        tab.page.goto(f"{self.horizon.root_url}admin/image_catalog/?q=payroll")
        expect(tab.row("payroll")).to_contain_text("beta")
        tab.search("")
        self.inspect(tab, "admin")
