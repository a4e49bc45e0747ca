"""Importing, copying and launching, on a cloud without a search engine."""

import hashlib
import json
import lzma
import random
import re

from playwright.sync_api import expect

from glance_catalog.demo import horizon_install
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.dashboard import catalogs
from glance_catalog.tests.fixtures.dashboard import dashboard_case
from glance_catalog.tests.fixtures.dashboard import fake_nova
from glance_catalog.tests.fixtures.importing import mirrors
from glance_catalog.tests.fixtures.importing import random_imports

_DISK = random.Random(0).randbytes(2 << 20).hex().encode()
_PACKED = lzma.compress(_DISK, preset=0)
_LISTS_WITH = """(id) => {
    const services = angular.element(document.body).injector();
    const model = services.get("launchInstanceModel");
    return ["images", "imageSnapshots"].filter(
        (list) => model[list].some((image) => image.id === id));
}"""


@depths.extended
class ActionsTest(dashboard_case.DashboardTestCase):
    CLOUD = {
        "engine": None,
        "stores": {"flaky": "file", "web": "http"},
        "import_conf": random_imports.IMPORT_CONF,
    }

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        nova = cls.enterClassContext(fake_nova.Nova())
        cls.cloud.add_endpoint("compute", f"{nova.url}/v2.1")

    def setUp(self):
        super().setUp()
        self.mirror = self.enterContext(mirrors.Mirror())

    def _fill_in(self, tab, url, *more_stores):
        tab.button("Import Image").click()
        tab.dialog.get_by_label("URL").fill(url)
        for store in more_stores:
            tab.dialog.get_by_role("checkbox", name=store).check()

    def _bar(self, card, name):
        return card.get_by_role("progressbar", name=name)

    def _images(self, name):
        return self.admin.ok("GET", f"/v2/images?name={name}")["images"]

    def _break_store(self):
        """Return the function that repairs it."""
        folder = self.cloud.store_folder("flaky")
        aside = folder.rename(folder.with_name("aside"))
        folder.touch()

        def repair():
            if aside.exists():
                folder.unlink()
                aside.rename(folder)

        self.addCleanup(repair)
        return repair

    def test_new_project_is_told_of_no_engine_and_no_images(self):
        tab = self.new_tab(base.new_user(roles=["reader"])).log_in().open()
        expect(tab.panel).to_contain_text("This cloud has no search engine.")
        expect(tab.panel).to_contain_text("There are no images yet.")
        # Horizon 2025.1 still applies the old policy, which allows readers.
        offered = horizon_install.NEWEST == "2025.1"
        expect(tab.button("Import Image")).to_have_count(int(offered))
        self.inspect(tab, "nothing")

    def test_download_is_checked_unpacked_and_watched_across_a_reload(self):
        held = mirrors.Answer(_PACKED, hold_at=len(_PACKED) * 3 // 4)
        tab = self.tab().open()
        url = self.mirror.publish(held, name="tiny-1.0.raw.xz")
        self._fill_in(tab, url, "reliable")
        expect(tab.dialog.get_by_label("Name")).to_have_value("tiny-1.0")
        expect(tab.dialog.get_by_label("Format")).to_have_value("raw")
        expect(tab.dialog.get_by_label("Unpack")).to_be_checked()
        expect(tab.dialog.get_by_role("checkbox", name="web")).to_have_count(0)
        digest = hashlib.sha256(_PACKED).hexdigest()
        tab.dialog.get_by_label("Checksum").fill(digest)
        self.inspect(tab, "form")
        tab.page.keyboard.press("Enter")
        card = tab.facet("tiny-1.0")
        expect(card).to_be_focused()
        tab.reload()
        expect(self._bar(card, "Download")).to_have_attribute(
            "aria-valuenow", re.compile("^[1-7][0-9]$")
        )
        expect(tab.row("tiny-1.0")).to_contain_text("Importing")
        self.inspect(tab, "running")
        self.mirror.go_on.set()
        for name in ("Download", "fast", "reliable"):
            expect(self._bar(card, name)).to_have_attribute(
                "aria-valuenow", "100"
            )
        expect(tab.row("tiny-1.0")).to_contain_text("fast, reliable")
        self.inspect(tab, "finished")
        (image,) = self._images("tiny-1.0")
        self.assertEqual(_DISK, self.alice.get(image["file"]).content)
        tab.button("Dismiss", card).click()
        expect(card).to_have_count(0)

    def test_failed_store_gives_its_reason_and_a_retry(self):
        repair = self._break_store()
        tab = self.tab().open()
        url = self.mirror.publish(_DISK, name="again.raw")
        self._fill_in(tab, url, "flaky")
        tab.button("Import").click()
        card = tab.facet("again")
        expect(tab.button("Retry", card)).to_be_visible()
        (image,) = self._images("again")
        progress = self.alice.ok("GET", f"{image['self']}/import")
        expect(card).to_contain_text(progress["stores"][1]["reason"])
        expect(self._bar(card, "flaky")).to_have_attribute(
            "aria-valuetext", "Failed"
        )
        self.inspect(tab, "store-failed")
        repair()
        tab.button("Retry", card).click()
        expect(card).to_contain_text("Finished")
        self.assertEqual("fast,flaky", self.alice.image(image["id"])["stores"])
        tab.button("Dismiss", card).click()

    def test_wrong_settings_are_edited_for_the_same_image(self):
        tab = self.tab().open()
        self._fill_in(tab, self.mirror.publish(_DISK, name="edited.qcow2"))
        tab.dialog.get_by_label("Checksum").fill(f"md5:{'0' * 32}")
        tab.dialog.get_by_role("checkbox", name="fast").uncheck()
        tab.button("Import").click()
        expect(tab.dialog).to_contain_text("Choose at least one store.")
        self.inspect(tab, "form-error")
        tab.dialog.get_by_role("checkbox", name="cheap").check()
        tab.button("Import").click()
        card = tab.facet("edited")
        expect(card.get_by_role("alert")).to_contain_text(
            hashlib.md5(_DISK).hexdigest()
        )
        self.inspect(tab, "download-failed")
        tab.button("Edit", card).click()
        tab.dialog.get_by_label("Checksum").fill("")
        tab.dialog.get_by_label("Format").select_option("raw")
        tab.button("Import").click()
        expect(card).to_contain_text("Finished")
        (image,) = self._images("edited")
        self.assertEqual("raw cheap", "{disk_format} {stores}".format(**image))
        tab.button("Dismiss", card).click()

    def test_refused_url_stays_in_the_form_and_leaves_no_image(self):
        self.expect_console_error("status of 400")
        tab = self.tab().open()
        url = self.mirror.publish(_DISK, name="refused.raw")
        self._fill_in(tab, url.replace("http:", "ftp:"))
        tab.button("Import").click()
        expect(tab.dialog.get_by_role("alert")).to_contain_text("filter")
        self.assertEqual([], self._images("refused"))
        tab.page.keyboard.press("Escape")
        expect(tab.button("Import Image")).to_be_focused()

    def test_form_that_awaits_its_answer_is_not_replaced(self):
        tab = self.tab().open()
        url = self.mirror.publish(_DISK, name="awaited.raw")
        self._fill_in(tab, url)
        held = tab.hold("**/api/imports/")
        tab.button("Import").click()
        tab.page.keyboard.press("Escape")
        tab.button("Import Image").click()
        expect(tab.dialog.get_by_label("URL")).to_have_value(url)
        held().continue_()
        expect(tab.facet("awaited")).to_contain_text("Finished")

    def test_show_progress_keeps_what_a_retry_needs(self):
        held = mirrors.Answer(_DISK, hold_at=1 << 20)
        tab = self.tab().open("q=watched")
        self._fill_in(tab, self.mirror.publish(held, name="watched.raw"))
        tab.button("Import").click()
        tab.names.click()
        tab.button("Show Progress").click()
        card = tab.facet("watched")
        tab.button("Cancel", card).click()
        expect(tab.button("Retry", card)).to_be_visible()

    def test_properties_with_any_name_are_shown(self):
        names = {"rule": "1", "request": "2", "constructor": "3"}
        image = self.alice.create_image(name="ruled", **names)
        tab = self.tab().open(f"q=ruled&image={image['id']}")
        for name, value in names.items():
            shown = tab.summary.locator(f"dt:text-is('{name}') + dd")
            expect(shown).to_have_text(value)

    def test_import_of_another_client_is_watched_and_cancelled(self):
        image = self.alice.create_image(name="slow")
        url = self.mirror.publish(mirrors.Answer(_DISK, hold_at=1 << 20))
        method = {"name": "web-download", "uri": url}
        self.alice.ok(
            "POST", f"{image['self']}/import", json={"method": method}
        )
        tab = self.tab().open(f"q=slow&image={image['id']}")
        tab.button("Show Progress").click()
        card = tab.facet("slow")
        tab.button("Cancel", card).click()
        expect(card.locator(".ic-tag")).to_have_text("Cancelled")
        expect(tab.button("Import Data")).to_be_visible()
        self.inspect(tab, "cancelled")
        self.assertEqual("queued", self.alice.image(image["id"])["status"])
        tab.button("Dismiss", card).click()

    def test_only_an_admin_copies_and_retries_the_store_that_failed(self):
        image = self.alice.create_image(_DISK, name="copied")
        opened = f"q=copied&image={image['id']}"
        tab = self.tab().open(opened)
        expect(tab.button("Copy ID")).to_be_visible()
        expect(tab.button("Copy to Stores")).to_have_count(0)
        repair = self._break_store()
        tab = self.tab("admin").open(opened)
        tab.button("Copy to Stores").click()
        boxes = tab.dialog.get_by_role
        expect(boxes("checkbox", name="fast")).to_be_disabled()
        boxes("checkbox", name="cheap").check()
        boxes("checkbox", name="flaky").check()
        self.inspect(tab, "copy")
        tab.button("Copy").click()
        expect(tab.facet("copied")).to_contain_text("Partly finished")
        repair()
        tab.button("Retry").click()
        expect(tab.row("copied")).to_contain_text("fast, cheap, flaky")

    def test_second_retry_leaves_out_what_the_first_has_copied(self):
        image = self.alice.create_image(_DISK, name="twice")
        tab = self.tab("admin").open(f"q=twice&image={image['id']}")
        # Each attempt ends before the page asks, and fills one more store.
        stores, asked = ["cheap", "flaky", "reliable"], []

        def answer(route):
            if route.request.method == "POST":
                asked.append(route.request.post_data_json["stores"])
                return route.fulfill(json={"id": image["id"]})
            first, *rest = asked[-1]
            ended = [{"id": first, "state": "succeeded"}]
            ended += [{"id": store, "state": "failed"} for store in rest]
            progress = {"method": "copy-image", "state": "succeeded"}
            return route.fulfill(json={**progress, "stores": ended})

        tab.intercept("**/import/", answer)
        tab.button("Copy to Stores").click()
        for store in stores:
            tab.dialog.get_by_role("checkbox", name=store).check()
        tab.button("Copy").click()
        for _ in range(2):
            expect(tab.facet("twice")).to_contain_text("Partly finished")
            tab.button("Retry").click()
        expect(tab.facet("twice")).to_contain_text("Finished")
        self.assertEqual([3, 2, 1], list(map(len, asked)))

    def test_options_that_fail_to_load_are_explained_and_asked_again(self):
        self.expect_console_error("status of 502")
        for data, action, verb in (
            (_DISK, "Copy to Stores", "Copy"),
            (None, "Import Data", "Import"),
        ):
            image = self.alice.create_image(data, name="optionless")
            tab = self.tab("admin")
            tab.intercept(
                "**/api/imports/",
                lambda r: r.fulfill(status=502, json={"message": "Silence."}),
            )
            tab.open(f"q={image['id']}&image={image['id']}")
            tab.button(action).click()
            expect(tab.dialog.get_by_role("alert")).to_contain_text("Silence.")
            expect(tab.button(verb)).to_have_count(0)
            self.inspect(tab, "no-options")
            tab.page.unroute("**/api/imports/")
            tab.button("Try again").click()
            cheap = tab.dialog.get_by_role("checkbox", name="cheap")
            expect(cheap).to_be_visible()
            expect(tab.button(verb)).to_be_visible()
            expect(tab.dialog.get_by_role("alert")).to_have_count(0)
            tab.page.keyboard.press("Escape")
            expect(tab.button(action)).to_be_focused()

    def test_closed_wizard_gives_the_focus_to_a_redrawn_button(self):
        self.expect_console_error(fake_nova.NO_NEUTRON)
        self.alice.create_image(b"data", name="redrawn")
        tab = self.tab().open("q=redrawn")
        held = tab.hold("**/api/images/?*")
        tab.box.fill("redraw")
        tab.button("Launch redrawn").click()
        cancel = tab.wizard().get_by_role("button", name="Cancel")
        held().continue_()
        tab.settle()
        cancel.click()
        expect(tab.button("Launch redrawn")).to_be_focused()

    def test_launch_lists_a_snapshot_of_a_volume_once(self):
        self.expect_console_error(fake_nova.NO_NEUTRON)
        mapping = json.dumps([{"source_type": "snapshot"}])
        image = self.alice.create_image(
            b"data", name="backed", block_device_mapping=mapping
        )
        tab = self.tab().open("q=backed")
        tab.button("Launch backed").click()
        expect(tab.launch_source()).to_contain_text("backed")
        self.assertEqual(
            ["imageSnapshots"], tab.page.evaluate(_LISTS_WITH, image["id"])
        )

    def test_launch_selects_an_image_past_the_wizards_first_thousand(self):
        self.expect_console_error(fake_nova.NO_NEUTRON)
        owner = self.new_caller()
        catalogs.add_numbered(self.cloud, owner, 1001)
        owner.create_image(b"data", name="zebra")
        owner.create_image(b"data", name="zoo", image_type="snapshot")
        tab = self.new_tab(owner.user).log_in().open("sort=name&page=51")
        expect(tab.names).to_have_text(["a01001z", "zebra", "zoo"])
        self.inspect(tab, "launchable")
        for name in ("zebra", "zoo"):
            tab.button(f"Launch {name}").click()
            expect(tab.launch_source()).to_contain_text(name)
            tab.reload()
