"""Types read over HTTP take no error and no short page for a deletion."""

import datetime
import importlib
import uuid

import fixtures
from oslo_config import fixture as config_fixture
import testscenarios
import testtools

from glance_catalog import conf
from glance_catalog.conf import resources as resource_options
from glance_catalog.resources import service
from glance_catalog.tests.fixtures import fake_services
from glance_catalog.tests.fixtures import packages

ARTIFACT = "glance_catalog.resources.artifact:ArtifactIndex"
SERVER = "glance_catalog_examples.nova:ServerIndex"
ZONE = "glance_catalog_examples.designate:ZoneIndex"
RECORDSET = "glance_catalog_examples.designate:RecordSetIndex"

# Expanded on loading, so that the tests are listed as they are reported.
load_tests = testscenarios.load_tests_apply_scenarios


def _add_recordset(designate, project, name):
    return designate.add_recordset(designate.add_zone(project, name), name)


class ServiceTestCase(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.useFixture(fixtures.PythonPathEntry(str(packages.EXAMPLES)))
        self.config = self.useFixture(config_fixture.Config(conf.CONF))
        self.server = self.useFixture(self.stand_in())
        self.plugin = self.connect(**self.server.options())

    def connect(self, **options):
        module, name = self.target.split(":")
        plugin = getattr(importlib.import_module(module), name)()
        plugin.entry_name = uuid.uuid4().hex
        section = resource_options.section(plugin.entry_name)
        self.config.load_raw_values(section, page_size="3", **options)
        return plugin

    def listed(self):
        return [obj["id"] for obj in self.plugin.get_objects()]

    def read(self, *ids):
        objects = self.plugin.get_objects_by_id(ids)
        return [self.plugin.serialize(obj) for obj in objects]

    def assertFails(self, function, *args):
        return str(self.assertRaises(service.ServiceError, function, *args))


class EveryServiceTest(ServiceTestCase):
    scenarios = [
        (target.split(":")[1], {"target": target, "stand_in": s, "adder": add})
        for target, s, add in (
            (ARTIFACT, fake_services.Glare, fake_services.Glare.add),
            (SERVER, fake_services.Nova, fake_services.Nova.add),
            (ZONE, fake_services.Designate, fake_services.Designate.add_zone),
            (RECORDSET, fake_services.Designate, _add_recordset),
        )
    ]

    def setUp(self):
        super().setUp()
        self.ids = [self.adder(self.server, "p", f"n{i}") for i in range(8)]

    def after_first_page(self, answer):
        self.server.fault = lambda r: answer(r) if "marker" in r.GET else None

    def test_every_page_is_read(self):
        self.assertEqual(self.ids, self.listed())

    def test_short_pages_do_not_end_the_listing(self):
        self.server.max_limit = 2
        self.assertEqual(self.ids, self.listed())

    def test_error_on_a_later_page_fails_the_listing(self):
        for status in (400, 401, 403, 404, 429, 500, 503):
            self.after_first_page(lambda r, s=status: fake_services.refusal(s))
            self.assertIn(str(status), self.assertFails(self.listed))

    def test_answer_that_is_no_listing_fails_it(self):
        keys = ("artifacts", "servers", "zones", "recordsets")
        for body in (
            "<html>",
            '{"servers": [{"id": "cut sho',
            {},
            [],
            *(dict.fromkeys(keys, bad) for bad in (None, {}, [{}], [1])),
        ):
            self.after_first_page(
                lambda r, b=body: fake_services.reply(200, b)
            )
            self.assertFails(self.listed)

    def test_service_that_ignores_the_marker_is_not_read_for_ever(self):
        self.after_first_page(lambda r: r.GET.__delitem__("marker"))
        self.assertIn("same page twice", self.assertFails(self.listed))

    def test_deleting_the_marker_loses_no_other(self):
        def delete_third(request):
            if request.GET["marker"] == self.ids[2]:
                self.server.remove(self.ids[2])

        self.after_first_page(delete_third)
        self.assertEqual(self.ids, self.listed())

    def test_deleted_resource_is_absent(self):
        self.server.remove(self.ids[0])
        self.assertEqual(
            [self.ids[1]], [doc["id"] for doc in self.read(*self.ids[:2])]
        )

    def test_error_on_one_resource_is_no_deletion(self):
        for answer in (
            *map(fake_services.refusal, (400, 401, 403, 410, 500)),
            fake_services.reply(
                404, "<html>The proxy has no such page.</html>"
            ),
            fake_services.reply(200, {}),
        ):
            self.server.fault = lambda r, answer=answer: (
                answer if self.ids[0] in r.path else None
            )
            self.assertFails(self.read, self.ids[0])

    def test_wrong_endpoint_is_no_deletion(self):
        options = self.server.options()
        options["endpoint"] += "/elsewhere"
        self.plugin = self.connect(**options)
        self.assertFails(self.read, self.ids[0])
        self.assertFails(self.listed)

    def test_credentials_that_see_one_project_delete_no_others(self):
        self.plugin = self.connect(
            **self.server.options(fake_services.WEAK_TOKEN)
        )
        self.assertFails(self.read, self.ids[0])
        self.assertFails(self.listed)

    def test_stopped_service_is_no_deletion(self):
        with self.stand_in() as stopped:
            self.plugin = self.connect(**stopped.options())
        self.assertFails(self.read, self.ids[0])
        self.assertFails(self.listed)

    def test_what_is_no_id_is_not_sent(self):
        odd = ("", "..", "detail", "a/b?c", "\ud800", self.ids[0] + "\n")
        self.assertEqual([], self.read(*odd))
        self.assertEqual([], self.server.requests)

    def test_missing_credentials_name_the_section(self):
        self.plugin = self.connect()
        self.assertIn(
            f"[resource_plugin:{self.plugin.entry_name}]",
            self.assertFails(self.listed),
        )


class ArtifactTest(ServiceTestCase):
    target = ARTIFACT
    stand_in = fake_services.Glare

    def test_each_type_comes_with_its_own_fields(self):
        self.server.add("p", "a", "heat_templates", default_envs={"k": "v"})
        image = self.server.add("p", "b", "images", min_ram=512)
        template, listed = self.plugin.get_objects()
        self.assertEqual({"k": "v"}, template["default_envs"])
        for found in (listed, *self.read(image)):
            self.assertEqual(512, found["min_ram"])
            self.assertEqual("images", found["type_name"])

    def test_artifact_that_waits_for_the_scrubber_is_gone(self):
        id_ = self.server.add("p", "a", status="deleted")
        self.assertEqual([], self.read(id_))

    def test_listing_that_ends_before_its_total_fails(self):
        for number in range(5):
            self.server.add("p", str(number))
        empty = fake_services.reply(200, {"artifacts": [], "total_count": 5})
        self.server.fault = lambda r: empty if "marker" in r.GET else None
        self.assertIn("after 3 of 5", self.assertFails(self.listed))

    def test_doubt_about_the_credentials_is_no_deletion(self):
        self.server.fault = lambda request: (
            fake_services.refusal(500) if request.path == "/quotas" else None
        )
        self.assertFails(self.read, str(uuid.uuid4()))

    def test_listing_of_glare_0_5_is_understood(self):
        body = {"images": [{"id": "a"}], "schema": "/schemas/images"}
        self.assertEqual([{"id": "a"}], self.plugin.read_page(body).items)

    def test_order_of_tags_is_no_change(self):
        (read,) = self.read(self.server.add("p", "a", tags=["z", "a"]))
        self.assertEqual(["a", "z"], read["tags"])


class ServerTest(ServiceTestCase):
    target = SERVER
    stand_in = fake_services.Nova

    def test_what_nova_shows_only_to_admins_is_not_copied(self):
        fault = {"message": "No host", "details": "Traceback"}
        (server,) = self.read(self.server.add("p", "a", fault=fault))
        for secret in ("Traceback", "user_data", "host_status"):
            self.assertNotIn(secret, str(server))

    def test_soft_deleted_server_is_gone(self):
        id_ = self.server.add("p", "a", status="SOFT_DELETED")
        self.assertEqual([], self.read(id_))

    def test_sweep_finds_changed_and_deleted_servers(self):
        old = "2001-01-01T00:00:00Z"
        self.server.add("p", "untouched", updated=old)
        deleted = self.server.add("p", "deleted", updated=old)
        self.server.remove(deleted)
        new = self.server.add("p", "new")
        changed = self.plugin.get_changed_ids(datetime.datetime(2002, 1, 1))
        self.assertEqual([deleted, new], list(changed))

    def test_versioned_notification_names_the_server(self):
        id_ = str(uuid.uuid4())
        payload = {"nova_object.data": {"uuid": id_}}
        self.assertEqual(
            [id_], self.plugin.get_notification_ids("instance.update", payload)
        )


class ZoneTest(ServiceTestCase):
    target = ZONE
    stand_in = fake_services.Designate

    def test_zone_is_gone_once_its_deletion_is_asked_for(self):
        id_ = self.server.add_zone("p", "a.", action="DELETE")
        self.assertEqual(([], []), (self.read(id_), self.listed()))
