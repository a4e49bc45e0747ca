"""Time imports by the plugin, by stock Glance and by the bare store drivers.

    python benchmarks/importing.py [--only TEXT] [--rounds N]

All write to the same stores. The time runs from the call until the image is
active and unlocked. Needs 12 GiB of disk. Exits 1 if a target is missed.
"""

import argparse
from concurrent import futures
import contextlib
import dataclasses
import os
import re
import statistics
import sys
import time
import uuid

import glance_store
from oslo_config import cfg
import psutil

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.importing import slow_links

MIB = 1 << 20
FILES = ("fast", "cheap", "reliable", "spare")
SLOW_S3 = ("s3a", "s3b", "s3c", "s3d")
BARE_TARGET = 1.25
#: What a larger image may add to the worker's memory.
MEMORY_ALLOWANCE_MIB = 48


@dataclasses.dataclass(frozen=True)
class Case:
    title: str
    mib: int
    stores: tuple[str, ...]
    target: float = 0


SPEED = (
    Case("512 MiB, 1 file store", 512, FILES[:1], 2),
    Case("512 MiB, 4 file stores", 512, FILES, 3.5),
    Case("64 MiB, 4 S3 stores at 10 MB/s", 64, SLOW_S3, 4),
)
MEMORY = (
    (
        Case("memory: 512 MiB, 1 file store", 512, FILES[:1]),
        Case("memory: 5 GiB, 1 file store", 5120, FILES[:1]),
    ),
    (
        Case("memory: 256 MiB, S3 at 50 MB/s", 256, ("s3e",)),
        Case("memory: 768 MiB, S3 at 50 MB/s", 768, ("s3e",)),
    ),
)
LOAD = Case("answers during 512 MiB, 4 file stores", 512, FILES)
EVENTLET_SPEED = Case("eventlet: 512 MiB, 4 file stores", 512, FILES, 3)
EVENTLET_LOAD = Case("eventlet: 1 GiB, 3 file stores", 1024, FILES[:3])
#: The seconds that a request may take on an eventlet worker that imports.
SLOWEST_TARGET = 1


class Bench:
    def __init__(self, cloud):
        self.cloud = cloud
        self.admin = cloud.api("admin")

    def source(self, mib):
        path = self.cloud.folder / f"{mib}.raw"
        if not path.exists():
            with path.open("wb") as file:
                for _ in range(min(mib, 512)):
                    file.write(os.urandom(MIB))
                file.truncate(mib * MIB)
        return path

    @contextlib.contextmanager
    def staged(self, node, case):
        """Put the data in staging directly: that call is not under test."""
        caller = node.api("alice")
        image_id = caller.create_image()["id"]
        caller.stage(image_id, b"x")
        (node.staging / image_id).unlink()
        os.link(self.source(case.mib), node.staging / image_id)
        self.cloud.sql(
            "UPDATE images SET size = :size WHERE id = :id",
            size=case.mib * MIB,
            id=image_id,
        )
        yield image_id
        stored = caller.image(image_id).get("stores", "").split(",")
        if sorted(stored) != sorted(case.stores):
            sys.exit(f"{case.title}: the data is in {stored}")
        caller.ok("DELETE", f"/v2/images/{image_id}")

    def locked(self, image_id):
        return self.cloud.sql(
            "SELECT 1 FROM image_properties WHERE image_id = :id"
            " AND name = 'os_glance_import_task' AND NOT deleted",
            id=image_id,
        )

    def glance(self, node, case, meanwhile=lambda: None):
        body = {"method": {"name": "glance-direct"}, "stores": case.stores}
        with self.staged(node, case) as image_id:
            began = time.monotonic()
            path = f"/v2/images/{image_id}/import"
            node.api("alice").ok("POST", path, json=body)
            while self.locked(image_id):
                if time.monotonic() - began > 600:
                    sys.exit(f"{case.title}: stuck\n{node.read_log()[-2000:]}")
                meanwhile()
                time.sleep(0.05)
            return time.monotonic() - began

    def load_drivers(self):
        conf = cfg.CONF
        conf.register_opt(cfg.DictOpt("enabled_backends"))
        conf([], default_config_files=[str(self.cloud.node.conf_file)])
        glance_store.register_store_opts(conf)
        glance_store.create_multi_stores(conf)

    def bare(self, case):
        """One thread for each store, and nothing but the driver's add()."""
        name, source = str(uuid.uuid4()), self.source(case.mib)

        def add(store):
            with source.open("rb") as file:
                return glance_store.add_with_multihash(
                    cfg.CONF, name, file, case.mib * MIB, store, "sha512"
                )[0]

        began = time.monotonic()
        with futures.ThreadPoolExecutor(len(case.stores)) as pool:
            urls = list(pool.map(add, case.stores))
        seconds = time.monotonic() - began
        for url, store in zip(urls, case.stores, strict=True):
            glance_store.delete(url, store)
        return seconds

    def peak_mib(self, case):
        worker = psutil.Process(self.cloud.node.worker_pids()[0])
        sizes = []
        self.glance(
            self.cloud.node,
            case,
            lambda: sizes.append(worker.memory_info().rss),
        )
        return max(sizes) / MIB


def row(*cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))


def speed(bench, cases, rounds):
    cloud = bench.cloud
    serial = cloud.add_node(plugin=False)
    parallel = cloud.add_node(
        plugin=False,
        import_conf={"image_import_opts": {"max_parallel_stores": 4}},
    )
    bench.load_drivers()
    warm_up = Case("warm-up", 1, (FILES[0], SLOW_S3[0]))
    bench.bare(warm_up)
    for node in cloud.nodes:
        bench.glance(node, warm_up)
    heading(
        "seconds",
        "Glance, serial",
        "Glance, parallel",
        "plugin",
        "bare drivers",
        "serial / plugin (target)",
        f"plugin / bare (at most {BARE_TARGET})",
    )
    for case in cases:
        stock = [bench.glance(node, case) for node in (serial, parallel)]
        pairs = [
            (bench.glance(cloud.node, case), bench.bare(case))
            for _ in range(rounds)
        ]
        ours, bare = map(statistics.median, zip(*pairs, strict=True))
        row(
            case.title,
            *(f"{seconds:.1f}" for seconds in (*stock, ours, bare)),
            f"{stock[0] / ours:.1f} ({case.target})",
            f"{ours / bare:.2f}",
        )
        if stock[0] / ours < case.target or ours / bare > BARE_TARGET:
            yield case.title


def memory(bench, pairs):
    heading("import", "worker's peak resident MiB")
    for pair in pairs:
        peaks = [bench.peak_mib(case) for case in pair]
        for case, peak in zip(pair, peaks, strict=True):
            row(case.title.removeprefix("memory: "), f"{peak:.0f}")
        if peaks[1] - peaks[0] > MEMORY_ALLOWANCE_MIB:
            yield pair[1].title


def answers(bench):
    path = f"/v2/images/{bench.admin.create_image()['id']}"

    def milliseconds():
        began = time.monotonic()
        bench.admin.ok("GET", path)
        return 1000 * (time.monotonic() - began)

    idle, busy = [milliseconds() for _ in range(30)][5:], []
    bench.glance(bench.cloud.node, LOAD, lambda: busy.append(milliseconds()))
    heading("GET of an image, same worker", "median ms", "slowest ms")
    for title, times in [("idle", idle), (LOAD.title, busy)]:
        row(
            title.removeprefix("answers "),
            f"{statistics.median(times):.0f}",
            f"{max(times):.0f}",
        )


def under_gunicorn(chosen, rounds):
    with contextlib.ExitStack() as stack:
        stores = {"spare": "file"}
        for name, rate in {
            **dict.fromkeys(SLOW_S3, 10e6),
            "s3e": 50e6,
        }.items():
            link = stack.enter_context(
                slow_links.Link(services.url("s3"), rate)
            )
            stores[name] = clouds.s3_store(link.url)
        cloud = stack.enter_context(clouds.Cloud(engine=None, stores=stores))
        bench = Bench(cloud)
        # First, while the worker has not yet grown.
        if pairs := [pair for pair in MEMORY if chosen(pair[0].title)]:
            yield from memory(bench, pairs)
        if chosen(LOAD.title):
            answers(bench)
        if cases := [case for case in SPEED if chosen(case.title)]:
            yield from speed(bench, cases, rounds)


def under_eventlet(rounds):
    """Compare with the same release's glance-api, on the oldest one."""
    options = {"engine": None, "stores": {"spare": "file"}}
    with clouds.Cloud(**options, **releases.oldest()) as cloud:
        bench = Bench(cloud)
        stock = cloud.add_node(plugin=False)
        path = f"/v2/images/{bench.admin.create_image()['id']}"

        def slowest_answer(node):
            caller, times = node.api("admin"), []

            def ask():
                began = time.monotonic()
                caller.ok("GET", path)
                times.append(time.monotonic() - began)

            caller.ok("GET", path)
            bench.glance(node, EVENTLET_LOAD, ask)
            return max(times)

        for node in cloud.nodes:
            bench.glance(node, Case("warm-up", 1, FILES[:1]))
        heading("seconds", "Glance", "plugin", "Glance / plugin (target)")
        case = EVENTLET_SPEED
        theirs = bench.glance(stock, case)
        ours = statistics.median(
            bench.glance(cloud.node, case) for _ in range(rounds)
        )
        ratio = f"{theirs / ours:.1f} ({case.target})"
        row(case.title, f"{theirs:.1f}", f"{ours:.1f}", ratio)
        if theirs / ours < case.target:
            yield case.title
        theirs, ours = map(slowest_answer, (stock, cloud.node))
        title = f"{EVENTLET_LOAD.title}, slowest GET"
        row(title, f"{theirs:.2f}", f"{ours:.2f}", f"{theirs / ours:.1f}")
        if ours > SLOWEST_TARGET:
            yield title


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--only", default="", help="run the cases that match this expression"
    )
    parser.add_argument(
        "--rounds",
        type=int,
        default=3,
        help="turns that the plugin and the bare drivers take",
    )
    args = parser.parse_args()
    chosen = re.compile(args.only).search
    missed = []
    cases = (*SPEED, *(pair[0] for pair in MEMORY), LOAD)
    if any(chosen(case.title) for case in cases):
        missed += under_gunicorn(chosen, args.rounds)
    if chosen(EVENTLET_SPEED.title):
        missed += under_eventlet(args.rounds)
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
