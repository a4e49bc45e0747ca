"""glance-manage catalog check-stores. Each run tries many cases."""

import configparser
import json
import os
import shutil
import subprocess
import sys
import uuid

from testtools import content

from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case

DATA, LARGE = import_case.DATA, import_case.LARGE
KINDS = ["cheap", "s3", "east", "ceph", "volumes"]
_CINDER_ACCOUNT = {
    "cinder_store_user_name": "glance",
    "cinder_store_password": "key",
    "cinder_store_project_name": "service",
    "cinder_store_auth_address": "http://127.0.0.1/v3",
}


def rotten(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def kinds(report):
    """Return {(kind, store, image id)}."""
    found = [
        (f["kind"], f["store"], f["image_id"]) for f in report["findings"]
    ]
    assert len(found) == len(set(found)), found
    return set(found)


def repairs(report):
    return {
        (f["store"], f["image_id"]): f["repaired"] or f["repair"]
        for f in report["findings"]
    }


class CheckTestCase(import_case.ImportTestCase):
    """Each test removes its images, so that the next finds a clean cloud."""

    CLOUD = {
        "stores": {
            **fake_stores.STORES,
            "volumes": ("cinder", _CINDER_ACCOUNT),
            "cheap2": "file",
        }
    }

    def image(self, stores, data=DATA):
        image_id = self.stage(data)
        self.addCleanup(self.admin.delete, f"/v2/images/{image_id}")
        self.begin(image_id, stores)
        return image_id

    def images(self, count, stores, data=DATA):
        started = [self.image(stores, data) for _ in range(count)]
        for image_id in started:
            self.finish(image_id, "succeeded")
        # As if the time for their reviews were over.
        self.cloud.sql("DELETE FROM catalog_imports WHERE phase = 'finished'")
        return started

    def paths(self, store, image_id):
        folder = self.cloud.store_folder(store)
        if store == "volumes":
            return [folder / self.volume(image_id)]
        return sorted(folder.glob(f"**/{image_id}*"))

    def volume(self, image_id):
        ((url,),) = self.cloud.sql(
            "SELECT value FROM image_locations WHERE image_id = :id"
            " AND value LIKE 'cinder:%' AND NOT deleted",
            id=image_id,
        )
        return url[-36:]

    def spoil(self, store, image_id, how):
        """Change the data with a function; without one, lose it."""
        where = {"Bucket": self.bucket, "Key": image_id}
        if store == "s3" and how:
            self.s3.put_object(Body=how(self.held(store, image_id)), **where)
        elif store == "s3":
            self.s3.delete_object(**where)
        elif how:
            last = self.paths(store, image_id)[-1]
            last.write_bytes(how(last.read_bytes()))
        else:
            for path in self.paths(store, image_id):
                path.unlink()

    def stray(self, store, *parts):
        path = self.cloud.store_folder(store).joinpath(*parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"stray")
        self.addCleanup(path.unlink, missing_ok=True)
        return path

    def start(self, *options, conf=None):
        node = self.cloud.node
        extra = self.gates / "extra.conf"
        ini.write(extra, conf or {})
        run = subprocess.Popen(
            [
                sys.executable,
                "-m",
                f"{fake_stores.__package__}.faulty_manage",
                f"--config-file={node.conf_file}",
                f"--config-file={extra}",
                "check-stores",
                *options,
            ],
            env=process.environment(node.env),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.addCleanup(run.communicate)
        self.addCleanup(run.kill)
        return run

    def report(self, run):
        out, err = run.communicate(timeout=2 * waiting.SECONDS)
        self.addDetailUniqueName("stderr", content.text_content(err[-4000:]))
        self.assertTrue(out.startswith("{"), out)
        report = json.loads(out)
        remaining = [f for f in report["findings"] if not f["repaired"]]
        self.assertEqual(len(remaining), report["remaining"])
        self.assertEqual(int(bool(remaining)), run.returncode)
        return report

    def check(self, *options, conf=None):
        return self.report(self.start("--json", *options, conf=conf))

    def wait_until_unclaimed(self):
        query = "SELECT 1 FROM catalog_import_claims"
        self.wait_for(lambda: not self.cloud.sql(query))


class CheckTest(CheckTestCase):
    def test_each_fault_in_each_kind_of_store_is_found_and_repaired(self):
        whole, lost, short, rotted = self.images(4, ["fast", *KINDS])
        for store in KINDS:
            self.spoil(store, lost, None)
            self.spoil(store, short, lambda data: data[:-1])
            self.spoil(store, rotted, rotten)
        shallow = {("missing", store, lost) for store in KINDS}
        shallow |= {("wrong_size", store, short) for store in KINDS}
        self.assertEqual(shallow, kinds(self.check()))

        (untouched,) = self.paths("cheap", whole)
        before = untouched.stat()
        self.paths("cheap", rotted)[0].chmod(0o604)
        report = self.check("--deep", "--repair", "--max-rate=999")
        counts = (self.gates / f"read-at.{999 << 20}").read_text().split()
        # 14 copies have the right size, and a repair reads at least two.
        self.assertLessEqual((14 + 15 * 2) * len(DATA), sum(map(int, counts)))
        deep = {("wrong_hash", store, rotted) for store in KINDS}
        self.assertEqual(shallow | deep, kinds(report))
        self.assertEqual({True}, set(repairs(report).values()))
        counts = {s["id"]: (s["copies"], s["good"]) for s in report["stores"]}
        self.assertEqual({(4, 4)}, {counts[store] for store in KINDS})
        for image_id in (whole, lost, short, rotted):
            self.assert_active(image_id, ["fast", *KINDS])
        self.assertEqual(before.st_ino, untouched.stat().st_ino)
        mode = self.paths("cheap", rotted)[0].stat().st_mode
        self.assertEqual(0o604, mode & 0o777)
        self.assert_nothing_is_stray()

    def test_unnamed_data_is_reported_and_kept(self):
        named, doomed = self.images(2, ["fast", *KINDS])
        self.cloud.sql(
            "UPDATE image_locations SET status = 'pending_delete',"
            " deleted = 1 WHERE image_id = :id",
            id=doomed,
        )
        self.set_status(doomed, "pending_delete", deleted=1)
        self.addCleanup(self.revive, doomed)
        importing = self.stage()
        self.addCleanup(self.admin.delete, f"/v2/images/{importing}")
        held = [self.gate(at, importing) for at in ("cheap", "east", "ceph")]
        self.begin(importing, ["cheap", "east", "ceph"])
        uploading = self.alice.create_image()["id"]
        self.set_status(uploading, "saving")
        self.stray("cheap", uploading)
        for gate in held:
            gate.wait()

        nobody, volume = str(uuid.uuid4()), str(uuid.uuid4())
        (self.gates / f"image-of.{volume}").write_text(nobody)
        self.s3.put_object(Bucket=self.bucket, Key=nobody, Body=b"stray")
        self.addCleanup(self.s3.delete_object, Bucket=self.bucket, Key=nobody)
        strays = [
            self.stray("cheap", "notes\x1b.txt"),
            # The image has this name, but in other stores.
            self.stray("reliable", named),
            self.stray("west", "glance", named),
            self.stray("east", "glance", f"{nobody}-00001"),
            self.stray("east", "glance", f"{nobody}-00002"),
            self.stray("ceph", nobody),
            self.stray("volumes", volume),
            # These are not Glance's.
            self.stray("cheap", ".keep"),
            self.stray("ceph", f"{nobody}_disk"),
            self.stray("volumes", str(uuid.uuid4())),
        ]
        twin = self.gates / "twin"
        twin.symlink_to(self.cloud.store_folder("cheap"))
        self.addCleanup(twin.unlink)
        options = configparser.ConfigParser(interpolation=None, strict=False)
        options.read(self.cloud.node.conf_file)
        backends = options.defaults()["enabled_backends"]
        sharing = {
            "DEFAULT": {"enabled_backends": f"{backends},twin:file,also:s3"},
            "twin": {"filesystem_store_datadir": twin},
            "also": {k: v for k, v in options["s3"].items() if "s3_" in k},
        }
        report = self.check("--repair", conf=sharing)
        self.assertEqual(
            {
                ("unnamed", "cheap", None),
                ("unnamed", "reliable", named),
                ("unnamed", "west", named),
                *(("unnamed", store, nobody) for store in KINDS[1:]),
            },
            kinds(report),
        )
        self.assertTrue(all(path.exists() for path in strays))
        self.assertIn(nobody, self.objects())
        unlisted = {s["id"] for s in report["stores"] if s["not_listed"]}
        self.assertEqual({"web", "tenants"}, unlisted)
        for gate in held:
            gate.open()
        self.finish(importing, "succeeded")

    def set_status(self, image_id, status, deleted=0):
        self.cloud.sql(
            "UPDATE images SET status = :status, deleted = :deleted"
            " WHERE id = :id",
            id=image_id,
            status=status,
            deleted=deleted,
        )

    def revive(self, image_id):
        self.set_status(image_id, "active")
        self.cloud.sql(
            "UPDATE image_locations SET status = 'active', deleted = 0"
            " WHERE image_id = :id",
            id=image_id,
        )

    def test_image_without_a_verified_copy_is_not_touched(self):
        ruined, unhashed, by_md5 = self.images(3, ["fast", "cheap", "s3"])
        self.spoil("fast", ruined, rotten)
        for image_id in (ruined, unhashed, by_md5):
            self.spoil("cheap", image_id, lambda data: b"short")
        self.spoil("s3", ruined, None)
        self.spoil("fast", by_md5, rotten)
        self.cloud.sql(
            "UPDATE images SET os_hash_algo = NULL, os_hash_value = NULL,"
            " checksum = IF(id = :md5, checksum, NULL)"
            " WHERE id IN (:md5, :none)",
            md5=by_md5,
            none=unhashed,
        )
        # Without --deep, the copies in "fast" pass for good.
        done = repairs(self.check("--repair", "--store=cheap", "--store=s3"))
        self.assertIs(True, done.pop(("cheap", by_md5)))
        self.assertIn("has no hash", done.pop(("cheap", unhashed)))
        self.assertEqual({("cheap", ruined), ("s3", ruined)}, set(done))
        for reason in done.values():
            self.assertIn("No other copy is known to be whole", reason)
        self.assertTrue(self.held("cheap", by_md5) == DATA)
        self.assertTrue(self.held("fast", ruined) == rotten(DATA))
        self.assertEqual(b"short", self.held("cheap", ruined))
        self.assertEqual(b"short", self.held("cheap", unhashed))
        self.assertNotIn(ruined, self.objects())


@depths.extended
class TroubleTest(CheckTestCase):
    def move_away(self, path):
        away = self.gates / f"away-{uuid.uuid4()}"
        shutil.move(path, away)
        self.addCleanup(shutil.move, away, path)

    def test_store_that_is_down_is_not_taken_for_empty(self):
        self.images(2, ["fast", "reliable", "tenants", *KINDS])
        unmounted, absent = map(self.cloud.store_folder, ("cheap", "reliable"))
        self.move_away(unmounted)
        unmounted.mkdir()
        self.addCleanup(unmounted.rmdir)
        self.move_away(absent)
        self.move_away(self.cloud.store_folder("east") / "glance")
        # Neither stand-in can make its folder where a file is.
        for store in ("ceph", "volumes"):
            self.move_away(folder := self.cloud.store_folder(store))
            folder.touch()
            self.addCleanup(folder.unlink)
        self.link.hold_after(1)
        # Before the images are deleted.
        self.addCleanup(self.link.release)
        report = self.check(
            "--deep",
            "--repair",
            conf={"catalog": {"import_stall_timeout": 20}},
        )
        down = {("down", store, None) for store in ("reliable", *KINDS)}
        self.assertEqual(down | {("unknown", "tenants", None)}, kinds(report))
        counts = {
            s["id"]: (s["good"], s["unchecked"]) for s in report["stores"]
        }
        self.assertEqual({(0, 2)}, {counts[s] for s in (*KINDS, "tenants")})
        self.assertEqual((2, 0), counts["fast"])
        self.assertEqual([], os.listdir(unmounted))
        self.assertFalse(absent.exists())

    def test_store_that_no_image_names_can_be_down_too(self):
        self.move_away(self.cloud.store_folder("cheap"))
        absent = {
            "s3": {"s3_store_bucket": "absent"},
            "east": {"swift_store_container": "absent"},
        }
        options = (
            "--store=cheap",
            "--store=cheap2",
            "--store=s3",
            "--store=east",
        )

        def check(makes_it):
            absent["s3"]["s3_store_create_bucket_on_put"] = makes_it
            absent["east"]["swift_store_create_container_on_put"] = makes_it
            return self.check(*options, conf=absent)

        down = {("down", store, None) for store in ("cheap", "s3", "east")}
        self.assertEqual(down, kinds(check(False)))
        report = check(True)
        self.assertEqual({("down", "cheap", None)}, kinds(report))
        self.assertEqual(
            {
                "cheap": "it is down",
                "cheap2": None,
                "s3": "its bucket does not exist",
                "east": "its container does not exist",
            },
            {store["id"]: store["not_listed"] for store in report["stores"]},
        )

    def test_repair_spares_the_data_of_another_image(self):
        (first,) = self.images(1, ["fast", "s3"])
        (second,) = self.images(1, ["s3"], b"newer")
        self.spoil("s3", first, lambda data: b"newer")
        self.spoil("s3", second, None)
        self.cloud.sql(
            "UPDATE image_locations SET value = REPLACE(value, :id, :first)"
            " WHERE image_id = :id",
            id=second,
            first=first,
        )
        done = repairs(self.check("--repair", "--store=s3"))
        self.assertEqual([("s3", first)], list(done))
        self.assertIn(f"Image {second} has a location", done["s3", first])
        self.assertEqual(b"newer", self.held("s3", first))

    def test_repair_leaves_an_rbd_image_that_has_a_clone(self):
        (image_id,) = self.images(1, ["fast", "ceph"])
        self.spoil("ceph", image_id, lambda data: b"short")
        clone = self.gate("clone", image_id)
        done = repairs(self.check("--repair", "--store=ceph"))
        self.assertIn("a clone uses the copy", done["ceph", image_id])
        self.assertEqual(b"short", self.held("ceph", image_id))
        clone.open()

    def test_renamed_stores_are_checked_under_their_new_names(self):
        # Glance would take the folder of "cheap2" for that of "cheap".
        stores = ["cheap2", "s3", "ceph", "volumes"]
        whole, damaged = self.images(2, ["fast", *stores])
        for store in stores:
            self.spoil(store, damaged, lambda data: data[:-1])
            old = "cheap" if store == "cheap2" else f"old-{store}"
            self.relabel(store, old)
            self.addCleanup(self.relabel, old, store)
        report = self.check("--repair", *(f"--store={s}" for s in stores))
        self.assertEqual({(s, damaged): True for s in stores}, repairs(report))
        self.assertEqual(
            dict.fromkeys(stores, 2),
            {store["id"]: store["good"] for store in report["stores"]},
        )
        for store in stores:
            self.assertTrue(self.held(store, damaged) == DATA, store)

    def relabel(self, old, new):
        self.cloud.sql(
            "UPDATE image_locations SET meta_data ="
            " REPLACE(meta_data, :old, :new)",
            old=f'"{old}"',
            new=f'"{new}"',
        )

    def test_repair_that_is_killed_leaves_nothing_worse(self):
        stores = {"cheap": "replace", "east": "east", "ceph": "ceph"}
        (image_id,) = self.images(1, ["fast", "s3", *stores], LARGE)
        for store in ("s3", *stores):
            self.spoil(store, image_id, rotten)
        for store in ("s3", *stores):
            if store == "s3":
                self.link.hold_after(import_case.MIB)
                is_writing = self.uploads
            else:
                gate = self.gate(stores[store], image_id)
                is_writing = gate.reached
            run = self.start("--deep", "--repair", "--store", store)
            self.wait_for(is_writing)
            run.kill()
            run.wait()
            self.link.release()
        for point in stores.values():
            self.gate(point, image_id).open()
        self.cloud.sql("UPDATE catalog_import_claims SET due_at = 0")
        self.wait_until_unclaimed()
        for store in ("cheap", "s3"):
            self.assertTrue(self.held(store, image_id) == rotten(LARGE), store)
        self.assertTrue(self.held("fast", image_id) == LARGE)
        self.assertEqual(1, len(self.paths("cheap", image_id)))
        self.assertEqual([], self.uploads())
        report = self.check("--deep", "--repair")
        self.assertEqual([True] * 4, list(repairs(report).values()))
        self.assert_active(image_id, ["fast", "s3", *stores], LARGE)

    def test_work_that_overlaps_the_check_is_no_fault(self):
        deleted, repaired = sorted(self.images(2, ["fast", "cheap"]))
        self.stray("cheap", ".keep")
        for image_id in (deleted, repaired):
            self.spoil("cheap", image_id, None)
        passing = self.stray("fast", str(uuid.uuid4()))
        suspected = self.gate("suspect", deleted)
        written = self.gate("replace", repaired)
        listed = self.gate("unnamed", passing.name)
        run = self.start("--json", "--repair")
        for gate, image_id in ((suspected, deleted), (written, repaired)):
            gate.wait()
            self.admin.ok("DELETE", f"/v2/images/{image_id}")
            gate.open()
        listed.wait()
        passing.unlink()
        listed.open()
        report = self.report(run)
        self.assertEqual({("missing", "cheap", repaired)}, kinds(report))
        self.assertIn("removed", repairs(report)["cheap", repaired])
        self.assertEqual([], self.paths("cheap", repaired))

    def test_text_for_people_from_the_stock_glance_manage(self):
        (image_id,) = self.images(1, ["fast", "cheap"])
        self.spoil("cheap", image_id, lambda data: b"short")
        self.stray("cheap", "notes\x1b.txt")
        folder = self.cloud.store_folder("cheap")
        done = self.cloud.manage(
            "catalog", "check-stores", "--store", "cheap", check=False
        )
        self.assertEqual(1, done.returncode)
        self.assertEqual(
            [
                f"wrong size, image {image_id}, store cheap, file://{folder}/"
                f"{image_id}: The copy has 5 bytes, not {len(DATA)}.",
                f"unnamed, store cheap, file://{folder}/notes\\x1b.txt: No "
                "image names these 5 bytes.",
                "cheap: 0 of 1 good",
                "Problems: 2 found, 0 repaired.",
            ],
            done.stdout.splitlines()[-4:],
        )
        done = self.cloud.manage(
            "catalog", "check-stores", "--store", "chip", check=False
        )
        self.assertEqual(1, done.returncode)
        self.assertIn("There is no store 'chip'", done.stderr)
