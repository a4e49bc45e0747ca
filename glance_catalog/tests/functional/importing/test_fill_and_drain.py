"""The client and the commands fill and drain stores of every kind."""

from concurrent import futures
import dataclasses
import itertools
import json
import signal
import sys
import threading

from glance_catalog import client
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures.clients import sessions
from glance_catalog.tests.fixtures.clients import terminals
from glance_catalog.tests.fixtures.importing import drain_case
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

SMALL = drain_case.SMALL


class FillAndDrainTest(drain_case.DrainTestCase):
    CLOUD = {
        # Its folder begins like that of "fast", which misleads Glance.
        "stores": {**fake_stores.STORES, "faster": "file"},
        "conf": {"DEFAULT": {"api_limit_max": 4}},
    }

    @classmethod
    def cloud_options(cls):
        options = super().cloud_options()
        # The driver keeps it in its prefix, but not in its URLs.
        options["stores"]["s3"][1]["s3_store_host"] += "/"
        return options

    def fill(self, store, filters=(), **options):
        filters = {**self.mine, **dict(filters)}
        return self.client.fill_store(store, filters, **options)

    def drain(self, store, **options):
        return self.client.drain_store(store, self.mine, **options)

    def usage(self):
        return {
            store.id: dataclasses.astuple(store)[1:]
            for store in self.client.store_usage()
        }

    def label(self, image_id, metadata):
        """Leave the locations as a store's earlier name does."""
        self.cloud.sql(
            "UPDATE image_locations SET meta_data = :to WHERE image_id = :id",
            to=json.dumps(metadata),
            id=image_id,
        )

    def test_fill_copies_each_active_image_that_matches_and_lacks_it(self):
        wanted = [
            self.upload("fast", os_hidden=True),
            self.upload("fast", visibility="community"),
            *(self.upload("fast", visibility="private") for _ in range(3)),
        ]
        self.upload("fast", "cheap")
        other = self.upload("fast", name="other")
        deactivated = self.upload("fast")
        self.admin.ok("POST", f"/v2/images/{deactivated}/actions/deactivate")
        self.alice.create_image(**self.mine)
        filters = {"name": "neq:other"}
        plan = self.fill("cheap", filters, dry_run=True)
        self.assert_results(dict.fromkeys(wanted, "copy"), plan)
        self.assertEqual(["fast"], self.stores(wanted[0]))
        seen = []
        report = self.fill("cheap", filters, on_progress=seen.append)
        self.assert_results(dict.fromkeys(wanted, "copied"), report)
        size = 5 * len(SMALL)
        self.assertEqual((5, 5, size, size), dataclasses.astuple(seen[-1])[:4])
        for image_id in wanted:
            self.assert_active(image_id, ["fast", "cheap"], SMALL)
        self.assert_results({}, self.fill("cheap", filters))
        listed = self.fill("cheap", {"os_hidden": False}, dry_run=True)
        self.assert_results({other: "copy"}, listed)

    def test_fill_goes_on_past_a_failure(self):
        bad, good = self.upload("fast"), self.upload("fast")
        self.damage("fast", bad)
        report = self.fill("cheap", parallel=1)
        self.assert_results({bad: "failed", good: "copied"}, report)
        self.assertIn("'fast' is damaged", report.failures[0].reason)

    def test_follow_copies_what_arrives_later(self):
        first, stop = self.upload("fast"), threading.Event()
        ended = []
        with futures.ThreadPoolExecutor(1) as pool:
            following = pool.submit(
                self.fill,
                "cheap",
                follow=True,
                interval=0.2,
                stop=stop,
                on_progress=lambda progress: ended.extend(progress.ended),
            )
            try:
                self.wait_for(lambda: len(ended), 1)
                later = self.upload("fast")
                self.wait_for(lambda: len(ended), 2)
            finally:
                stop.set()
        expected = {first: "copied", later: "copied"}
        self.assert_results(expected, following.result())

    def test_next_run_joins_the_copy_that_an_interrupted_one_began(self):
        for run, result in (
            (lambda **how: self.fill("cheap", **how), "copied"),
            (lambda **how: self.drain("fast", to="cheap", **how), "moved"),
        ):
            self.mine["suite"] += "-"
            image_id = self.upload("fast")
            gate = self.gate("cheap", image_id)
            self.copy(image_id, "cheap")
            report = run(on_progress=lambda progress, gate=gate: gate.open())
            self.assert_results({image_id: result}, report)

    def test_image_moves_through_every_kind_of_store(self):
        image_id = self.upload("fast", data=import_case.DATA)
        route = [
            "fast",
            "s3",
            "east",
            "west",
            "tenants",
            "ceph",
            "volumes",
            "cheap",
        ]
        for old, new in itertools.pairwise(route):
            self.assert_results({image_id: "moved"}, self.drain(old, to=new))
            self.assert_active(image_id, [new], import_case.DATA)
            self.assertEqual(self.named(), self.stored())

    def test_drain_copies_to_the_default_store_only_where_needed(self):
        sole = self.upload("cheap")
        twice = self.upload("cheap", "reliable")
        rotten = self.upload("cheap", "reliable")
        self.damage("reliable", rotten)
        self.upload("reliable")
        plan = {sole: "move", twice: "remove", rotten: "remove"}
        self.assert_results(plan, self.drain("cheap", dry_run=True))
        self.assert_results(plan, self.drain("cheap", confirm=lambda _: False))
        self.assert_results(
            {sole: "moved", twice: "removed", rotten: "moved"},
            self.drain("cheap", confirm=lambda _: True),
        )
        self.assert_active(sole, ["fast"], SMALL)
        self.assert_active(twice, ["reliable"], SMALL)
        self.assertEqual(["fast", "reliable"], self.stores(rotten))
        self.assertEqual(SMALL, self.held("fast", rotten))
        reasons = {one.id: one.reason for one in self.drain("fast").failures}
        self.assertIn("Name a store", reasons[sole])
        self.assertIn("hash is not", reasons[rotten])

    def test_images_that_cannot_be_moved_stay_and_are_named(self):
        deactivated, cloned, busy, moving, deleted = (
            self.upload("fast", "ceph") for _ in range(5)
        )
        self.admin.ok("POST", f"/v2/images/{deactivated}/actions/deactivate")
        self.gate("clone", cloned)
        arriving = self.upload("fast")
        held = [self.gate("reliable", busy), self.gate("ceph", arriving)]
        self.copy(busy, "reliable")
        self.copy(arriving, "ceph")

        def delete_one(plan):
            self.alice.ok("DELETE", f"/v2/images/{deleted}")
            return True

        report = self.drain("ceph", to="fast", confirm=delete_one)
        staying = [deactivated, cloned, busy, arriving]
        self.assert_results(
            dict.fromkeys(staying, "failed")
            | {moving: "removed", deleted: "deleted"},
            report,
        )
        reasons = {image.id: image.reason for image in report.failures}
        words = "deactivated", "clone", "being imported", "being imported"
        for gate in held:
            gate.open()
        for image_id, word in zip(staying, words, strict=True):
            self.assertIn(word, reasons[image_id])
            self.finish(image_id, "succeeded")
            self.assertEqual(SMALL, self.held("ceph", image_id))
            self.assertIn("ceph", self.stores(image_id))

    def test_usage_counts_images_and_those_that_exist_only_there(self):
        before = self.usage()
        self.upload("reliable", data=b"1")
        self.upload("reliable", "s3", data=b"22", os_hidden=True)
        off = self.upload("reliable", data=b"4444")
        self.admin.ok("POST", f"/v2/images/{off}/actions/deactivate")
        self.alice.ok("DELETE", f"/v2/images/{self.upload('reliable')}")
        after = self.usage()
        for store, added in ("reliable", [3, 7, 2, 5]), ("s3", [1, 2, 0, 0]):
            pairs = zip(after[store][1:], before[store][1:], strict=True)
            self.assertEqual(added, [new - old for new, old in pairs])
        self.assertEqual((True, 0, 0, 0, 0), after["web"])
        self.assertRaises(client.Refused, self.client_of("alice").store_usage)

    def test_renamed_stores_mislead_nothing(self):
        stores = "faster", "s3", "ceph", "volumes"
        ids = {store: self.upload(store) for store in stores}
        unlabelled = self.upload("faster")
        before = self.usage()
        for store, image_id in ids.items():
            self.label(image_id, {"store": f"old-{store}"})
        self.label(unlabelled, {})
        self.assertEqual(before, self.usage())
        for store, image_id in ids.items():
            lacking = self.fill(store, dry_run=True).images
            self.assertNotIn(image_id, [image.id for image in lacking])
            self.assertIn(image_id, str(self.drain(store, dry_run=True)))
        there = {ids["faster"]: "copy", unlabelled: "copy"}
        for chosen in "faster", "like:FA*r", "nin:s3,ceph,volumes,old-faster":
            plan = self.fill("cheap", {"stores": chosen}, dry_run=True)
            self.assert_results(there, plan)
        # So far, nothing has corrected a label.
        self.assertEqual(
            [], list(self.client.find(self.mine | {"stores": "s3"}))
        )
        for store in stores:
            self.assertEqual((), self.drain(store, to="cheap").failures)
        for image_id in (*ids.values(), unlabelled):
            self.assert_active(image_id, ["cheap"], SMALL)

    def test_label_of_another_enabled_store_misleads_nothing(self):
        confused, *reused = ids = [
            self.upload(store) for store in ("faster", "s3", "ceph")
        ]
        right = self.upload("fast")
        before = self.usage()
        self.label(confused, {"store": "old"})
        # This is how Glance corrects the label.
        self.assertEqual("fast", self.admin.image(confused)["stores"])
        for image_id in reused:
            self.label(image_id, {"store": "fast"})
        self.assertEqual(before, self.usage())
        plan = self.drain("fast", to="cheap", dry_run=True)
        self.assert_results({right: "move"}, plan)
        self.assert_results(dict.fromkeys(ids, "copied"), self.fill("fast"))
        self.assertEqual(["fast", "faster"], self.stores(confused))
        for store, image_id in zip(("faster", "s3", "ceph"), ids, strict=True):
            self.assert_results({image_id: "removed"}, self.drain(store))
            self.assert_active(image_id, ["fast"], SMALL)

    def test_database_leaves_out_the_images_that_a_fill_need_not_see(self):
        for store in "faster", "s3", "ceph", "east", "volumes":
            wanted = {"stores": f"nin:{store}", "name": store, "limit": 1}
            for _ in range(2):
                self.upload(store, name=store)
            page = self.admin.ok(
                "GET", "/v2/copies", params=wanted | self.mine
            )
            self.assertEqual(([], None), (page["images"], page.get("next")))

    def test_store_that_cannot_be_identified_is_reported(self):
        image_id = self.upload("fast")
        self.addCleanup(self.alice.ok, "DELETE", f"/v2/images/{image_id}")
        row = (
            "UPDATE image_locations SET value = REPLACE(value, :old, :new)"
            " WHERE image_id = :id"
        )
        self.cloud.sql(row, old="/fast/", new="/gone/", id=image_id)
        self.addCleanup(
            self.cloud.sql, row, old="/gone/", new="/fast/", id=image_id
        )
        self.label(image_id, {"store": "gone"})
        size = len(SMALL)
        self.assertEqual((False, 1, size, 1, size), self.usage()["gone"])
        self.assertEqual(("gone",), self.drain("fast").unknown_stores)

    def test_copies_of_others_are_listed_as_glance_would(self):
        self.upload("fast", visibility="private")
        off = self.upload("fast", visibility="community")
        self.admin.ok("POST", f"/v2/images/{off}/actions/deactivate")
        asked = {**self.mine, "visibility": "all"}
        listed = self.bob.ok("GET", "/v2/copies", params=asked)["images"]
        self.assertEqual([(off, [])], [(i["id"], i["stores"]) for i in listed])
        answer = self.bob.get("/v2/copies?with_count=true")
        self.assert_error(400, "catalog.filter.invalid", answer)

    def test_copies_take_each_operator_on_stores(self):
        stored = self.upload("fast")
        empty = self.admin.create_image()["id"]
        for text, expected in {
            "exists:true": [stored],
            "exists:false": [empty],
            "like:F*": [stored],
            "in:fast,cheap": [stored],
            "neq:fast": [empty],
        }.items():
            asked = {"id": f"in:{stored},{empty}", "stores": text}
            listed = self.admin.ok("GET", "/v2/copies", params=asked)["images"]
            self.assertEqual(expected, [i["id"] for i in listed], text)

    def test_run_outlasts_its_token(self):
        ids = [self.upload("fast") for _ in range(2)]
        session = sessions.log_in(base.new_user(roles=("admin",)))
        catalog = client.Client(session, image_endpoint=self.cloud.url)
        spoiled = []

        def spoil_token(plan):
            # Glance caches a token that it has seen, even a revoked one.
            spoiled.append(session.get_token())
            session.auth.auth_ref._auth_token = "expired"
            return True

        report = catalog.drain_store(
            "fast", self.mine, to="cheap", confirm=spoil_token
        )
        self.assert_results(dict.fromkeys(ids, "moved"), report)
        self.assertNotIn(session.get_token(), [*spoiled, "expired"])

    def test_bad_arguments_are_refused_before_any_work(self):
        for words, call in {
            "no store 'nowhere'": lambda: self.fill("nowhere"),
            "no store 'x'": lambda: self.drain("fast", to="x"),
            "read-only": lambda: self.fill("web"),
            "into itself": lambda: self.drain("fast", to="fast"),
            "From 1 to 64": lambda: self.drain("fast", parallel=65),
            "not a filter": lambda: self.fill("fast", {"limit": 1}),
            "'size'": lambda: self.fill("fast", {"size": "big"}),
        }.items():
            self.assertIn(
                words, str(self.assertRaises(client.ClientError, call))
            )

    def command(self, *arguments, status=0, **options):
        (selected,) = map("=".join, self.mine.items())
        done = self.cloud.openstack(
            "admin",
            *("image", "store", *arguments, "-f", "json"),
            *([] if "usage" in arguments else [selected]),
            check=False,
            **options,
        )
        self.assertEqual(status, done.returncode, done.stdout + done.stderr)
        return json.loads(done.stdout or "null"), done.stderr

    def test_commands_name_the_failures_and_exit_with_1(self):
        bad, good = self.upload("fast"), self.upload("fast")
        self.damage("fast", bad)
        rows, notes = self.command("fill", "cheap", "--parallel=2", status=1)
        results = {row["ID"]: row["Result"] for row in rows}
        self.assertEqual({bad: "failed", good: "copied"}, results)
        self.assertIn("[2/2 images, 8192/8192 bytes]", notes)
        self.assertIn(f"{bad} failed: The copy in store 'fast' is", notes)
        staying = f"/v2/images/{self.upload('cheap')}"
        self.cloud.api("admin").ok("POST", f"{staying}/actions/deactivate")
        _, notes = self.command("drain", "cheap", status=1)
        self.assertIn("cheap is to lose 1 image (4.10kB)", notes)
        self.assertIn("Cannot be moved at present: 1 image", notes)
        self.cloud.api("admin").ok("DELETE", staying)
        self.assertEqual(["cheap", "fast"], self.stores(good))
        (row,), _ = self.command("drain", "cheap", "--to=s3", input="y\n")
        self.assertEqual(("moved", "s3"), (row["Result"], row["To"]))
        self.assert_active(good, ["fast", "s3"], SMALL)

    @depths.extended
    def test_commands_that_change_nothing(self):
        image_id = self.upload("faster")
        (row,), _ = self.command("drain", "faster", "--dry-run")
        self.assertEqual(("move", "fast"), (row["Result"], row["To"]))
        self.assert_active(image_id, ["faster"], SMALL)
        rows, _ = self.command("usage")
        self.assertEqual(
            self.usage(),
            {row.pop("Store"): tuple(row.values()) for row in rows},
        )

    @depths.extended
    def test_follow_draws_a_bar_until_ctrl_c(self):
        self.upload("fast")
        program = wsgi_servers.program(sys.executable, "openstack")
        command = [program, "image", "store", "fill", "cheap", "--follow"]
        with terminals.Terminal(
            [*command, *map("=".join, self.mine.items())],
            self.cloud.variables("admin"),
        ) as screen:
            screen.expect(r"1/1 images 100%.* 4\.10kB/4\.10kB")
            self.upload("fast")
            screen.expect("2/2 images")
            screen.program.send_signal(signal.SIGINT)
            screen.expect("Run the command again")
            self.assertNotEqual(0, screen.program.wait())
