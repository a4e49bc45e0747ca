"""glance-catalog-indexer behind an unmodified Glance, on RabbitMQ."""

import kombu

from glance_catalog.demo import ini
from glance_catalog.tests.fixtures import depths
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.indexing import message_bus
from glance_catalog.tests.fixtures.indexing import mirror_case


@depths.extended
class ListenerTest(mirror_case.MirrorTestCase):
    CLOUD = {
        "start": False,
        "conf": {
            "catalog": {**mirror_case.NO_RECONCILING, "index_in_api": False}
        },
    }

    def start_indexer(self):
        command = self.cloud.node.command("glance-catalog-indexer")
        indexer = self.spawn("indexer", command)
        indexer.wait_until(lambda: "Listening" in indexer.read_log())
        return indexer

    def waiting_for_other_consumers(self):
        url = services.url("rabbitmq").replace("rabbit:", "amqp:")
        with kombu.Connection(url) as connection:
            queue = f"{self.cloud.name}.info"
            channel = connection.channel()
            return channel.queue_declare(queue, passive=True).message_count

    def test_listener_loses_nothing_and_takes_nothing_from_others(self):
        bus = message_bus.options(self.cloud)
        self.cloud.node.reconfigure(conf=bus)
        sending = {"oslo_messaging_notifications": {"driver": "messagingv2"}}
        stock = self.cloud.add_node(plugin=False, conf=ini.merge(bus, sending))
        self.admin, self.alice = stock.api("admin"), stock.api("alice")
        indexer = self.start_indexer()
        image_id = self.mirrored_image(name="by bus")
        self.assertEqual(1, self.waiting_for_other_consumers())

        self.cloud.sql("RENAME TABLE catalog_journal TO set_aside")
        self.alice.update_image(image_id, name="while the journal is broken")
        self.wait_for(lambda: "Cannot journal" in indexer.read_log())
        indexer.kill()
        self.cloud.sql("RENAME TABLE set_aside TO catalog_journal")
        other_id = self.alice.create_image(name="while it is down")["id"]

        indexer = self.start_indexer()
        self.assert_converges(image_id)
        self.assert_converges(other_id)
        indexer.stop(seconds=120)
        self.assertIn("Stopped", indexer.read_log())
        self.assertNotIn("Traceback", indexer.read_log())
