"""glance-manage catalog index, verify and status."""

import os
import pty
import signal
import subprocess
import sys

from glance_catalog.demo import process
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures.indexing import mirror_case

# A rebuild that has read its images, and waits for a line before it writes.
_HELD_REBUILD = """
import sys
from glance_catalog.cmd import manage
from glance_catalog.engine import bulk

def held(*args, send=bulk.send, **kwargs):
    print("held", flush=True)
    sys.stdin.readline()
    return send(*args, **kwargs)

bulk.send = held
manage.main()
"""
_FAULTY_SERIALIZER = """
from glance_catalog.cmd import manage
from glance_catalog.resources import image

def faulty(self, obj, serialize=image.ImageIndex.serialize):
    return 1 / 0 if obj.name == "bad" else serialize(self, obj)

image.ImageIndex.serialize = faulty
manage.main()
"""


@depths.extended
class CommandTest(mirror_case.MirrorTestCase):
    CLOUD = {
        "engine": "elasticsearch8",
        "conf": {"catalog": mirror_case.NO_RECONCILING},
    }

    def held_rebuild(self):
        node = self.cloud.node
        child = subprocess.Popen(
            [sys.executable, "-c", _HELD_REBUILD]
            + ["--config-file", node.conf_file, "index", "--type", "image"],
            env=process.environment(node.env),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )
        self.addCleanup(child.__exit__, None, None, None)
        self.addCleanup(child.kill)
        self.assertEqual("held\n", child.stdout.readline())
        return child

    def test_rebuild_loses_no_change_and_admits_no_second_one(self):
        renamed, deleted = self.mirrored_image(), self.mirrored_image()
        old_index = mirror_case.index_name(self.cloud)
        rebuild = self.held_rebuild()

        self.alice.update_image(renamed, name="meanwhile")
        self.alice.ok("DELETE", f"/v2/images/{deleted}")
        created = self.alice.create_image(name="new")["id"]
        self.assertTrue(mirror_case.hits(self.alice, created, fresh=True))
        second = self.cloud.manage("catalog", "index", check=False)
        self.assertEqual(1, second.returncode)
        self.assertIn("Another rebuild is running", second.stderr)

        output, _ = rebuild.communicate("\n")
        self.assertEqual(0, rebuild.returncode)
        self.assertRegex(output, r"image: \d+ of \d+ read\nimage: \d+ indexed")
        self.assertNotEqual(old_index, mirror_case.index_name(self.cloud))
        for image_id in (renamed, deleted, created):
            self.assertEqual(self.shown(image_id), self.indexed(image_id))

    def test_interrupted_or_killed_rebuild_leaves_search_as_it_was(self):
        image_id = self.mirrored_image()
        before = self.cloud.indexes()
        rebuild = self.held_rebuild()
        rebuild.send_signal(signal.SIGTERM)
        rebuild.communicate("\n")
        self.assertEqual(130, rebuild.returncode)
        self.assertEqual(before, self.cloud.indexes())

        self.held_rebuild().kill()
        self.assertEqual(len(before) + 1, len(self.cloud.indexes()))
        self.alice.update_image(image_id, name="afterwards")
        query = {"match": {"name": "afterwards"}}
        self.assertTrue(
            mirror_case.hits(self.alice, None, query=query, fresh=True)
        )

        self.cloud.manage("catalog", "index")
        self.assertEqual(len(before), len(self.cloud.indexes()))
        self.assertEqual(self.shown(image_id), self.indexed(image_id))

    def test_rebuild_shows_a_bar_heeds_options_and_spares_other_clouds(self):
        self.mirrored_image()
        prefix = self.cloud.index_prefix
        neighbour = f"{prefix}-b-image-20260101000000-abcdef"
        self.cloud.engine("PUT", f"/{neighbour}")
        self.addCleanup(self.cloud.engine, "DELETE", f"/{neighbour}")
        options = {"index_shards": 2, "index_replicas": 3, "gc_deletes": 77}
        node = self.cloud.add_node(start=False, conf={"catalog": options})
        screen, terminal = pty.openpty()
        self.addCleanup(os.close, screen)
        self.addCleanup(os.close, terminal)
        subprocess.run(
            node.command("glance-catalog-manage", "index", "--type", "image"),
            env=process.environment(node.env),
            stdout=terminal,
            stderr=subprocess.DEVNULL,
            check=True,
        )
        self.assertRegex(os.read(screen, 65536), rb"\rimage: 100%.*\d+/\d+")
        self.assertIn(neighbour, self.cloud.indexes())
        index = mirror_case.live_index(self.cloud)
        answer = self.cloud.engine("GET", f"/{index}/_settings").json()
        settings = answer[index]["settings"]["index"]
        self.assertEqual(
            ("2", "0-3", "77s"),
            (
                settings["number_of_shards"],
                settings["auto_expand_replicas"],
                settings["gc_deletes"],
            ),
        )

    def test_verify_lists_each_difference_and_repair_mends_it(self):
        missing, stale, phantom = (self.mirrored_image() for _ in range(3))
        manual = {"id": "a\x1b[2J", "type": "image", "data": {"name": "x"}}
        self.admin.ok("POST", "/v2/index", json={"actions": [manual]})
        self.wait_for(lambda: mirror_case.backlog(self.cloud), 0)
        index = mirror_case.index_name(self.cloud)
        self.cloud.engine("DELETE", f"/{index}/_doc/{missing}")
        self.cloud.sql("UPDATE images SET name = 'z' WHERE id = :id", id=stale)
        self.cloud.sql("DELETE FROM images WHERE id = :id", id=phantom)

        done = self.cloud.manage("catalog", "verify", check=False)
        self.assertEqual(1, done.returncode)
        self.assertEqual(
            {
                f"missing image {missing}",
                f"stale image {stale}",
                f"phantom image {phantom}",
                "phantom image a\\x1b[2J (written through /v2/index)",
                "image: 1 missing, 1 stale, 2 phantom",
                "metadef: 0 missing, 0 stale, 0 phantom",
            },
            set(done.stdout.splitlines()),
        )
        done = self.cloud.manage("catalog", "verify", "--repair")
        self.assertIn("4 repaired", done.stdout)
        for image_id in (missing, stale, phantom):
            self.assertEqual(self.shown(image_id), self.indexed(image_id))
        self.cloud.manage("catalog", "verify")

    def failed_rebuild(self, **spoiled):
        """Return what a rebuild says under a template that spoils it."""
        self.mirrored_image()
        before = self.cloud.indexes()
        template = f"/_template/{self.cloud.index_prefix}"
        body = {"index_patterns": [f"{self.cloud.index_prefix}-*"], **spoiled}
        self.cloud.engine("PUT", template, json=body).raise_for_status()
        self.addCleanup(self.cloud.engine, "DELETE", template)
        done = self.cloud.manage(
            "catalog", "index", "--type", "image", check=False
        )
        self.assertEqual(1, done.returncode)
        self.assertEqual(before, self.cloud.indexes())
        return done.stderr

    def test_index_in_which_all_is_refused_does_not_replace_a_good_one(self):
        said = self.failed_rebuild(mappings={"_routing": {"required": True}})
        self.assertRegex(said, "given up.*routing is required")

    def test_missing_pipeline_is_blamed_on_the_cluster(self):
        said = self.failed_rebuild(settings={"default_pipeline": "absent"})
        self.assertRegex(said, "not available.*ingest pipeline.*absent")

    def test_resource_that_cannot_be_serialized_stops_no_other(self):
        good, bad = self.mirrored_image(), self.mirrored_image(name="bad")
        self.mirrored_image()
        options = ["--config-file", self.cloud.node.conf_file]

        def manage(command):
            program = [sys.executable, "-c", _FAULTY_SERIALIZER, *options]
            return nodes.run(
                [*program, command, "--type", "image"], check=False
            )

        self.assertIn(f"stale image {bad}\n", manage("verify").stdout)
        self.assertIn("1 were refused", manage("index").stderr)
        self.assertEqual(self.shown(good), self.indexed(good))
        # It was journalled, and the API's indexer has no such fault.
        self.assert_converges(bad)

    def test_changed_protection_rules_are_named(self):
        rules = "[.*]\ncreate = @\nread = @\nupdate = @\ndelete = @\n"
        node = self.cloud.add_node(start=False, protections=rules)
        self.assertIn(
            "Problem: image: The property protection rules have changed. Run",
            node.manage("catalog", "status").stdout,
        )

    def test_unknown_type_is_named(self):
        done = self.cloud.manage(
            "catalog", "index", "--type", "x", check=False
        )
        self.assertEqual(1, done.returncode)
        self.assertIn("ERROR: The type 'x' is unknown", done.stderr)

    def test_glances_own_commands_still_work(self):
        self.assertIn("up to date", self.cloud.manage("db", "check").stdout)
