"""What only glance-api needs: green threads, and its own signals."""

from concurrent import futures
import os
import pathlib
import signal

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import nodes
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.importing import fake_stores
from glance_catalog.tests.fixtures.importing import import_case
from glance_catalog.tests.fixtures.importing.import_case import COPY
from glance_catalog.tests.fixtures.importing.import_case import LARGE
from glance_catalog.tests.fixtures.importing.import_case import MIB
from glance_catalog.tests.fixtures.indexing import mirror_case

_TWO_CLOCKS = """
import eventlet
eventlet.monkey_patch()
import time
from glance_catalog import background

def compute():
    clock = background.CpuClock()
    while clock.seconds() < 0.2:
        background.cooperate()

waiting = background.CpuClock()
eventlet.spawn(compute).wait()
print(waiting.seconds())
compute_until = time.thread_time() + 0.2
while time.thread_time() < compute_until:
    pass
print(waiting.seconds())
"""
_TWO_BUDGETS = """
import eventlet
eventlet.monkey_patch()
import time
from glance_catalog.search.parsing import cpu_budget, limits

limits.PROCESSOR_SECONDS = 0.2
order = []

def spend(name):
    budget = cpu_budget.CpuBudget()
    while not budget.is_spent:
        if order[-1:] != [name]:
            order.append(name)

start = time.thread_time()
for thread in [eventlet.spawn(spend, name) for name in "ab"]:
    thread.wait()
print(len(order), time.thread_time() - start)
"""


@depths.extended
class EventletTest(releases.Oldest, import_case.ImportTestCase):
    CLOUD = {
        "engine": services.DEFAULT_ENGINE,
        "application": f"{import_case.__package__}.hanging_disk:application",
        "stores": {
            **fake_stores.STORES,
            "thin": ("file", {"filesystem_thin_provisioning": True}),
        },
    }

    def assert_indexed(self, image_id, status):
        def statuses():
            found = mirror_case.hits(self.alice, image_id)
            return [hit["status"] for hit in found]

        self.wait_for(statuses, [status])

    def assert_serves_behind(self, gate, image_id):
        gate.wait()
        self.assert_indexed(self.alice.create_image()["id"], "queued")
        self.assertIsNone(self.progress(image_id)["finished_at"])
        gate.open()

    def test_worker_serves_and_indexes_while_a_store_hangs(self):
        stores = ["fast", "ceph", "volumes", "east", "s3"]
        disks = "disk-read", "disk-write", "disk-copy"
        for point in (*disks, "librbd", "device"):
            image_id = self.stage(LARGE)
            gate = self.gate(point, image_id)
            self.begin(image_id, stores)
            self.assert_serves_behind(gate, image_id)
            self.finish(image_id, "succeeded")
            self.assert_active(image_id, stores, LARGE)

    def test_worker_serves_while_the_source_of_a_copy_hangs(self):
        for source, point in (
            ("fast", "store-read"),
            ("ceph", "librbd-read"),
            ("volumes", "device"),
        ):
            image_id = self.stage(LARGE)
            self.run_import(image_id, [source])
            gate = self.gate(point, image_id)
            self.begin(image_id, ["cheap"], COPY, by=self.admin)
            self.assert_serves_behind(gate, image_id)
            self.finish(image_id, "succeeded")
            self.assert_active(image_id, [source, "cheap"], LARGE)

    def test_copy_passes_over_a_source_that_is_missing(self):
        image_id = self.stage(LARGE)
        self.run_import(image_id, ["fast", "ceph"])
        lost = self.cloud.store_folder("fast") / image_id
        lost.unlink()
        self.addCleanup(lost.write_bytes, LARGE)
        self.run_import(image_id, ["cheap"], method=COPY, by=self.admin)
        self.assertTrue(self.held("cheap", image_id) == LARGE)
        self.assertIn("'fast' is missing", self.cloud.node.read_log())

    def test_worker_serves_while_a_delete_in_ceph_hangs(self):
        image_id = self.stage(LARGE)
        failing = self.gate("fast", image_id)
        gate = self.gate("librbd-delete", image_id)
        self.begin(image_id, ["ceph", "fast"])
        self.wait_for(lambda: self.states(image_id)["ceph"], "succeeded")
        failing.set("fail")
        gate.wait()
        self.assert_indexed(self.alice.create_image()["id"], "queued")
        gate.open()
        self.finish(image_id, "failed")

    def test_hung_folder_holds_up_only_the_imports_into_its_store(self):
        held, other = self.stage(), self.stage()
        pool = self.enterContext(futures.ThreadPoolExecutor())
        gate = self.gate("folder", "cheap")
        call = pool.submit(self.begin, held, ["cheap"])
        gate.wait()
        self.run_import(other, ["fast"])
        gate.open()
        call.result()
        self.finish(held, "succeeded")

    def test_thin_store_gets_the_data_with_its_holes(self):
        data = b"".join([LARGE, bytes(40 * MIB), b"middle", bytes(9 * MIB)])
        image_id = self.stage(data)
        self.run_import(image_id, ["thin"])
        self.assert_active(image_id, ["thin"], data)
        path = pathlib.Path(self.cloud.store_folder("thin"), image_id)
        self.assertLess(path.stat().st_blocks * 512, len(LARGE) + 4 * MIB)

    def test_reload_lets_the_old_worker_finish_its_import(self):
        image_id, stores = self.stage(LARGE), ["fast", "s3"]
        gate = self.gate("start-s3", image_id)
        self.begin(image_id, stores)
        gate.wait()
        (old,) = self.cloud.node.worker_pids()
        os.kill(self.cloud.node.pid, signal.SIGHUP)
        self.wait_for(lambda: set(self.cloud.node.worker_pids()) - {old})
        self.assert_indexed(self.alice.create_image()["id"], "queued")
        gate.open()
        self.finish(image_id, "succeeded")
        self.assert_active(image_id, stores, LARGE)
        self.wait_for(lambda: old not in self.cloud.node.worker_pids())
        self.assert_indexed(image_id, "active")

    def test_import_that_a_stop_cuts_off_is_undone_and_can_be_repeated(self):
        image_id = self.stage(LARGE)
        gate = self.gate("disk-write", image_id)
        self.begin(image_id, ["fast"])
        gate.wait()
        self.cloud.node.restart()
        gate.open()
        # As if the time of its lease had passed.
        self.cloud.sql(
            "UPDATE catalog_imports SET due_at = 0 WHERE image_id = :id",
            id=image_id,
        )
        self.finish(image_id, "failed")
        self.assert_undone(image_id, "uploading", ["fast"])
        self.run_import(image_id, ["fast"])
        self.assert_active(image_id, ["fast"], LARGE)

    def test_request_is_not_charged_with_the_processor_time_of_others(self):
        program = [self.cloud.node.server.python, "-c", _TWO_CLOCKS]
        waited, computed = map(float, nodes.run(program).stdout.split())
        self.assertLess(waited, 0.1)
        self.assertGreaterEqual(computed, 0.2)

    def test_costly_searches_take_turns_and_each_has_its_whole_budget(self):
        program = [self.cloud.node.server.python, "-c", _TWO_BUDGETS]
        turns, computed = map(float, nodes.run(program).stdout.split())
        self.assertGreater(turns, 2)
        self.assertGreaterEqual(computed, 0.4)

    def test_old_s3_driver_sends_its_parts_outside_eventlet_too(self):
        node = self.cloud.add_node(
            server="gunicorn",
            application=f"{import_case.__package__}.faulty_glance:application",
        )
        self.addCleanup(node.stop)
        alice = node.api("alice")
        image_id, data = alice.create_image()["id"], LARGE * 2
        alice.stage(image_id, data)
        self.run_import(image_id, ["s3"], by=alice)
        self.assert_active(image_id, ["s3"], data)
