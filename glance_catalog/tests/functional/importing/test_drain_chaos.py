"""Two drains work on 200 images, while everything around them fails."""

import collections
import contextlib
import json
import os
import random
import signal
import subprocess
import sys

import psutil

from glance_catalog.demo import process
from glance_catalog.demo import wsgi_servers
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import proxies
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.importing import drain_case
from glance_catalog.tests.fixtures.importing import stored_images

SEED = int(os.environ.get("GLANCE_CATALOG_SEED", 1))
DRAINED = "cheap", "reliable"
# Where the images are at first. The two drains meet on the second kind.
LAYOUT = (
    [("cheap",)] * 50
    + [("cheap", "reliable")] * 50
    + [("cheap", "fast")] * 80
    + [("cheap", "far")] * 20
)
FAULTS = (
    ["kill_worker"] * 4
    + ["kill_command"] * 3
    + ["stop_store"] * 4
    + ["delete_image"] * 8
    + ["delete_copy"] * 4
    + ["damage_copy"] * 17
)
# The images that leave "cheap" between two faults.
STRIDE = 3


@depths.extended
class DrainChaosTest(drain_case.DrainTestCase):
    @classmethod
    def cloud_options(cls):
        cls.proxy = cls.enterClassContext(proxies.Proxy(services.url("s3")))
        kind, far = clouds.s3_store(cls.proxy.url)
        cls.CLOUD = {
            "stores": {"far": (kind, far), "spare": "file"},
            "conf": {"catalog": {"import_lease_time": 6}},
            "workers": 2,
            "preload": True,
            "notifications": False,
        }
        options = super().cloud_options()
        far["s3_store_bucket"] = cls.bucket
        # So that a request to the stopped store fails at once.
        options["env"]["AWS_MAX_ATTEMPTS"] = "1"
        return options

    def assert_nothing_is_stray(self):
        """A store that stops in the middle of a delete may keep the data."""

    def setUp(self):
        super().setUp()
        self.random = random.Random(SEED)
        self.commands = {}
        self.addCleanup(lambda: [self.end(s) for s in list(self.commands)])
        self.stops = ["cheap", "fast", "far", "reliable"]
        self.random.shuffle(self.stops)
        # Of the images that must have a whole copy.
        self.data = {}
        for store in ("fast", "spare", *DRAINED):
            # An empty folder would count as down.
            (self.cloud.store_folder(store) / "README").touch()
        for stores in self.random.sample(LAYOUT, len(LAYOUT)):
            self.add_image(stores)

    def add_image(self, stores):
        data = self.random.randbytes(self.random.randint(1, 20_000))

        def put(store, image_id):
            self.s3.put_object(Bucket=self.bucket, Key=image_id, Body=data)
            host = self.proxy.url.removeprefix("http://")
            return f"s3://tests:tests@{host}/{self.bucket}/{image_id}"

        owner = self.alice.user.project_id
        image_id = stored_images.add(self.cloud, owner, [data], stores, put)
        self.data[image_id] = data

    def listed(self):
        """Return each image's stores, by the rows of their locations."""
        found = collections.defaultdict(dict)
        for row, image_id, label in self.cloud.sql(
            "SELECT id, image_id, meta_data FROM image_locations"
            " WHERE status = 'active'"
        ):
            found[image_id][row] = json.loads(label)["store"]
        return found

    def is_whole(self, store, image_id):
        if store == "far":
            with contextlib.suppress(self.s3.exceptions.NoSuchKey):
                return self.held("s3", image_id) == self.data[image_id]
        for folder in store, f"{store}-away":
            with contextlib.suppress(FileNotFoundError):
                path = self.cloud.store_folder(folder) / image_id
                return path.read_bytes() == self.data[image_id]
        return False

    def look(self):
        """Fail if an image has no whole copy; count those still to move."""
        before = self.listed()
        doubtful = [
            image_id
            for image_id in self.data
            if not any(
                self.is_whole(store, image_id)
                for store in before[image_id].values()
            )
        ]
        # An image that moved while it was read is looked at next time.
        after = self.listed()
        lost = {i: after[i] for i in doubtful if before[i] == after[i]}
        self.assertEqual({}, lost, f"with the seed {SEED}")
        return sum("cheap" in after[i].values() for i in self.data)

    def run_commands(self):
        for store in DRAINED:
            running = self.commands.get(store)
            if running is None or running.poll() is not None:
                if running and store != "cheap" and not running.returncode:
                    continue
                program = wsgi_servers.program(sys.executable, "openstack")
                self.commands[store] = subprocess.Popen(
                    [program, "image", "store", "drain", store, "--yes"],
                    env=process.environment(self.cloud.variables("admin")),
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )

    def end(self, store):
        command = self.commands.pop(store)
        command.kill()
        command.wait()

    def let_work(self):
        """Watch until a few more images have moved, or few are left."""
        goal = max(self.look() - STRIDE, 30)

        def has_moved():
            self.run_commands()
            return self.look() <= goal

        self.wait_for(has_moved, seconds=3 * waiting.SECONDS)

    def victim(self):
        """Prefer an image that the drains are about to reach."""
        listed = self.listed()
        order = "SELECT id FROM images ORDER BY created_at DESC, id DESC"
        coming = [
            image_id
            for (image_id,) in self.cloud.sql(order)
            if image_id in self.data and "cheap" in listed[image_id].values()
        ]
        image_id = self.random.choice(coming[:20] or list(self.data))
        return image_id, sorted(listed[image_id].values())

    def kill_worker(self):
        with contextlib.suppress(psutil.NoSuchProcess, ProcessLookupError):
            workers = self.wait_for(self.cloud.node.worker_pids)
            os.kill(self.random.choice(workers), signal.SIGKILL)

    def kill_command(self):
        self.end(self.random.choice(DRAINED))

    def stop_store(self):
        store = self.stops.pop()
        with contextlib.ExitStack() as stack:
            if store == "far":
                self.proxy.stop()
                stack.callback(self.proxy.start)
            else:
                stack.enter_context(self.unplugged(store))
            for _ in range(3):
                self.look()

    def delete_image(self):
        image_id, _ = self.victim()
        del self.data[image_id]
        with contextlib.suppress(OSError):
            self.alice.delete(f"/v2/images/{image_id}")

    def delete_copy(self):
        """Through Glance, which does not ask whether the other is whole."""
        image_id, stores = self.victim()
        if all(self.is_whole(store, image_id) for store in stores):
            with contextlib.suppress(OSError):
                self.admin.delete(f"/v2/stores/{stores[-1]}/{image_id}")

    def damage_copy(self):
        """Not between a proof and its removal, which nothing could survive."""
        image_id, _ = self.victim()
        gate = self.gate("proving", image_id)
        is_in_hand = self.cloud.sql(
            "SELECT 1 FROM catalog_imports WHERE image_id = 'removal'"
            " AND document LIKE :running",
            running=f'%{image_id}%"running"%',
        )
        stores = sorted(self.listed()[image_id].values())
        if not is_in_hand and stores[-1] != "far":
            # Glance deletes a copy's data before its location.
            with contextlib.suppress(FileNotFoundError):
                self.damage(stores[-1], image_id)
            if not any(self.is_whole(store, image_id) for store in stores):
                del self.data[image_id]
        gate.open()

    def test_no_image_loses_its_last_whole_copy(self):
        for _ in range(10):
            self.damage_copy()
        for fault in self.random.sample(FAULTS, len(FAULTS)):
            self.let_work()
            getattr(self, fault)()
        for store in DRAINED:
            if store in self.commands:
                self.end(store)

        def drain_the_rest():
            for store in DRAINED:
                for to in None, "spare":
                    self.client.drain_store(store, to=to, parallel=8)
            self.look()
            listed = self.listed()
            return [i for i in self.data if {*DRAINED} & {*listed[i].values()}]

        self.wait_for(drain_the_rest, [], seconds=3 * waiting.SECONDS)
        self.assertGreater(len(self.data), 160)
