"""Types are loaded, configured and named each on its own."""

import sys
from unittest import mock

import fixtures
from oslo_config import cfg
from oslo_config import fixture as config_fixture
from oslo_context import context
import stevedore
import testtools

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog.host.images import scope as image_scope
from glance_catalog.resources import base
from glance_catalog.resources import fields
from glance_catalog.resources import layout
from glance_catalog.resources import registry
from glance_catalog.resources import traits
from glance_catalog.search import access
from glance_catalog.tests.fixtures import packages

BUILT_IN = ["image", "metadef"]


class Unguarded(base.IndexBase):
    @classmethod
    def get_document_type(cls):
        return f"Test::{cls.__name__}"

    def get_mapping(self):
        return {
            "properties": {
                "id": {"type": "string", "index": "not_analyzed"},
                "with": {"type": "long", "doc_values": True},
                "without": {"type": "long", "doc_values": False},
            }
        }

    def get_objects(self):
        return [{"id": 1}, {"id": 2}]

    def serialize(self, obj):
        return obj


class Good(Unguarded):
    def _get_rbac_field_filters(self, request_context):
        return [base.owned(request_context)]


class Exiting(Good):
    def __init__(self):
        sys.exit("no licence")


class Impostor(Good):
    document_type_aliases = ("OS::Glance::Image",)


class Mismapped(Good):
    def get_mapping(self):
        return {"properties": {"where": {"type": "geo_shape"}}}


class Orphan(Good):
    parent_plugin_type = "image"


class Child(Orphan):
    def get_parent_id_field(self):
        return "id"


class Open(Good):
    def _get_rbac_field_filters(self, request_context):
        return []


class Secretive(Good):
    admin_only_fields = ["OS-EXT:*", "fault.details"]


class Terse(Good):
    document_type_aliases = "Brief"

    @property
    def admin_only_fields(self):
        return "cost"


class Frugal(Good):
    disable_doc_values = True


class Eager(Good):
    def __init__(self):
        self.password = self.options.password

    @classmethod
    def get_plugin_opts(cls):
        return [cfg.StrOpt("password", secret=True)]


class RegistryTest(testtools.TestCase):
    def setUp(self):
        super().setUp()
        self.config = self.useFixture(config_fixture.Config(conf.CONF))
        self.folder = self.useFixture(fixtures.TempDir()).path
        self.useFixture(fixtures.PythonPathEntry(self.folder))
        self.patch(stevedore.ExtensionManager, "ENTRY_POINT_CACHE", {})
        self.log = self.useFixture(fixtures.FakeLogger())
        registry.reset()
        self.addCleanup(registry.reset)

    def install(self, **classes):
        packages.declare(
            self.folder,
            {
                name: cls if ":" in cls else f"{__name__}:{cls}"
                for name, cls in classes.items()
            },
        )

    def configure(self, name, **options):
        self.config.load_raw_values(f"resource_plugin:{name}", **options)

    def load(self, cls):
        self.install(mine=cls)
        return registry.enabled()[f"Test::{cls}"]

    def test_artifact_alone_is_off_by_default(self):
        self.assertEqual(BUILT_IN, list(registry.enabled()))
        self.assertEqual({}, registry.failures())

    def test_types_are_switched(self):
        self.configure("artifact", enabled="True")
        self.configure("metadef", enabled="false")
        self.assertEqual(["artifact", "image"], list(registry.enabled()))

    def test_type_that_is_off_is_not_imported(self):
        self.install(off="no_such_module:Type")
        self.configure("off", enabled="false")
        self.assertEqual({}, registry.failures())

    def test_each_failure_is_named_and_takes_no_other_down(self):
        broken = {
            "absent": ("no_such_module:Type", "no_such_module"),
            "dict": ("builtins:dict", "not a subclass of IndexBase"),
            "exiting": ("Exiting", "no licence"),
            "a_impostor": ("Impostor", "belongs to image"),
            "mismapped": ("Mismapped", "geo_shape"),
            "misset": ("Frugal", "perhaps"),
            "orphan": ("Orphan", "get_parent_id_field"),
            "unguarded": ("Unguarded", "no access filter"),
        }
        self.configure("misset", mapping_use_doc_values="perhaps")
        self.install(z_good="Good", **{n: broken[n][0] for n in broken})
        self.assertEqual([*BUILT_IN, "Test::Good"], list(registry.enabled()))
        self.assertEqual(broken.keys(), registry.failures().keys())
        for name, (_, reason) in broken.items():
            self.assertIn(reason, registry.failures()[name])
            self.assertIn(f"type {name} is left out", self.log.output)

    def test_failure_shows_no_part_of_a_password(self):
        self.configure("eager", password="p@ss$w0rd")
        self.install(eager="Eager")
        self.assertIn("write $$", registry.failures()["eager"])
        self.assertNotIn("w0rd", self.log.output)

    def test_names_are_resolved(self):
        for names, expected in (
            (None, BUILT_IN),
            ([], BUILT_IN),
            ("_all", BUILT_IN),
            ("metadef, image", BUILT_IN),
            (["OS::Glance::*"], BUILT_IN),
            (["OS::Glance::Metadef", "meta*"], ["metadef"]),
        ):
            self.assertEqual(expected, list(registry.resolve(names)), names)

    def test_unknown_name_is_explained(self):
        self.install(absent="no_such_module:Type")
        for name, why in (
            ("imgae", "'imgae' is unknown"),
            ("[z-a\x00\ud800", "is unknown"),
            ("*" * 100_000, "is unknown"),
            ("artifact", "[resource_plugin:artifact] enabled"),
            ("absent", "failed to load"),
        ):
            error = self.assertRaises(
                errors.BadRequest, registry.resolve, [name]
            )
            self.assertIn(why, str(error))
            self.assertIn("image, metadef", str(error))

    def test_parent_may_be_given_as_a_value(self):
        parent = registry.parent_of(self.load("Child"))
        self.assertIs(registry.enabled()["image"], parent)

    def test_one_string_counts_as_one_name(self):
        plugin = self.load("Terse")
        self.assertEqual(["Test::Terse"], list(registry.resolve("Brief")))
        self.assertTrue(plugin.is_admin_only("cost"))
        caller = context.RequestContext(project_id="p", overwrite=False)
        seen = traits.of(plugin).open_view(caller, image_scope.Scope())
        self.assertEqual(["cost"], seen.hidden_names)

    def test_empty_access_filter_refuses_the_caller(self):
        caller = context.RequestContext(project_id="p", overwrite=False)
        self.assertRaises(
            errors.Forbidden, self.load("Open").get_access_filter, caller
        )

    def test_access_filter_with_an_empty_bool_refuses_the_caller(self):
        caller = context.RequestContext(project_id="p", overwrite=False)
        plugin = self.load("Good")
        index = mock.Mock(layout=layout.describe(plugin))
        state = mock.Mock(live={"Test::Good": index}, behind=())
        seen = traits.of(plugin).open_view(caller, image_scope.Scope())
        access.IndexReader(
            seen, {"bool": {"should": [{"match_all": {}}]}}, state
        )
        error = self.assertRaises(
            errors.Unavailable,
            access.IndexReader,
            seen,
            {"bool": {"should": [], "minimum_should_match": 1}},
            state,
        )
        self.assertEqual("catalog.type.faulty", error.code)

    def test_admin_only_parts_of_metadefs_are_not_suggested(self):
        self.configure("metadef", admin_only_fields="tags")
        caller = context.RequestContext(project_id="p", overwrite=False)
        self.assertEqual(
            base.Vocabulary(),
            registry.enabled()["metadef"].get_vocabulary(caller),
        )

    def test_configuration_adds_to_admin_only_fields(self):
        self.configure("mine", admin_only_fields="cost,net*.mac")
        plugin = self.load("Secretive")
        hidden = ["OS-EXT:host", "fault.details.x", "cost.raw", "nets.mac"]
        shown = ["OS-EXT", "fault", "fault.code", "costly", "nets.ip"]
        self.assertEqual(
            hidden, list(filter(plugin.is_admin_only, hidden + shown))
        )

    def test_type_without_a_lookup_is_read_whole(self):
        self.assertEqual(
            [{"id": 2}], self.load("Good").get_objects_by_id(["2", "3"])
        )

    def assertDocValues(self, expected, cls="Good"):
        declared = fields.declared(self.load(cls))[1:]
        self.assertEqual(
            {"id": expected, "with": True, "without": False},
            {field.name: field.doc_values for field in declared},
        )

    def test_doc_values_are_on_by_default(self):
        self.assertDocValues(True)

    def test_doc_values_are_set_for_all_types(self):
        self.config.config(
            group="resource_plugin", mapping_use_doc_values=False
        )
        self.assertDocValues(False)

    def test_doc_values_of_a_type_override_those_of_all(self):
        self.config.config(
            group="resource_plugin", mapping_use_doc_values=False
        )
        self.configure("mine", mapping_use_doc_values="true")
        self.assertDocValues(True)

    def test_doc_values_in_code_override_the_configuration(self):
        self.configure("mine", mapping_use_doc_values="true")
        self.assertDocValues(False, "Frugal")
