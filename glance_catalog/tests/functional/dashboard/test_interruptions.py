"""The page when an answer is lost, or arrives while the user is at work."""

import uuid

from playwright.sync_api import expect

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.dashboard import activity
from glance_catalog.tests.fixtures.dashboard import dashboard_case
from glance_catalog.tests.fixtures.importing import mirrors
from glance_catalog.tests.fixtures.importing import random_imports

_DISK = b"disk" * 1000
_LONG_NAME = "lengthy " + "x" * 240


class _Import:
    """Answers for an import that ends when the test says so."""

    def __init__(self):
        self.progress = {"state": "running", "reason": None}
        self.refusals = []

    def answer(self, route):
        if route.request.method != "GET":
            return route.fulfill(status=502, json={"message": "No answer."})
        if self.refusals:
            return route.fulfill(status=self.refusals.pop(), json={})
        usual = {"method": "web-download", "stores": []}
        return route.fulfill(json={**usual, **self.progress})


@depths.extended
class InterruptionsTest(dashboard_case.DashboardTestCase):
    CLOUD = {
        "import_conf": random_imports.IMPORT_CONF,
        # A refresh that runs out of time would show the listing instead.
        "conf": {"catalog": {"fresh_timeout": 50}},
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        create = cls.alice.create_image
        for date in ("20250101", "20250301"):
            create(b"data", name=f"Debian 12 ({date})")
        create(name=_LONG_NAME)
        create(name="lengthy but less")
        create(name="tagged", tags=[f"tag-{n:02}" for n in range(40)])

    def setUp(self):
        super().setUp()
        self.mirror = self.enterContext(mirrors.Mirror())
        self.refresh_index()

    def _fill_in(self, tab, name):
        url = self.mirror.publish(_DISK, name=f"{name}.raw")
        tab.button("Import Image").click()
        tab.dialog.get_by_label("URL").fill(url)
        return url

    def _submit_and_lose_the_answer(self, tab):
        def lose(route):
            route.fetch()
            route.fulfill(status=504, json={"message": "The answer is lost."})

        self.expect_console_error("status of 504")
        tab.intercept("**/api/imports/", lose, times=1)
        tab.button("Import").click()
        expect(tab.dialog).to_contain_text("The answer is lost.")

    def _statuses(self, name):
        found = self.admin.ok("GET", f"/v2/images?name={name}")["images"]
        return [image["status"] for image in found]

    def _follow_import(self, tab):
        """Start an import that only the page knows of."""
        followed = _Import()
        tab.intercept("**/import/", followed.answer)
        self._fill_in(tab, "followed")
        started = {"id": str(uuid.uuid4())}
        tab.intercept("**/api/imports/", lambda r: r.fulfill(json=started))
        tab.button("Import").click()
        expect(tab.facet("followed")).to_contain_text("Importing")
        tab.settle()
        return followed

    def _end(self, tab, followed, state="succeeded", reason=None):
        """End the import, and wait for the refresh that follows."""
        with tab.page.expect_response("**/api/images/?*fresh=yes"):
            followed.progress = {"state": state, "reason": reason}
        tab.settle()

    def test_form_that_is_sent_again_makes_no_second_image(self):
        tab = self.tab().open()
        self._fill_in(tab, "once")
        self._submit_and_lose_the_answer(tab)
        tab.button("Import").click()
        expect(tab.facet("once")).to_contain_text("Finished")
        self.assertEqual(["active"], self._statuses("once"))

    def test_form_that_is_filled_in_anew_makes_no_second_image(self):
        tab = self.tab().open()
        url = self._fill_in(tab, "anew")
        self._submit_and_lose_the_answer(tab)
        tab.page.keyboard.press("Escape")
        self._fill_in(tab, "unrelated")
        tab.button("Import").click()
        expect(tab.facet("unrelated")).to_contain_text("Finished")
        tab.reload()
        tab.button("Import Image").click()
        tab.dialog.get_by_label("URL").fill(url)
        tab.button("Import").click()
        expect(tab.facet("anew")).to_contain_text("Finished")
        self.assertEqual(["active"], self._statuses("anew"))

    def test_form_that_has_changed_since_is_not_taken_for_imported(self):
        tab = self.tab().open()
        self._fill_in(tab, "first")
        self._submit_and_lose_the_answer(tab)
        self.wait_for(lambda: self._statuses("first"), ["active"])
        tab.dialog.get_by_label("Name").fill("second")
        tab.button("Import").click()
        expect(tab.dialog).to_contain_text("earlier request")
        self.assertEqual([], self._statuses("second"))
        tab.button("Import").click()
        for name in ("first", "second"):
            expect(tab.facet(name)).to_contain_text("Finished")
            self.assertEqual(["active"], self._statuses(name))

    def test_lost_refusal_is_corrected_and_makes_one_image(self):
        tab = self.tab().open()
        url = self._fill_in(tab, "mended")
        field = tab.dialog.get_by_label("URL")
        field.fill(url.replace("http:", "ftp:"))
        self._submit_and_lose_the_answer(tab)
        field.fill(url)
        self._submit_and_lose_the_answer(tab)
        self.wait_for(lambda: self._statuses("mended"), ["active"])
        tab.button("Import").click()
        expect(tab.facet("mended")).to_contain_text("Finished")
        self.assertEqual(["active"], self._statuses("mended"))

    def _fail_an_import(self, tab, name):
        """Return a request that would succeed, and its image's id."""
        body = {
            "key": str(uuid.uuid4()),
            "name": name,
            "url": self.mirror.publish(_DISK),
            "disk_format": "raw",
            "stores": ["fast"],
        }
        wrong = {**body, "checksum": f"md5:{'0' * 32}"}
        image_id = tab.call("POST", "imports/", data=wrong).json()["id"]
        path = f"/v2/images/{image_id}/import"
        self.wait_for(lambda: self.alice.ok("GET", path)["state"], "failed")
        self.wait_for(lambda: self._statuses(name), ["queued"])
        return body, image_id

    def test_repeated_request_fills_the_image_that_stayed_empty(self):
        tab = self.tab()
        body, image_id = self._fail_an_import(tab, "empty")
        again = tab.call("POST", "imports/", data={**body, "name": "filled"})
        self.assertEqual(image_id, again.json()["id"])
        self.wait_for(lambda: self._statuses("filled"), ["active"])

    def test_repeated_request_spares_an_image_that_was_just_locked(self):
        tab = self.tab()
        body, image_id = self._fail_an_import(tab, "locked")
        # As Glance leaves it until the import's work begins.
        for statement in (
            "INSERT INTO tasks (id, type, status, owner, created_at,"
            " updated_at, deleted) VALUES (:task, 'api_image_import',"
            " 'pending', 'owner', UTC_TIMESTAMP(), UTC_TIMESTAMP(), 0)",
            "INSERT INTO task_info (task_id, input) VALUES (:task, '{}')",
            "REPLACE INTO image_properties (image_id, name, value, created_at,"
            " deleted) VALUES (:id, 'os_glance_import_task', :task, NOW(), 0)",
        ):
            self.cloud.sql(statement, id=image_id, task=body["key"])
        again = tab.call("POST", "imports/", data=body).json()
        self.assertEqual(["queued"], self._statuses("locked"), again)
        self.assertEqual((image_id, True), (again["id"], again["earlier"]))

    def test_late_answer_to_a_closed_form_leaves_the_focus(self):
        tab = self.tab().open()
        self._fill_in(tab, "late")
        held = tab.hold("**/api/imports/")
        tab.button("Import").click()
        tab.page.keyboard.press("Escape")
        tab.box.focus()
        held().continue_()
        expect(tab.facet("late")).to_contain_text("Finished")
        expect(tab.box).to_be_focused()

    def test_refresh_leaves_the_focus_in_an_opened_build_and_renews_it(self):
        tab = self.tab().open("q=debian")
        followed = self._follow_import(tab)
        tab.button("2 builds").click()
        tab.names.nth(1).click()
        link = tab.summary.get_by_role("link", name="View Details")
        link.focus()
        (image_id,) = tab.query["image"]
        self.alice.update_image(image_id, min_ram=512)
        self._end(tab, followed)
        expect(tab.summary).to_contain_text("512 MB")
        expect(link).to_be_focused()

    def test_closed_form_gives_the_focus_to_a_redrawn_button(self):
        image = self.alice.create_image(name="opener")
        self.refresh_index()
        tab = self.tab().open(f"q=opener&image={image['id']}")
        followed = self._follow_import(tab)
        tab.button("Import Data").click()
        expect(tab.dialog).to_be_visible()
        self.alice.update_image(image["id"], min_ram=512)
        self._end(tab, followed)
        expect(tab.summary).to_contain_text("512 MB")
        tab.page.keyboard.press("Escape")
        expect(tab.button("Import Data")).to_be_focused()

    def test_refresh_leaves_the_caret_and_the_scrolling_of_a_facet(self):
        tab = self.tab().open("more=tag")
        followed = self._follow_import(tab)
        tab.facet("Tags").get_by_role("textbox").press_sequentially("tag")
        options = tab.facet("Tags").locator(".ic-options")
        options.evaluate("list => list.scrollTop = 200")
        self._end(tab, followed)
        scrolled = options.evaluate("list => list.scrollTop")
        tab.page.keyboard.type("-3")
        typed = tab.facet("Tags").get_by_role("textbox").input_value()
        self.assertEqual((200, "tag-3"), (scrolled, typed))

    def test_end_of_an_import_does_not_put_retry_under_the_focus(self):
        tab = self.tab().open()
        followed = self._follow_import(tab)
        card = tab.facet("followed")
        tab.button("Cancel", card).focus()
        self._end(tab, followed, "failed", "The mirror is gone.")
        expect(card).to_be_focused()

    def test_failed_cancel_does_not_hide_why_the_import_failed(self):
        self.expect_console_error("status of 502")
        tab = self.tab().open()
        followed = self._follow_import(tab)
        card = tab.facet("followed")
        tab.button("Cancel", card).click()
        expect(card.get_by_role("alert")).to_have_text("No answer.")
        self._end(tab, followed, "failed", "The mirror is gone.")
        expect(card.get_by_role("alert")).to_have_text("The mirror is gone.")

    def test_progress_is_asked_for_again_after_a_rate_limit(self):
        self.expect_console_error("status of 429")
        tab = self.tab().open()
        followed = self._follow_import(tab)
        followed.refusals.append(429)
        followed.progress = {"state": "succeeded", "reason": None}
        expect(tab.facet("followed")).to_contain_text("Finished")

    def test_corrected_url_keeps_the_choice_to_unpack(self):
        tab = self.tab().open()
        url = self._fill_in(tab, "packed")
        unpack = tab.dialog.get_by_label("Unpack")
        unpack.check()
        tab.dialog.get_by_label("Checksum").fill(f"md5:{'0' * 32}")
        tab.button("Import").click()
        tab.button("Edit", tab.facet("packed")).click()
        tab.dialog.get_by_label("URL").fill(f"{url}?corrected")
        expect(unpack).to_be_checked()

    def test_page_does_not_act_in_a_project_that_another_tab_chose(self):
        self.expect_console_error("status of 412")
        user, other = base.new_user(), base.new_user()
        keystone = services.keystone()
        (role,) = keystone.call("GET", "roles?name=member")["roles"]
        grant = f"projects/{other.project_id}/users/{user.id}/roles"
        tab = self.new_tab(user).log_in().open()
        keystone.call("PUT", f"{grant}/{role['id']}")
        self._fill_in(tab, "astray")
        switch = f"{self.horizon.root_url}auth/switch/{other.project_id}/"
        tab.context.request.get(switch, max_redirects=0)
        tab.button("Import").click()
        expect(tab.dialog).to_contain_text("another tab")
        self.assertEqual([], self._statuses("astray"))

    def test_name_too_long_to_search_for_is_not_suggested(self):
        page = self.tab().call("GET", "images/?q=length").json()
        self.assertEqual(["lengthy but less"], page["completions"])

    def test_click_counts_if_an_answer_arrives_between_press_and_release(self):
        tab = self.tab().open("q=debian")
        held = tab.hold("**/api/images/?*")
        tab.box.fill("debian 12")
        tab.names.first.hover()
        tab.page.mouse.down()
        held().continue_()
        activity.wait_until_idle(tab.page)
        tab.page.mouse.up()
        tab.settle()
        expect(tab.summary).to_be_visible()
