"""Time GET /v2/images on stock Glance and on the plugin, side by side.

    python benchmarks/listing.py [--images 10000 100000] [--only TEXT]

Both serve the same MariaDB database behind Keystone. Their requests take
turns, and their answers are compared. Exits 1 if a target is missed.
"""

import argparse
import dataclasses
import pathlib
import re
import statistics
import sys
import time

import seed

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import databases
from glance_catalog.tests.fixtures import services

#: The targets above 1 hold for a catalog of this size.
TARGET_SIZE = 100_000
_SECONDS_PER_CASE = 1


@dataclasses.dataclass(frozen=True)
class Case:
    title: str
    who: str
    query: str
    target: float = 1
    #: What stock Glance is asked, if not the same; () if it has no way.
    stock: tuple[str, ...] | None = None


def cases(cloud, member):
    """Return the cases. "member" owns about 200 images, "newcomer" none."""
    public = cloud.sql(
        "SELECT id, name, checksum FROM images WHERE visibility = 'public'"
        " AND NOT os_hidden ORDER BY id LIMIT 50"
    )
    one = public[len(public) // 2]
    by_ids = f"id=in:{','.join(row.id for row in public)}&limit=50"
    singles = tuple(f"/v2/images/{row.id}" for row in public)
    like, regex = "name=like:*ubuntu*", r"name=regex:^base_24\.04.*_amd64$"
    return [
        Case("first page", "member", "", 4),
        Case("page of 1000", "member", "limit=1000", 10),
        Case("50 ids", "member", by_ids, 6),
        Case("50 ids, against 50 GETs", "member", by_ids, 25, singles),
        Case("a later page", "member", f"marker={one.id}"),
        Case("200 by name", "member", "sort=name:asc&limit=200"),
        Case("one id", "member", f"id={one.id}"),
        Case("one name", "member", f"name={one.name}"),
        Case("unknown id", "member", "id=none"),
        Case("unknown name", "member", "name=none"),
        Case("unknown tag", "member", "tag=none"),
        Case("unknown property value", "member", "build_id=none"),
        Case("two properties", "member", "os_distro=rhel&os_version=9.4"),
        Case("shared", "member", "visibility=shared"),
        Case("hidden", "member", "os_hidden=true"),
        Case("first page", "newcomer", ""),
        Case("private (none)", "newcomer", "visibility=private"),
        Case("shared (none)", "newcomer", "visibility=shared"),
        Case("first page", "admin", "", 15),
        Case("page of 1000", "admin", "limit=1000", 10),
        Case("a later page", "admin", f"marker={one.id}"),
        Case("by name", "admin", "sort=name:asc"),
        Case("by update", "admin", "sort=updated_at:desc"),
        Case("one owner", "admin", f"owner={member.project_id}"),
        Case("one checksum", "admin", f"checksum={one.checksum}"),
        Case("one old day", "admin", "created_at=lt:2021-01-02T00:00:00Z"),
        Case("before a day", "admin", "created_at=lt:2024-01-01T00:00:00Z"),
        Case("lately updated (none)", "admin", "updated_at=gt:2030-01-01"),
        Case("long untouched", "admin", "updated_at=lt:2021-06-01"),
        Case("unknown name", "admin", "name=none"),
        Case("unknown tag", "admin", "tag=none"),
        Case("unknown property value", "admin", "build_id=none"),
        Case("with_count", "member", "with_count=true", stock=()),
        Case("like:", "member", like, stock=()),
        Case("regex:, newest", "member", f"{regex}&limit=1", stock=()),
        Case("with_count", "admin", "with_count=true", stock=()),
        Case("like:, no match", "admin", "name=like:*none*", stock=()),
        Case("regex:, no match", "admin", "name=regex:^[xy]{9}", stock=()),
    ]


def timed(caller, paths):
    """Return the milliseconds that some requests take, and their images."""
    started = time.perf_counter()
    responses = [caller.get(path) for path in paths]
    elapsed = (time.perf_counter() - started) * 1000
    images = {}
    for response in responses:
        response.raise_for_status()
        body = response.json()
        for image in body.get("images", [body]):
            stores = sorted(image.get("stores", "").split(","))
            unordered = {"tags": sorted(image["tags"]), "stores": stores}
            images[image["id"]] = image | unordered
    return elapsed, images


def measure(case, ours, stock):
    """Return the median times of Glance, if it can answer, and of ours."""
    path = f"/v2/images?{case.query}"
    stock_paths = [path] if case.stock is None else case.stock
    # This also warms both up.
    expected, found = timed(stock, stock_paths)[1], timed(ours, [path])[1]
    if stock_paths and found != expected:
        sys.exit(f"The answers to {path} differ.")
    theirs, mine = [], []
    until = time.monotonic() + _SECONDS_PER_CASE
    while len(theirs) < 3 or (len(theirs) < 25 and time.monotonic() < until):
        theirs.append(timed(stock, stock_paths)[0])
        mine.append(timed(ours, [path])[0])
    baseline = statistics.median(theirs) if stock_paths else None
    return baseline, statistics.median(mine), len(found)


def peak_mib(node):
    (pid,) = node.worker_pids()
    status = pathlib.Path(f"/proc/{pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024


def run(size, only, database_url):
    """Print the rows for one size; return the titles of missed targets."""
    users = {
        "member": services.user("alice"),
        "newcomer": base.new_user(),
        "admin": services.user("admin"),
    }
    conf = {"database": {"connection": database_url}} if database_url else {}
    missed = []
    with clouds.Cloud(engine=None, conf=conf) as cloud:
        stock = cloud.add_node(plugin=False)
        if database_url:
            cloud.sql = databases.Database(database_url).sql
        else:
            seed.seed(cloud.database.url, size, [users["member"].project_id])
        print(f"\n{size:,} images, median milliseconds\n")
        print(
            "| Caller | Request | Images | Glance | Plugin | Ratio | Target |"
        )
        print("|---|---|--:|--:|--:|--:|--:|")
        for case in cases(cloud, users["member"]):
            if not re.search(only, f"{case.who} {case.title}"):
                continue
            callers = [n.api(users[case.who]) for n in (cloud.node, stock)]
            for caller in callers:
                del caller.headers["Connection"]  # Keep it, as clients do.
            theirs, mine, found = measure(case, *callers)
            cells = ["", f"{mine:.1f}", "", ""]
            if theirs is not None:
                target = case.target if size == TARGET_SIZE else 1
                ratio = theirs / mine
                cells = [f"{theirs:.1f}", cells[1], f"{ratio:.1f}", target]
                if ratio < target:
                    missed.append(f"{case.who}, {case.title} at {size:,}")
            row = " | ".join(map(str, [case.who, case.title, found, *cells]))
            print(f"| {row} |", flush=True)
        print(
            f"\nPeak memory of the worker: Glance {peak_mib(stock):.0f} MiB,"
            f" with the plugin {peak_mib(cloud.node):.0f} MiB."
        )
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--images", type=int, nargs="+", default=[10_000, TARGET_SIZE]
    )
    parser.add_argument(
        "--only", default="", help="run the cases that match this expression"
    )
    parser.add_argument(
        "--database",
        metavar="URL",
        help="a database that seed.py has filled for alice's project, with"
        " as many images as --images says",
    )
    args = parser.parse_args()
    missed = [
        title
        for size in args.images
        for title in run(size, args.only, args.database)
    ]
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
