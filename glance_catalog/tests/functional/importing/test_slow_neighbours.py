"""A live worker keeps its lease, whatever else it has to wait for."""

from concurrent import futures
import json

import kombu

from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import proxies
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.importing import import_case

LEASE = 10


@depths.extended
class SlowNeighbourTest(import_case.ImportTestCase):
    @classmethod
    def cloud_options(cls):
        cls.bus = cls.enterClassContext(
            proxies.Proxy(services.url("rabbitmq"))
        )
        options = super().cloud_options()
        cls.topic = cls.bucket
        options["conf"].update(
            catalog={"import_lease_time": LEASE},
            oslo_messaging_notifications={
                "driver": "messagingv2",
                "transport_url": cls.bus.url,
                "topics": cls.topic,
            },
        )
        return options

    def outlast_the_lease(self, image_id):
        """Wait until the lease has been renewed past its whole length."""

        def lease():
            return self.cloud.sql(
                "SELECT holder, due_at FROM catalog_imports"
                " WHERE image_id = :id",
                id=image_id,
            )[0]

        holder, due_at = lease()
        self.wait_for(lambda: lease()[1] > due_at + LEASE)
        self.assertEqual(holder, lease()[0])

    def received(self, *ids):
        url = services.url("rabbitmq").replace("rabbit:", "amqp:")
        found = []
        with kombu.Connection(url) as connection:
            channel = connection.channel()
            while got := channel.basic_get(f"{self.topic}.info", no_ack=True):
                sent = json.loads(json.loads(got.body)["oslo.message"])
                payload = sent["payload"]
                if payload["id"] in ids:
                    found.append((sent["event_type"], payload.get("backend")))
        # Glance sends task.run from a thread of its own.
        return [e for e in found if e[0] not in ("image.update", "task.run")]

    def test_import_outlives_the_bus_and_its_notifications_keep_order(self):
        image_id = self.stage()
        fast, cheap = (self.gate(s, image_id) for s in ("fast", "cheap"))
        self.begin(image_id, ["fast", "cheap"])
        cheap.wait()
        self.wait_for(lambda: self.task(image_id)["status"], "processing")
        self.wait_until_notified(image_id, "image.prepare", "fast", "cheap")
        self.addCleanup(self.bus.start)
        self.bus.stop()
        fast.open()
        self.wait_for(lambda: self.summary(image_id)[1], ["fast"])
        self.outlast_the_lease(image_id)
        cheap.open()
        self.wait_for(lambda: self.summary(image_id)[0], "active")
        self.wait_for(lambda: self.task(image_id)["status"], "success")
        task_id = self.finish(image_id, "succeeded")["task_id"]
        self.assert_active(image_id, ["fast", "cheap"])
        self.bus.start()
        phase = "SELECT phase FROM catalog_imports WHERE task_id = :id"
        self.wait_for(
            lambda: self.cloud.sql(phase, id=task_id)[0][0], "finished"
        )
        self.assertEqual(
            [
                ("image.create", None),
                ("task.create", None),
                ("task.processing", None),
                ("image.prepare", "fast"),
                ("image.prepare", "cheap"),
                ("image.upload", "fast"),
                ("image.upload", "cheap"),
                ("image.activate", None),
                ("task.success", None),
            ],
            self.received(image_id, task_id),
        )

    def test_import_outlives_a_slow_task_table(self):
        admitted, running = self.stage(), self.stage()
        gates = [
            self.gate("task", admitted),
            self.gate("task-update", running),
        ]
        self.begin(running, ["fast"])
        with futures.ThreadPoolExecutor() as pool:
            call = pool.submit(self.post, admitted)
            try:
                for gate in gates:
                    gate.wait()
                self.outlast_the_lease(running)
            finally:
                for gate in gates:
                    gate.open()
        self.assertEqual(202, call.result().status_code)
        for image_id in (admitted, running):
            self.finish(image_id, "succeeded")
            self.assert_active(image_id, ["fast"])
