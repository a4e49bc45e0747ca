"""The plugin's tables, on each database."""

from concurrent import futures
import json
import pathlib
from unittest import mock

from alembic import autogenerate
from alembic.runtime import migration
from oslo_config import fixture as config_fixture
import testtools

from glance_catalog import conf
from glance_catalog.db import imports
from glance_catalog.db import journal
from glance_catalog.db import leases
from glance_catalog.db import removals
from glance_catalog.db import schema
from glance_catalog.db import session
from glance_catalog.db import tables
from glance_catalog.db import tickets
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.unit import released


class _Tables:
    def setUp(self):
        super().setUp()
        cloud = self.enterContext(
            clouds.Cloud(
                engine=None, database=self.DATABASE, prepare=False, start=False
            )
        )
        options = self.useFixture(config_fixture.Config(conf.CONF))
        options.config(group="database", connection=cloud.database.url)
        # Not the engine that this process may have made for another test.
        engine = session.engine.__wrapped__()
        self.addCleanup(engine.dispose)
        self.enterContext(mock.patch.object(session, "engine", lambda: engine))
        self.assertFalse(schema.is_current())
        schema.sync()

    def test_migrations_make_the_tables_that_the_code_expects(self):
        schema.sync()
        self.assertTrue(schema.is_current())
        ours = tables.METADATA.tables
        self.assertIn(imports.IMPORTS.name, ours)
        with session.reader() as connection:
            context = migration.MigrationContext.configure(
                connection,
                opts={
                    "compare_type": False,
                    "include_name": lambda name, kind, _: (
                        kind != "table" or name in ours
                    ),
                },
            )
            changes = autogenerate.compare_metadata(context, tables.METADATA)
        self.assertEqual([], changes)

    def test_removal_that_release_1_1_recorded_is_found_until_it_is_old(self):
        sample = pathlib.Path(released.__file__).with_name("1.1.json")
        row = json.loads(sample.read_text())["removal"]
        with session.writer() as connection:
            connection.execute(imports.IMPORTS.insert(), row)
        self.assertEqual(
            removals.Removal(**json.loads(row["document"])),
            removals.find("image", "cheap"),
        )
        removals.forget_old()
        self.assertIsNone(removals.find("image", "cheap"))

    def test_only_imports_that_are_as_they_were_read_are_postponed(self):
        idle, taken, reviewed = rows = [
            imports.Row(task_id, "image", imports.FINISHED, "old", 1.0, {})
            for task_id in ("idle", "taken", "reviewed")
        ]
        for row in rows:
            imports.add(row)
        imports.take_over(taken, "new", 2.0)
        imports.postpone([(reviewed, 4e9)])
        imports.postpone([(row, 5e9) for row in rows])
        self.assertEqual(
            {idle.task_id: 5e9, taken.task_id: 2.0, reviewed.task_id: 4e9},
            {row.task_id: row.due_at for row in imports.of_image("image")},
        )

    def test_entry_that_changes_while_it_is_written_stays(self):
        ids = ["a", "A", "a ", "\U0001f600"]
        journal.record("image", ids)
        entries = journal.due(["image"], 10)
        self.assertEqual(sorted(ids), sorted(e.resource_id for e in entries))
        journal.record("image", ["A"])
        journal.clear(entries, ticket=5)
        self.assertEqual(
            {("image", "A"): 5}, journal.written_tickets(["image"], 9)
        )

    def test_ids_that_cannot_be_stored_do_not_block_the_others(self):
        journal.record("image", ["", "\ud800", "x" * 513, "a"])
        self.assertEqual(["a"], journal.pending_ids("image", 9))

    def test_failed_entry_waits_until_it_changes(self):
        journal.record("image", ["a"])
        (entry,) = journal.due(["image"], 10)
        often_tried = journal.Entry("image", "a", entry.token, attempts=20)
        journal.postpone(
            {often_tried: journal.Failure("\U0001f600" * 300, True)}
        )
        self.assertEqual([], journal.due(["image"], 10))
        self.assertEqual(1, journal.backlogs()["image"].failing)
        journal.record("image", ["a"])
        self.assertEqual(1, len(journal.due(["image"], 10)))

    def test_no_ticket_is_given_twice(self):
        with futures.ThreadPoolExecutor(4) as pool:
            taken = list(pool.map(lambda _: tickets.take(), range(60)))
        self.assertEqual(list(range(1, 61)), sorted(taken))

    def test_lease_has_one_holder_at_a_time(self):
        with leases.hold("job") as first, leases.hold("job") as second:
            self.assertEqual((True, False), (first, second))
        with leases.hold("job") as third:
            self.assertTrue(third)


class MariaDBTablesTest(_Tables, testtools.TestCase):
    DATABASE = "mariadb"


class SQLiteTablesTest(_Tables, testtools.TestCase):
    DATABASE = "sqlite"
