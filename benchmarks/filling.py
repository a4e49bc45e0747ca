"""Time the filling of a store, against copy-image calls on stock Glance.

    python benchmarks/filling.py [--small N] [--large N] [--large-mib N]

Both sides copy the same images between file stores, with as many API workers.
The loop asks for one copy, polls until it is there, and goes on to the next.
The command's time includes its start. Exits 1 if the target is missed.
"""

import argparse
import contextlib
import os
import sys
import time

import psutil

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.importing import stored_images

MIB = 1 << 20
SMALL_BYTES = 256 * 1024
TARGET = 3
_LOCKS = (
    "SELECT 1 FROM image_properties"
    " WHERE name = 'os_glance_import_task' AND NOT deleted"
)


def loop(admin, ids, store, pause):
    body = {"method": {"name": "copy-image"}, "stores": [store]}
    for image_id in ids:
        admin.ok("POST", f"/v2/images/{image_id}/import", json=body)
        while True:
            time.sleep(pause)
            image = admin.image(image_id)
            if store in image["stores"].split(","):
                break
            if image.get("os_glance_failed_import"):
                sys.exit(f"Glance could not copy image {image_id}.")


def fill(cloud, store, *arguments):
    command = "image", "store", "fill", store, *arguments
    cloud.openstack("admin", *command, timeout=3600)


def cpu_seconds(node):
    workers = map(psutil.Process, node.worker_pids())
    return sum(sum(worker.cpu_times()[:2]) for worker in workers)


@contextlib.contextmanager
def timed(results, title, node):
    began, used = time.monotonic(), cpu_seconds(node)
    yield
    results[title] = time.monotonic() - began, cpu_seconds(node) - used


def require_copies(cloud, ids, store):
    for image_id in ids:
        copy, original = (
            cloud.store_folder(name) / image_id for name in (store, "fast")
        )
        if copy.stat().st_size != original.stat().st_size:
            sys.exit(f"The copy of image {image_id} in {store} is not whole.")


def measure(cloud, args):
    owner = cloud.api("alice").user.project_id

    def add(*chunks):
        return stored_images.add(cloud, owner, chunks, ["fast"])

    stock = cloud.add_node(plugin=False)
    warm_up = [add(os.urandom(SMALL_BYTES)) for _ in range(4 * args.workers)]
    loop(stock.api("admin"), warm_up, "cheap", args.poll)
    waiting.wait_for(lambda: not cloud.sql(_LOCKS))
    fill(cloud, "reliable")
    ids = [add(os.urandom(SMALL_BYTES)) for _ in range(args.small)]
    ids += [
        add(*[os.urandom(MIB)] * args.large_mib) for _ in range(args.large)
    ]
    results = {}
    with timed(results, f"stock Glance, polled each {args.poll} s", stock):
        loop(stock.api("admin"), ids, "cheap", args.poll)
    require_copies(cloud, ids, "cheap")
    waiting.wait_for(lambda: not cloud.sql(_LOCKS))
    stock.stop()
    with timed(results, "openstack image store fill", cloud.node):
        fill(cloud, "reliable", *args.fill_option)
    require_copies(cloud, ids, "reliable")
    return results


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--small", type=int, default=500, help="of 256 KiB")
    parser.add_argument("--large", type=int, default=3)
    parser.add_argument("--large-mib", type=int, default=512)
    parser.add_argument("--workers", type=int, default=2, help="on each side")
    parser.add_argument(
        "--poll", type=float, default=0.1, help="the loop's pause, in seconds"
    )
    parser.add_argument(
        "--fill-option",
        action="append",
        default=[],
        help="for the command, as in --fill-option=--parallel=4",
    )
    args = parser.parse_args()
    with clouds.Cloud(engine=None, workers=args.workers) as cloud:
        results = measure(cloud, args)
    print(
        f"| {args.small} images of 256 KiB and {args.large} of "
        f"{args.large_mib} MiB | seconds | API workers' CPU seconds |"
    )
    print("| --- | --- | --- |")
    for title, (seconds, cpu) in results.items():
        print(f"| {title} | {seconds:.1f} | {cpu:.1f} |")
    ratio, cpu_ratio = (a / b for a, b in zip(*results.values(), strict=True))
    print(f"| ratio (target {TARGET}) | {ratio:.1f} | {cpu_ratio:.1f} |")
    if ratio < TARGET:
        sys.exit("Missed the target.")


if __name__ == "__main__":
    main()
