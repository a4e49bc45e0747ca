"""Random writes under random faults, and a check of what the index holds.

For a long run, with an engine of its own that is really stopped:

    python -m glance_catalog.tests.functional.indexing.chaos 10000 100
"""

import collections
from concurrent import futures
import contextlib
import os
import random
import signal
import sys
import uuid

import oslo_messaging

from glance_catalog.demo import engines
from glance_catalog.demo import ini
from glance_catalog.demo import process
from glance_catalog.tests.functional import clouds
from glance_catalog.tests.functional import waiting
from glance_catalog.tests.functional.indexing import buses
from glance_catalog.tests.functional.indexing import mirrors

_WRITERS = 3


class Chaos(contextlib.ExitStack):
    """Two API workers with the plugin, a stock node, and an indexer.

    The stock node's notifications reach the bus through carry(), which is
    where they are dropped, repeated and shuffled.
    """

    def __init__(self, seed, engine=None):
        super().__init__()
        self.random = random.Random(seed)
        self.engine = engine
        self.written = 0
        self.faults = collections.Counter()
        self.images = []
        # Their last notification was dropped, so only a net can mend them.
        self.unannounced = set()
        self.carried = 0

    def __enter__(self):
        own_engine = {"engine": self.engine.url} if self.engine else {}
        cloud = self.cloud = self.enter_context(
            clouds.Cloud(
                proxy=True, start=False, workers=2, preload=True, **own_engine
            )
        )
        options = {"catalog": {**mirrors.NO_NETS, "engine_timeout": 5}}
        cloud.node.reconfigure(conf=ini.merge(buses.options(cloud), options))
        cloud.node.start()
        self.stock = cloud.add_node(
            plugin=False, notifications=True, workers=1
        )
        transport = buses.transport()
        self.callback(transport.cleanup)
        self.bus = oslo_messaging.Notifier(
            transport, "test", driver="messagingv2", topics=[cloud.name]
        )
        self.indexer = process.Process("indexer", cloud.folder / "indexer.log")
        self.rebuilder = process.Process("index", cloud.folder / "index.log")
        self.callback(self.indexer.kill)
        self.callback(self.rebuilder.kill)
        self.start_indexer()
        self.indexer.wait_until(lambda: "Listening" in self.indexer.read_log())
        return self

    def start_indexer(self):
        self.indexer.spawn(self.cloud.node.command("glance-catalog-indexer"))

    # Writes

    def write(self, count):
        """Make this many writes that Glance accepts, several at once."""
        goal = self.written + count
        with futures.ThreadPoolExecutor(_WRITERS) as pool:
            while self.written < goal:
                seeds = [
                    self.random.random() for _ in range(goal - self.written)
                ]
                self.written += sum(pool.map(self._write_one, seeds))

    def _write_one(self, seed):
        pick = random.Random(seed)
        node = self.stock if pick.random() < 0.25 else self.cloud.node
        alice, bob = node.api("alice"), node.api("bob")
        word = f"w{pick.randrange(5)}"
        if len(self.images) < 4 or pick.random() < 0.12:
            image_id = str(uuid.UUID(int=pick.getrandbits(128)))
            alice.create_image(id=image_id, name=word)
            self.images.append(image_id)
            return True
        # Mostly the newest few, so that writes to one image overlap.
        image_id = pick.choice(self.images[-pick.choice([4, 4, 100]) :])
        path = f"/v2/images/{image_id}"
        member = f"{path}/members/{bob.user.project_id}"
        visibility = pick.choice(["private", "shared", "shared", "community"])
        writes = [
            lambda: alice.update_image(image_id, name=str(seed)),
            lambda: alice.update_image(image_id, **{word: str(seed)}),
            lambda: alice.update_image(image_id, **{word: None}),
            lambda: alice.update_image(image_id, visibility=visibility),
            lambda: alice.update_image(image_id, os_hidden=seed < 0.3),
            lambda: alice.ok("PUT", f"{path}/tags/{word}"),
            lambda: alice.ok("DELETE", f"{path}/tags/{word}"),
            lambda: alice.share(image_id, bob, "pending"),
            lambda: bob.ok("PUT", member, json={"status": "accepted"}),
            lambda: alice.ok("DELETE", member),
            lambda: alice.ok("DELETE", path),
        ]
        try:
            pick.choice(writes)()
        except AssertionError:
            # Such as a tag that is not there. It may still have half happened.
            return False
        return True

    def carry(self, drop=0.0, repeat=0):
        sent = self.stock.notifications()
        new, self.carried = sent[self.carried :], len(sent)
        kept = []
        for one in new:
            image_id = one["payload"].get("image_id") or one["payload"]["id"]
            if self.random.random() < drop:
                self.unannounced.add(image_id)
            else:
                kept.append(one)
        kept += self.random.sample(sent, min(repeat, len(sent)))
        self.random.shuffle(kept)
        for one in kept:
            self.bus.info({}, one["event_type"], one["payload"])

    # Faults. Each lasts for the writes that are made at its yield.

    def kill_indexer(self):
        self.indexer.kill()
        yield
        self.start_indexer()

    def pause_indexer(self):
        os.kill(self.indexer.pid, signal.SIGSTOP)
        yield
        os.kill(self.indexer.pid, signal.SIGCONT)

    def kill_api_worker(self):
        yield
        workers = self.cloud.node.worker_pids()
        os.kill(self.random.choice(workers), signal.SIGKILL)
        waiting.wait_for(
            lambda: set(self.cloud.node.worker_pids()) - set(workers)
        )

    def stop_engine(self):
        engine = self.engine or self.cloud.proxy
        engine.stop()
        yield
        engine.start()

    def hang_engine(self):
        self.cloud.proxy.hang()
        yield
        self.cloud.proxy.start()

    def drop_notifications(self):
        yield
        self.carry(drop=0.7)

    def repeat_notifications(self):
        yield
        self.carry(repeat=30)

    def rebuild(self):
        """Start one, killing any that still runs, and go on under it."""
        building = "SELECT name FROM catalog_indexes WHERE NOT is_live"
        earlier = self.cloud.sql(building)
        command = self.cloud.node.command("glance-catalog-manage", "index")
        self.rebuilder.spawn([*command, "--type", "image"])
        waiting.wait_for(
            lambda: (
                not self.rebuilder.running
                or set(self.cloud.sql(building)) - set(earlier)
            )
        )
        yield

    FAULTS = (
        kill_indexer,
        pause_indexer,
        kill_api_worker,
        stop_engine,
        hang_engine,
        drop_notifications,
        repeat_notifications,
        rebuild,
    )

    def run(self, writes, faults):
        deck = []
        for _ in range(faults):
            deck = deck or self.random.sample(self.FAULTS, len(self.FAULTS))
            fault = deck.pop()
            self.faults[fault.__name__] += 1
            share = -(-writes // faults)
            with contextlib.contextmanager(fault)(self):
                self.write(share - share // 3)
            self.write(share // 3)
            self.carry()

    # The verdict

    def shown_images(self):
        admin, images = self.stock.api("admin"), {}
        for hidden in ("true", "false"):
            path = f"/v2/images?visibility=all&os_hidden={hidden}&limit=1000"
            while path:
                page = admin.ok("GET", path)
                for image in page["images"]:
                    images[image["id"]] = mirrors.as_shown(admin, image)
                path = page.get("next")
        return images

    def settle(self):
        """Wait until the index equals Glance; return the number of images."""
        waiting.wait_for(lambda: not self.rebuilder.running)
        shown = self.shown_images()

        def differing():
            index = mirrors.live_index(self.cloud)
            indexed = mirrors.indexed_images(self.cloud, index)
            return {
                image_id
                for image_id in shown.keys() | indexed.keys()
                if shown.get(image_id)
                != mirrors.comparable(indexed.get(image_id))
            }

        # First without the nets, which would hide a fault of the journal.
        waiting.wait_for(lambda: differing() - self.unannounced, set())
        self.cloud.node.reconfigure(conf={"catalog": {"sweep_interval": 1}})
        self.start_indexer()
        waiting.wait_for(differing, set())
        waiting.wait_for(lambda: mirrors.backlog(self.cloud), 0)
        return len(shown)


def main(writes, faults, seed=1):
    with (
        engines.Engine("opensearch3") as engine,
        Chaos(seed, engine.start()) as chaos,
    ):
        chaos.run(writes, faults)
        images = chaos.settle()
    print(f"{chaos.written} writes under {dict(chaos.faults)}")
    print(f"All {images} images are in the index as Glance shows them.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
