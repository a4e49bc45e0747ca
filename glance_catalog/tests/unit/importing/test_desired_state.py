"""What an image's record must say, for each state of its import."""

import dataclasses

from oslo_config import cfg
import testtools

from glance_catalog.host.images import updates
from glance_catalog.importing import desired_state
from glance_catalog.importing import state
from glance_catalog.importing import whereabouts

URLS = {
    "fast": "file:///fast/id",
    "cheap": "file:///cheap/id",
    "central": "cinder://central/volume",
    "east": "swift+https://user:key@auth/v3/glance/id",
    "west": "swift+https://user:key@auth/v3/glance/id",
}
COLUMNS = {"size": 5, "checksum": "sum"}
EARLIER = {"size": 4, "checksum": None, "status": "uploading"}

cfg.CONF.import_opt("metadata_encryption_key", "glance.common.config")


def store(name, its_state=state.SUCCEEDED, published=False):
    written = its_state in (state.SUCCEEDED, state.CANCELLED)
    return state.Store(
        name,
        its_state,
        url=URLS[name] if written else None,
        metadata={"store": name},
        published=published,
    )


def job(*stores, strict=True, method="glance-direct"):
    return state.Job(
        "task",
        "id",
        method,
        strict,
        list(stores),
        columns=COLUMNS,
        earlier_columns=EARLIER,
        earlier_properties={"injected": None},
    )


def at(name, row, url=None, status="active"):
    return updates.Location(url or URLS[name], {"store": name}, status, row)


def image(*locations, status="importing", former=(), **properties):
    columns = {"status": status, "deleted": False}
    return updates.Snapshot(columns, properties, locations, former)


def change(of, to, final=False, with_data=URLS):
    return desired_state.change(of, to, with_data, final)


class ColumnsTest(testtools.TestCase):
    def test_strict_import_is_active_only_when_every_store_has_finished(self):
        half = job(store("fast"), store("cheap", state.WRITING))
        self.assertEqual(
            {**COLUMNS, "status": "importing"}, change(half, image()).columns
        )
        whole = job(store("fast"), store("cheap"))
        self.assertEqual(
            {**COLUMNS, "status": "active"}, change(whole, image()).columns
        )

    def test_lenient_import_is_active_with_its_first_store(self):
        half = job(store("fast"), store("cheap", state.WRITING), strict=False)
        self.assertEqual("active", change(half, image()).columns["status"])

    def test_image_never_becomes_active_without_a_location(self):
        result = change(job(store("fast")), image(), with_data=())
        self.assertEqual(({}, []), (result.columns, result.placed))

    def test_failure_restores_the_record_only_at_the_end(self):
        failed = job(store("fast", state.FAILED))
        self.assertEqual(
            "importing", change(failed, image()).columns["status"]
        )
        self.assertEqual(EARLIER, change(failed, image(), final=True).columns)

    def test_status_of_a_copied_or_deactivated_image_is_left_alone(self):
        for method, status in [
            ("copy-image", "active"),
            ("glance-direct", "deactivated"),
        ]:
            now = image(at("cheap", 1), status=status)
            done = job(store("fast"), method=method)
            self.assertEqual(COLUMNS, change(done, now, True).columns)
            failed = job(store("fast", state.FAILED), method=method)
            self.assertEqual({}, change(failed, now, True).columns)


class PropertiesTest(testtools.TestCase):
    def test_running_import_lists_its_stores_and_keeps_lock_and_host(self):
        running = job(
            store("fast", state.WRITING),
            store("cheap", state.FAILED),
            store("east", state.WAITING),
            strict=False,
        )
        self.assertEqual(
            {updates.IMPORTING_TO: "fast,east", updates.FAILED_IN: "cheap"},
            change(running, image()).properties,
        )

    def test_success_drops_lock_and_host_and_keeps_what_plugins_set(self):
        self.assertEqual(
            {
                updates.IMPORTING_TO: "",
                updates.FAILED_IN: "",
                updates.LOCK: None,
                updates.STAGE_HOST: None,
            },
            change(job(store("fast")), image(), final=True).properties,
        )

    def test_failure_keeps_the_host_and_undoes_what_plugins_set(self):
        failed = job(store("fast", state.FAILED))
        self.assertEqual(
            {
                updates.IMPORTING_TO: "",
                updates.FAILED_IN: "fast",
                updates.LOCK: None,
                "injected": None,
            },
            change(failed, image(), final=True).properties,
        )

    def test_overwritten_record_is_told_by_its_status_or_list(self):
        listed = {updates.IMPORTING_TO: "fast"}
        for expected, now in [
            (True, image()),
            (True, image(status="active", **listed)),
            (False, image(status="active", **{updates.IMPORTING_TO: ""})),
        ]:
            self.assertIs(expected, desired_state.looks_overwritten(now))


class LocationsTest(testtools.TestCase):
    def test_late_store_takes_the_row_of_the_one_after_it(self):
        both = job(store("fast"), store("cheap"))
        self.assertEqual(
            [at("fast", 7), at("cheap", None)],
            change(both, image(at("cheap", 7))).placed,
        )

    def test_locations_that_are_present_are_not_written_again(self):
        rotated = URLS["east"].replace("key", "new")
        present = image(
            at("east", 1, rotated),
            at("edge", 2, "cinder://edge/volume"),
            at("fast", 3, status="pending_delete"),
        )
        done = job(store("east"), store("central"), store("fast"))
        self.assertEqual([], change(done, present).placed)

    def test_same_address_in_another_region_is_another_location(self):
        copy = job(store("west"), method="copy-image")
        self.assertEqual(
            [at("west", None)], change(copy, image(at("east", 1))).placed
        )

    def test_failed_copy_drops_its_own_locations_but_never_the_last(self):
        copy = job(
            store("west", state.CANCELLED),
            store("cheap", state.CANCELLED),
            method="copy-image",
        )
        ours = [at("west", 2), at("cheap", 3)]
        self.assertEqual(
            ours, change(copy, image(at("east", 1), *ours)).dropped
        )
        self.assertEqual(ours[1:], change(copy, image(*ours)).dropped)

    def test_failed_first_import_drops_its_locations_however_spelled(self):
        failed = job(
            store("east", state.CANCELLED), store("central", state.CANCELLED)
        )
        ours = [at("far", 1, URLS["east"]), at("e", 2, "cinder://e/volume")]
        self.assertEqual(ours, change(failed, image(*ours)).dropped)

    def test_rewritten_location_is_not_lost_and_a_removed_one_is(self):
        far, moved = at("far", 2, URLS["east"]), at("fast", 2, "file:///new")
        for name, lost, now in [
            ("east", False, image(far)),
            ("east", False, image(far, former=[at("east", 1)])),
            ("fast", False, image(moved)),
            ("east", True, image(far, former=[at("east", 3)])),
            ("east", True, image(at("fast", 1))),
            ("central", True, image(at("central", 1, "cinder://central/x"))),
        ]:
            published = store(name, published=True)
            self.assertIs(lost, desired_state.is_lost(published, now), now)
            self.assertIs(
                not lost, whereabouts.may_be_named(now, name, URLS[name]), now
            )

    def test_removal_of_another_location_does_not_free_rewritten_data(self):
        now = image(at("far", 1, URLS["east"]), former=[at("fast", 2)])
        self.assertTrue(whereabouts.may_be_named(now, "east", URLS["east"]))

    def test_removal_of_another_location_does_not_double_a_rewritten_one(self):
        east, far = store("east", published=True), at("far", 1, URLS["east"])
        for now in (
            image(far, former=[at("fast", 2)]),
            image(far, at("fast", 3), former=[at("fast", 2)]),
        ):
            self.assertFalse(desired_state.is_lost(east, now), now)

    def test_location_whose_row_an_old_snapshot_took_back_is_lost(self):
        east = store("east", published=True)
        now = image(at("west", 1), former=[at("west", 2)])
        self.assertTrue(desired_state.is_lost(east, now))

    def test_data_is_taken_on_trust_only_if_nobody_can_have_deleted_it(self):
        old = at("fast", 1)
        for expected, now in [
            (True, image(old, status="active")),
            (True, image(old, status="active", former=[at("cheap", 2)])),
            (True, image(former=[at("east", 1)])),
            (False, image(old, at("east", 2), status="active")),
            (False, image(old, status="active", former=[at("east", 2)])),
            (False, image(old, status="deactivated", former=[at("east", 2)])),
            (False, image(old, status="active", former=[at("west", 2)])),
        ]:
            found = desired_state.was_never_listed(store("east"), now)
            self.assertIs(expected, found, now)
        published = store("east", published=True)
        self.assertFalse(desired_state.was_never_listed(published, image()))

    def test_store_that_forgot_its_url_has_no_location(self):
        forgotten = dataclasses.replace(store("fast"), url=None)
        now = image(at("fast", 1))
        self.assertIsNone(desired_state.location_of(forgotten, now))
        self.assertEqual([], change(job(forgotten), image()).placed)
