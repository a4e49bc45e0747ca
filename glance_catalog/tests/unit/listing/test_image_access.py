"""What search and the indexer get from the code that listing shares."""

import configparser
import datetime
import itertools
import json
import pathlib

import fixtures
from glance import context as glance_context
from glance.common import property_utils
from glance.db.sqlalchemy import api as db_api
from glance.db.sqlalchemy import models
from oslo_config import fixture as config_fixture
from oslo_db import options as db_options
import testtools

from glance_catalog import compat
from glance_catalog.host import policy
from glance_catalog.host.images import records as image_records
from glance_catalog.host.images import scope as image_scope
from glance_catalog.host.images import tables
from glance_catalog.listing import pages
from glance_catalog.listing import query as queries
from glance_catalog.resources import image_access
from glance_catalog.tests.fixtures import databases
from glance_catalog.tests.fixtures.listing import random_catalogs

_SCOPES = [
    image_scope.Scope(*parts)
    for parts in itertools.product(
        (None, image_access.VISIBILITIES, frozenset(["shared"]), frozenset()),
        ("pending", "all"),
        (False, True, None),
        (False, True),
    )
]


def _indexed(query, record):
    """Run an index filter on one image, as the engine would."""
    terms = image_access.access_terms(
        record.visibility,
        record.owner,
        record.members,
        record.os_hidden,
        record.status,
    )

    def holds(clause):
        wanted = (
            clause["terms"]["f"]
            if "terms" in clause
            else [clause["term"]["f"]]
        )
        return not set(wanted).isdisjoint(terms)

    return all(map(holds, query["bool"]["filter"])) and not any(
        map(holds, query["bool"].get("must_not", []))
    )


class CatalogTestCase(testtools.TestCase):
    def setUp(self):
        super().setUp()
        folder = pathlib.Path(self.useFixture(fixtures.TempDir()).path)
        self.database = databases.SQLite(folder, "glance")
        self.policy_file = folder / "policy.yaml"
        self.config = self.useFixture(config_fixture.Config())
        self.config.conf([], default_config_files=[], default_config_dirs=[])
        self.config.conf.register_opts(db_options.database_opts, "database")
        self.config.config(group="database", connection=self.database.url)
        for forget in (db_api.clear_db_env, policy.enforcer.cache_clear):
            forget()
            self.addCleanup(forget)
        models.BASE.metadata.create_all(self.database.engine)
        rng = random_catalogs.generator("access")
        self.images = [
            random_catalogs.make_image(rng, ["p", "q"], 9) for _ in range(80)
        ]
        random_catalogs.replace(self.database, self.images)
        self.ids = [image["id"] for image in self.images]


class ViewerTest(CatalogTestCase):
    def use_rule(self, rule):
        self.policy_file.write_text(json.dumps({"get_image": rule}))
        policy.enforcer.cache_clear()
        policy.enforcer().policy_file = str(self.policy_file)

    def viewer(self, role="reader", scope=None):
        context = glance_context.RequestContext(
            project_id="p", roles=[role], policy_enforcer=policy.enforcer()
        )
        return image_access.Viewer(context, scope)

    def test_large_listings_leave_no_statement_in_memory(self):
        context = self.viewer().context
        cache = db_api.get_engine()._compiled_cache

        def kept_after(key, value):
            before = len(cache)
            pages.read(context, queries.parse([(key, value)]))
            return len(cache) - before

        kept_after("name", "absent")
        self.assertEqual(1, kept_after("tags", "x,y,z"))
        self.assertEqual(0, kept_after("tags", ",".join("abcdefghijkl")))
        self.assertEqual(0, kept_after("status", "x" * 60_000))

    def test_default_rule_is_known_to_hide_nothing(self):
        for role, scope in itertools.product(("reader", "admin"), _SCOPES):
            self.assertFalse(self.viewer(role, scope).policy_may_hide, scope)
        self.assertTrue(self.viewer("guest").policy_may_hide)

    def test_index_filter_less_refused_ids_is_what_sql_shows(self):
        records = image_records.load(self.ids)
        for rule, by_image, passes in (
            ("", False, lambda record: True),
            ("'raw':%(disk_format)s", False, lambda r: r.disk_format == "raw"),
            (
                "'raw-0':%(disk_format)s-%(min_ram)s or 20:%(min_disk)s",
                True,
                lambda r: (
                    (r.disk_format, r.min_ram) == ("raw", 0)
                    or r.min_disk == 20
                ),
            ),
        ):
            self.use_rule(rule)
            self.assertEqual(by_image, self.viewer().needs_image_checks)
            for role, scope in itertools.product(("reader", "admin"), _SCOPES):
                viewer = self.viewer(role, scope)
                query = viewer.index_filter("f")
                found = [r for r in records if _indexed(query, r)]
                self.assertEqual(
                    {record.id for record in found if passes(record)},
                    viewer.visible_ids(self.ids),
                )
                self.assertEqual(
                    {record.id for record in found if not passes(record)},
                    viewer.refused_ids(80),
                )

    def test_protections_hold_while_another_thread_reads_their_file(self):
        path = self.policy_file.with_name("protections.conf")
        path.write_text("[.*]\ncreate=@\nread=admin\nupdate=@\ndelete=@\n")
        self.config.config(property_protection_file=str(path))

        class Overtaken(configparser.ConfigParser):
            def read(self, *args):
                super().read(*args)
                # The other thread empties the global at this moment.
                property_utils.CONFIG = configparser.ConfigParser()

        self.patch(property_utils, "CONFIG", Overtaken())
        self.assertFalse(self.viewer().may_read("price"))
        self.assertTrue(self.viewer("admin").may_read("price"))

    def test_refused_ids_gives_up_past_its_limits(self):
        for rule in ("!", "role:%(name)s"):
            self.use_rule(rule)
            refused = self.viewer().refused_ids(80)
            self.assertEqual(refused, self.viewer().refused_ids(len(refused)))
            self.assertIsNone(self.viewer().refused_ids(len(refused) - 1))
        self.patch(image_access, "MAX_POLICY_CHECKS", 2)
        self.assertIsNone(self.viewer().refused_ids(80))


class RecordsTest(CatalogTestCase):
    def test_scan_yields_each_live_image_once(self):
        self.patch(image_records, "BATCH", 7)
        live = sorted(one["id"] for one in self.images if not one["deleted"])
        self.assertEqual(live, sorted(r.id for r in image_records.scan()))
        self.assertEqual(len(live), image_records.count())

    def test_stored_ids_has_deleted_images_and_no_others(self):
        asked = [*self.ids, "none", "\ud800", "\0"]
        self.assertEqual(set(self.ids), image_records.stored_ids(asked))

    def test_change_to_an_image_member_or_tag_is_noticed(self):
        moment = datetime.datetime(2027, 1, 1)
        zoned = compat.fromisoformat("2027-01-01T02:00:00.5+02:00")
        for table, column in (
            (tables.IMAGES, "updated_at"),
            *itertools.product(
                (tables.MEMBERS, tables.TAGS), ("updated_at", "deleted_at")
            ),
        ):
            with self.database.engine.begin() as conn:
                row = conn.execute(table.select()).first()
                change = table.update().where(table.c.id == row.id)
                conn.execute(change.values({column: moment}))
            self.assertEqual(
                {getattr(row, "image_id", row.id)},
                image_records.changed_since(zoned),
            )
            with self.database.engine.begin() as conn:
                conn.execute(change.values({column: None}))

    def test_deletion_by_glance_is_noticed(self):
        self.database.sql(
            "UPDATE images SET created_at = :then, updated_at = :then",
            then="2001-01-01 00:00:00",
        )
        started = datetime.datetime.now(datetime.timezone.utc)
        image = next(
            one for one in self.images if not (one["tags"] or one["members"])
        )
        before = image_records.changed_since(started)
        db_api.image_destroy(glance_context.get_admin_context(), image["id"])
        self.assertEqual(
            {image["id"]}, image_records.changed_since(started) - before
        )

    def test_location_metadata_that_is_no_object_names_no_store(self):
        for text in (None, "", "null", "[1]", '"fast"', "{"):
            self.database.sql(
                "UPDATE image_locations SET meta_data = :t", t=text
            )
            records = image_records.load(self.ids)
            self.assertTrue(any(record.locations for record in records))
            self.assertFalse(any(record.stores for record in records))
