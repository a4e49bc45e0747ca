"""Measure the mirror: a rebuild, the delay of a change, and Glance's writes.

python benchmarks/indexing.py [--images 100000] [--only rebuild]
"""

import argparse
from collections.abc import Iterator
from concurrent import futures
import json
import os
import resource
import statistics
import subprocess
import tempfile
import threading
import time

import seed

from glance_catalog.demo import engines
from glance_catalog.demo import process
from glance_catalog.engine import stamps
from glance_catalog.indexing import rebuild
from glance_catalog.tests.fixtures import callers
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.indexing import mirror_case

Row = tuple[str, str, str, str]

_BASELINE_IMAGES = 100_000
_WRITES_PER_SECOND = 5


def timed_rebuild(cloud: clouds.Cloud) -> tuple[float, resource.struct_rusage]:
    """Return the command's seconds, and the resources that it used."""
    began = time.perf_counter()
    child = subprocess.Popen(
        cloud.node.command(
            "glance-catalog-manage", "index", "--type", "image"
        ),
        env=process.environment(cloud.node.env),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit("The rebuild failed.")
    return time.perf_counter() - began, usage


def _bulk_bodies(cloud: clouds.Cloud, index: str) -> Iterator[bytes]:
    search = {"size": rebuild.BATCH, "sort": [stamps.ID]}
    for _ in range(_BASELINE_IMAGES // rebuild.BATCH):
        answer = cloud.engine("POST", f"/{index}/_search", json=search).json()
        if not (hits := answer["hits"]["hits"]):
            return
        search["search_after"] = hits[-1]["sort"]
        yield "".join(
            json.dumps(line, separators=(",", ":")) + "\n"
            for hit in hits
            for line in ({"index": {"_id": hit["_id"]}}, hit["_source"])
        ).encode()


def _engine_rate(cloud: clouds.Cloud) -> float:
    """Load the same documents, encoded beforehand, with no SQL or Python."""
    index = mirror_case.live_index(cloud)
    shape = cloud.engine("GET", f"/{index}").json()[index]
    similarity = shape["settings"]["index"]["similarity"]
    settings = {"similarity": similarity, "refresh_interval": "10s"}
    body = {"mappings": shape["mappings"], "settings": settings}
    cloud.engine("PUT", "/baseline", json=body).raise_for_status()
    with tempfile.TemporaryFile() as spool:
        # On disk, since a child inherits our peak memory as its own.
        parts = [
            (spool.tell(), spool.write(lines))
            for lines in _bulk_bodies(cloud, index)
        ]
        spool.flush()

        def send(part: tuple[int, int]) -> None:
            answer = cloud.engine(
                "POST",
                "/baseline/_bulk?filter_path=errors",
                data=os.pread(spool.fileno(), part[1], part[0]),
                headers={"Content-Type": "application/x-ndjson"},
            )
            if answer.json()["errors"]:
                raise SystemExit("The engine refused the baseline.")

        began = time.perf_counter()
        with futures.ThreadPoolExecutor(2) as pool:
            list(pool.map(send, parts))
        cloud.engine("POST", "/baseline/_refresh")
        seconds = time.perf_counter() - began
    count = cloud.engine("GET", "/baseline/_count").json()["count"]
    cloud.engine("DELETE", "/baseline")
    return count / seconds


def measure_rebuild(cloud: clouds.Cloud, images: int) -> Iterator[Row]:
    # A second run is timed where it is affordable: the first warms the JVM.
    seconds, usage = timed_rebuild(cloud)
    baseline = _engine_rate(cloud)
    if images <= _BASELINE_IMAGES:
        seconds, usage = timed_rebuild(cloud)
    yield (
        "Rebuild, images a second",
        f"{images / seconds:,.0f}",
        f"{baseline:,.0f} (the engine alone)",
        f"{images / seconds / baseline:.2f}",
    )
    size = cloud.engine("GET", "/_stats/store").json()["indices"]
    stored = size[mirror_case.live_index(cloud)]["primaries"]["store"]
    yield "Rebuild, peak memory", f"{usage.ru_maxrss / 1000:.0f} MB", "", ""
    yield "Index on disk", f"{stored['size_in_bytes'] / 1e6:.0f} MB", "", ""


def measure_delay(cloud: clouds.Cloud, samples: int = 300) -> Iterator[Row]:
    alice, bob = cloud.api("alice"), cloud.api("bob")
    watched, other = alice.create_image()["id"], bob.create_image()["id"]
    index = mirror_case.live_index(cloud)
    done = threading.Event()

    def write_steadily() -> None:
        while not done.wait(1 / _WRITES_PER_SECOND):
            bob.update_image(other, name=str(time.time()))

    def searchable(name: str) -> bool:
        query = {"query": {"ids": {"values": [watched]}}}
        return (
            name in cloud.engine("POST", f"/{index}/_search", json=query).text
        )

    delays = []
    with futures.ThreadPoolExecutor(1) as pool:
        writing = pool.submit(write_steadily)
        for number in range(-samples // 3, samples):
            alice.update_image(watched, name=(name := f"name {number}."))
            answered = time.perf_counter()
            while not searchable(name):
                time.sleep(0.005)
            if number >= 0:
                delays.append(1000 * (time.perf_counter() - answered))
        done.set()
        writing.result()
    cuts = statistics.quantiles(delays, n=100)
    yield "Answer to searchable, median", f"{cuts[49]:.0f} ms", "", ""
    yield "Answer to searchable, 99th percentile", f"{cuts[98]:.0f} ms", "", ""


def _life_of_an_image(caller: callers.Caller) -> float:
    began = time.perf_counter()
    image_id = caller.create_image(name="a", os_distro="debian")["id"]
    caller.update_image(image_id, name="b")
    caller.ok("PUT", f"/v2/images/{image_id}/tags/red")
    caller.ok("DELETE", f"/v2/images/{image_id}")
    return (time.perf_counter() - began) * 1000 / 4


def measure_writes(cloud: clouds.Cloud, rounds: int = 12) -> Iterator[Row]:
    sides = [cloud.api("alice"), cloud.add_node(plugin=False).api("alice")]
    for caller in sides:
        # Keep the connection, as the real clients do.
        del caller.headers["Connection"]
    times: list[list[float]] = [[], []]
    for number in range(rounds + 1):
        for caller, taken in zip(sides, times, strict=True):
            block = [_life_of_an_image(caller) for _ in range(10)]
            taken.extend(block if number else [])
            waiting.wait_for(lambda: mirror_case.backlog(cloud), 0)
    ours, stock = map(statistics.median, times)
    yield (
        "Glance's writes, back to back",
        f"{ours:.1f} ms",
        f"{stock:.1f} ms (stock Glance)",
        f"{ours / stock:.2f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=100_000)
    parser.add_argument("--engine", default="elasticsearch8")
    parser.add_argument("--only", choices=["rebuild", "changes"])
    options = parser.parse_args()
    with (
        engines.Engine(options.engine, heap="2g", frugal=False) as engine,
        clouds.Cloud(
            engine=engine.start().url, workers=2, start=False
        ) as cloud,
    ):
        seed.seed(cloud.database.url, options.images, [])
        rows: list[Row] = []
        if options.only == "changes":
            timed_rebuild(cloud)
        else:
            rows.extend(measure_rebuild(cloud, options.images))
        if options.only != "rebuild":
            cloud.node.start()
            rows.extend(measure_delay(cloud))
            rows.extend(measure_writes(cloud))
    print(f"| {options.images:,} images | glance-catalog | Baseline | Ratio |")
    print("|---|---|---|---|")
    for row in rows:
        print(f"| {' | '.join(row)} |")


if __name__ == "__main__":
    main()
