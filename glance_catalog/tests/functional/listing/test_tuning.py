"""db-tune: the command, what Glance does on tuned tables, and the plans."""

import contextlib
import itertools
import json

import fixtures
from glance import context as glance_context
from oslo_config import fixture as config_fixture
import sqlalchemy as sa

from glance_catalog import errors
from glance_catalog.cmd.checks import listing as listing_check
from glance_catalog.host import policy
from glance_catalog.host.images import tuning
from glance_catalog.listing import planner
from glance_catalog.listing import query as queries
from glance_catalog.listing import starts
from glance_catalog.resources import image_access
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths

_TABLES = ("images", "image_members", "image_tags", "image_properties")
_OURS = {index.name for index in tuning.INDEXES}
_DIGITS = " UNION ".join(f"SELECT {digit} AS d" for digit in range(10))


class Tuning:
    """Tests for each database. Each begins with empty, untuned tables."""

    @classmethod
    def cloud_options(cls):
        return {
            "engine": None,
            "prepare": False,
            "database": cls.DATABASE,
            "conf": {"catalog": {"features": "listing"}},
        }

    def setUp(self):
        super().setUp()
        self.tune(undo=True)
        for table in ("image_locations", *reversed(_TABLES)):
            self.cloud.sql(f"DELETE FROM {table}")

    def tune(self, undo=False):
        with self.cloud.database.engine.connect() as conn:
            for statement in tuning.statements(conn, undo):
                tuning.run(conn, statement)

    def command(self, *options):
        return self.cloud.manage("catalog", "db-tune", *options).stdout

    def indexes(self):
        inspector = sa.inspect(self.cloud.database.engine)
        return {
            index["name"]: (table, index["column_names"])
            for table in _TABLES
            for index in inspector.get_indexes(table)
        }

    def names(self, caller, query):
        page = caller.ok("GET", f"/v2/images?sort=name:asc&{query}")
        return [image["name"] for image in page["images"]]

    def add_10000_images(self):
        """Add private images of other projects, with a tag and a property."""
        self.cloud.sql(
            "INSERT INTO images (id, name, status, visibility, owner,"
            " min_disk, min_ram, deleted, created_at, updated_at)"
            " SELECT a.d + 10 * b.d + 100 * c.d + 1000 * e.d, 'common',"
            " 'active', 'private', a.d, 0, 0, false, :day, :day"
            f" FROM {', '.join(f'({_DIGITS}) {name}' for name in 'abce')}",
            day="2026-01-01 00:00:00",
        )
        for table, columns, values in (
            ("image_tags", "value", "name"),
            ("image_properties", "name, value", "'kind', name"),
        ):
            self.cloud.sql(
                f"INSERT INTO {table} (image_id, {columns}, created_at,"
                f" deleted) SELECT id, {values}, created_at, false FROM images"
            )

    def test_command_prints_adds_and_removes_only_its_own_indexes(self):
        stock = self.indexes()
        script = self.command("--dry-run")
        self.assertEqual(stock, self.indexes())
        # An operator runs some of the SQL by hand, and the command the rest.
        statements = [s for s in script.splitlines() if not s.startswith("--")]
        for statement in statements[:2]:
            self.cloud.sql(statement)
        self.assertTrue(set(stock) < set(self.indexes()) < {*stock, *_OURS})
        self.assertIn("were added", self.command())
        self.assertEqual({*stock, *_OURS}, set(self.indexes()))
        self.assertIn("were removed", self.command("--undo"))
        self.assertEqual(stock, self.indexes())

    @depths.extended
    def test_command_that_has_nothing_to_do_says_so(self):
        self.assertIn("have none", self.command("--undo"))
        self.tune()
        self.assertIn("have all", self.command())
        self.assertIn("DROP INDEX", self.command("--undo", "--dry-run"))
        self.assertLess(_OURS, set(self.indexes()))

    @depths.extended
    def test_glance_writes_syncs_and_purges_on_tuned_tables(self):
        self.tune()
        tuned = self.indexes()
        # The longest values, and two that the index cannot tell apart.
        fields = {"name": "é" * 255, "tags": ["é" * 255], "é" * 255: "x"}
        kept, gone = (
            self.alice.create_image(b"x", long="é" * 30_000 + end, **fields)
            for end in "ab"
        )
        for image in (kept, gone):
            self.alice.share(image["id"], self.bob)
        self.alice.update_image(kept["id"], name="kept", long="short")
        self.alice.ok("DELETE", gone["self"])
        for table in ("image_locations", *_TABLES):
            self.cloud.sql(
                f"UPDATE {table} SET deleted_at = :day WHERE deleted",
                day="2020-01-01 00:00:00",
            )
        for arguments in (["sync"], ["purge"], ["purge_images_table"]):
            self.cloud.manage("db", *arguments)
        self.assertEqual(tuned, self.indexes())
        self.assertEqual(
            [(kept["id"],)], self.cloud.sql("SELECT id FROM images")
        )
        self.assertEqual(["kept"], self.names(self.bob, "long=short"))

    def test_worker_answers_while_the_indexes_come_and_go(self):
        image = self.alice.create_image(name="x", tags=["t"], kind="k")
        self.alice.share(image["id"], self.bob)
        for undo in (False, True, False):
            self.tune(undo)
            for query in ("", "name=x", "tag=t", "kind=k"):
                for caller in (self.alice, self.bob, self.admin):
                    self.assertEqual(["x"], self.names(caller, query))

    @depths.extended
    def test_upgrade_check_suggests_it_for_a_large_catalog(self):
        def advice():
            done = self.cloud.node.run(
                *("glance-catalog-status", "upgrade", "check", "--json"),
                check=False,
            )
            checks = {c["check"]: c for c in json.loads(done.stdout)["checks"]}
            self.assertEqual(0, checks["Listing speed"]["result"])
            return checks["Listing speed"]["details"]

        self.assertIsNone(advice())
        self.add_10000_images()
        self.assertIn(f"{listing_check.LARGE_CATALOG:,} images", advice())
        self.tune()
        self.assertIsNone(advice())
        on = "" if self.DATABASE == "sqlite" else "ON images"
        self.cloud.sql(f"DROP INDEX {tuning.BY_NAME.name} {on}")
        self.assertIn(tuning.BY_NAME.name, advice())


@depths.extended
class SQLiteTest(Tuning, base.CloudTestCase):
    DATABASE = "sqlite"

    def test_database_without_glances_tables_is_named(self):
        empty = {"connection": f"sqlite:///{self.cloud.folder}/empty"}
        node = self.cloud.add_node(start=False, conf={"database": empty})
        done = node.manage("catalog", "db-tune", check=False)
        self.assertEqual(1, done.returncode)
        self.assertIn("glance-manage db sync", done.stderr)


class MariaDBTest(Tuning, base.CloudTestCase):
    DATABASE = "mariadb"

    def test_worker_that_believes_in_a_missing_index_asks_again(self):
        self.alice.create_image(name="x")
        self.tune()
        # Such an index is still listed, but naming it fails as after a drop.
        ((version,),) = self.cloud.sql("SELECT VERSION()")
        state = "IGNORED" if "MariaDB" in version else "INVISIBLE"
        self.cloud.sql(
            f"ALTER TABLE images ALTER INDEX {tuning.BY_OWNER.name} {state}"
        )
        # A new worker has not yet seen the tables without the indexes.
        self.cloud.node.restart()
        self.assertEqual(["x"], self.names(self.alice, ""))

    def test_change_gives_way_to_a_long_transaction(self):
        self.useFixture(fixtures.MockPatchObject(tuning, "LOCK_SECONDS", 1))
        with self.cloud.database.engine.begin() as backup:
            backup.exec_driver_sql("SELECT 1 FROM image_tags").all()
            error = self.assertRaises(errors.Unavailable, self.tune)
        self.assertIn("Run the command again", error.message)
        self.assertNotIn(tuning.BY_TAG.name, self.indexes())

    @contextlib.contextmanager
    def planned(self, role, pair, tuned):
        caller = glance_context.RequestContext(
            project_id="mine", roles=[role, "reader"]
        )
        query = queries.parse([pair])
        viewer = image_access.Viewer(caller, query.scope)
        with self.cloud.database.engine.connect() as self.conn:
            yield planner.Planner(self.conn, viewer, query.filters, tuned)

    def rows_read(self, role, pair, tuned):
        """Return the names on a first page, and the rows that it cost."""
        with self.planned(role, pair, tuned) as plan:
            rows = plan.rows(queries.parse([]).order, None, 25, ["name"])
            names = [row.name for row in itertools.islice(rows, 25)]
            shown = self.conn.exec_driver_sql(
                "SHOW STATUS LIKE 'Handler_read%%'"
            )
            return names, sum(int(count) for _, count in shown)

    def plan_in_this_process(self):
        conf = self.useFixture(config_fixture.Config()).conf
        conf([], default_config_files=[], default_config_dirs=[])
        policy.enforcer.cache_clear()
        self.addCleanup(policy.enforcer.cache_clear)
        self.patch(planner, "_COMMON", starts.Common())

    def test_value_that_was_common_is_not_counted_again_for_a_while(self):
        self.plan_in_this_process()
        clock = self.useFixture(fixtures.MockPatchObject(starts, "time")).mock
        clock.monotonic.return_value = 0
        self.add_10000_images()
        self.cloud.sql("UPDATE images SET visibility = 'public'")
        self.tune()
        case = ("member", ("tag", "common"))
        self.assertEqual(25, len(self.rows_read(*case, tuned=True)[0]))
        self.cloud.sql("DELETE FROM image_tags WHERE image_id != '7'")
        names, many = self.rows_read(*case, tuned=True)
        clock.monotonic.return_value = 61
        later, few = self.rows_read(*case, tuned=True)
        self.assertEqual((["common"], ["common"]), (names, later))
        self.assertTrue(few < 2500 < many, (few, many))

    def test_plans_read_few_rows_of_a_large_catalog(self):
        self.plan_in_this_process()
        self.add_10000_images()
        self.cloud.sql(
            "UPDATE images SET visibility = 'public' WHERE owner < 5"
        )
        self.cloud.sql(
            "UPDATE images SET name = 'rare', visibility = 'public',"
            " created_at = '2020-01-01' WHERE id = '7'"
        )
        for table in ("image_tags", "image_properties"):
            self.cloud.sql(
                f"UPDATE {table} SET value = 'rare' WHERE image_id = '7'"
            )
        self.cloud.sql(
            "UPDATE image_tags SET value = 'few' WHERE image_id LIKE '__11'"
            " OR image_id LIKE '___2' AND image_id > '3'"
        )
        rare = [(key, "rare") for key in ("name", "tag", "kind")]
        cases = [
            *((role, pair) for role in ("member", "admin") for pair in rare),
            ("member", ("tag", "common")),
            ("member", ("kind", "common")),
            ("member", ("kind", "in:common,rare")),
            ("member", ("limit", "25")),
        ]
        before = [self.rows_read(*case, tuned=False) for case in cases]
        self.tune()
        for case, (expected, many) in zip(cases, before, strict=True):
            names, few = self.rows_read(*case, tuned=True)
            self.assertEqual(expected, names, case)
            self.assertTrue(names and few < 2500 < many, (case, few, many))
        # Too many to be rare, but counting them need not test every image.
        with self.planned("admin", ("tag", "few"), tuned=True) as plan:
            self.assertEqual(790, plan.count())
            self.assertIs(tuning.BY_TAG, plan._start.index)
        with self.planned("admin", ("tag", "common"), tuned=True) as plan:
            self.assertEqual(9209, plan.count())
            self.assertIsNone(plan._start)
