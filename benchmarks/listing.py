"""Time GET /v2/images on stock Glance and on the plugin, side by side.

    python benchmarks/listing.py [--images 10000 100000] [--only TEXT]
    python benchmarks/listing.py --tuned [--images 100000 1000000]

In the first form, both serve the same MariaDB database behind Keystone. In
the second, the plugin serves a copy after db-tune, and also a larger catalog.
The requests take turns, and the answers are compared. Exits 1 if a target is
missed. With --server, the databases that seed.py keeps there are reused.
"""

import argparse
import contextlib
import dataclasses
import itertools
import pathlib
import re
import secrets
import statistics
import sys
import time

import seed

from glance_catalog.tests.fixtures import base
from glance_catalog.tests.fixtures import services

#: The targets above 1 hold for a catalog of this size.
TARGET_SIZE = 100_000
LARGE_SIZE = 1_000_000
#: The limits, after db-tune, for the larger catalog and for writes.
MOST_GROWTH, MOST_WRITE_COST = 1.5, 1.1
_SECONDS_PER_CASE = 1
_TUNED_SECONDS_PER_CASE = 5
_WRITTEN_IMAGES = 60


@dataclasses.dataclass(frozen=True)
class Case:
    title: str
    who: str
    query: str
    target: float = 1
    #: What stock Glance is asked, if not the same; () if it has no way.
    stock: tuple[str, ...] | None = None
    #: The target after db-tune, if there is one.
    tuned: float | None = None


def cases(cloud, member):
    """Return the cases. "member" owns about 200 images, "newcomer" none."""
    public = cloud.sql(
        "SELECT id, name, checksum FROM images WHERE visibility = 'public'"
        " AND NOT os_hidden ORDER BY id LIMIT 50"
    )
    one = public[len(public) // 2]
    by_ids = f"id=in:{','.join(row.id for row in public)}&limit=50"
    singles = tuple(f"/v2/images/{row.id}" for row in public)
    names = ",".join(f'"{row.name}"' for row in public[:3])
    rhel = "os_distro=rhel&os_version=9.4"
    by_build = "sort=properties.build_id:desc"
    like, regex = "name=like:*ubuntu*", r"name=regex:^base_24\.04.*_amd64$"
    return [
        Case("first page", "member", "", 4, tuned=12),
        Case("page of 1000", "member", "limit=1000", 10),
        Case("50 ids", "member", by_ids, 6),
        Case("50 ids, against 50 GETs", "member", by_ids, 25, singles),
        Case("a later page", "member", f"marker={one.id}"),
        Case("200 by name", "member", "sort=name:asc&limit=200"),
        Case("one id", "member", f"id={one.id}"),
        Case("one name", "member", f"name={one.name}"),
        Case("three names", "member", f"name=in:{names}", tuned=5),
        Case("unknown id", "member", "id=none"),
        Case("unknown name", "member", "name=none"),
        Case("unknown tag", "member", "tag=none"),
        Case("unknown property value", "member", "build_id=none"),
        Case("two properties", "member", rhel, tuned=6),
        Case("one tag", "member", "tag=golden", tuned=10),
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
        Case("unknown property value", "admin", "build_id=none", tuned=50),
        Case("with_count", "member", "with_count=true", stock=()),
        Case("like:", "member", like, stock=()),
        Case("regex:, newest", "member", f"{regex}&limit=1", stock=()),
        Case("exists:", "member", "image_type=exists:false", stock=()),
        Case("regex:, property", "member", "os_version=regex:^9", stock=()),
        Case("by a property", "member", by_build, stock=()),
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


def callers(users, who, *nodes):
    made = [node.api(users[who]) for node in nodes]
    for caller in made:
        del caller.headers["Connection"]  # Keep it, as clients do.
    return made


def run(server, users, size, only):
    """Print the rows for one size; return the titles of missed targets."""
    missed = []
    with seed.cloud(server, size, engine=None) as cloud:
        stock = cloud.add_node(plugin=False)
        print(f"\n{size:,} images, median milliseconds\n")
        print(
            "| Caller | Request | Images | Glance | Plugin | Ratio | Target |"
        )
        print("|---|---|--:|--:|--:|--:|--:|")
        for case in cases(cloud, users["member"]):
            if not re.search(only, f"{case.who} {case.title}"):
                continue
            both = callers(users, case.who, cloud.node, stock)
            theirs, mine, found = measure(case, *both)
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


def take_turns(path, sides, seconds):
    """Return each caller's median, if it has a few turns within the time."""
    times = [[] for _ in sides]
    until = time.monotonic() + seconds
    while len(times[0]) < 3 or (
        len(times[0]) < 50 and time.monotonic() < until
    ):
        for caller, taken in zip(sides, times, strict=True):
            taken.append(timed(caller, [path])[0])
    return [statistics.median(taken) for taken in times]


def write_one(owner, member):
    """Return the milliseconds of each write in the life of an image."""
    properties = {f"key_{n}": secrets.token_hex(8) for n in range(12)}
    name, *tags = (secrets.token_hex(8) for _ in range(3))
    marks = [time.perf_counter()]
    image = owner.create_image(name=name, tags=tags, **properties)
    marks.append(time.perf_counter())
    owner.update_image(image["id"], name=name[::-1], key_0=name)
    marks.append(time.perf_counter())
    owner.share(image["id"], member)
    marks.append(time.perf_counter())
    owner.ok("DELETE", image["self"])
    marks.append(time.perf_counter())
    return [(end - start) * 1000 for start, end in itertools.pairwise(marks)]


def erase(cloud, project):
    """Leave a kept database without the images that a project has written."""
    for table in ("properties", "tags", "members"):
        cloud.sql(
            f"DELETE child FROM images JOIN image_{table} child"
            " ON child.image_id = images.id WHERE owner = :project",
            project=project,
        )
    cloud.sql("DELETE FROM images WHERE owner = :project", project=project)


def report_writes(users, plain, tuned):
    """Compare stock Glance's writes on two clouds; return what is missed."""
    nodes = [plain.node, tuned.add_node(plugin=False)]
    owners = callers(users, "newcomer", *nodes)
    members = callers(users, "admin", *nodes)
    times = ([], [])
    try:
        for number in range(_WRITTEN_IMAGES):
            for side in (number % 2, 1 - number % 2):
                times[side].append(write_one(owners[side], members[side]))
    finally:
        for cloud in (plain, tuned):
            erase(cloud, users["newcomer"].project_id)
    print("\n| Write to stock Glance | Untuned | Tuned | Ratio | At most |")
    print("|---|--:|--:|--:|--:|")
    missed = []
    for step, title in enumerate(("create", "update", "share", "delete")):
        before, after = (
            statistics.median(life[step] for life in side) for side in times
        )
        print(
            f"| {title} | {before:.1f} | {after:.1f} | {after / before:.2f}"
            f" | {MOST_WRITE_COST} |"
        )
        if after / before > MOST_WRITE_COST:
            missed.append(f"writes, {title}")
    return missed


def tune(cloud, size, anew):
    """Add the indexes, and print how long that took."""
    if anew:
        cloud.manage("catalog", "db-tune", "--undo")
    said = cloud.manage("catalog", "db-tune", timeout=3600).stdout
    print(f"{size:,} images: {said.rpartition('-- ')[2].strip()}", flush=True)


def report_tuned(case, stock, small, large, same_images):
    """Print one row; return whether it meets its targets."""
    path = f"/v2/images?{case.query}"
    stock_paths = [path] if case.stock is None else case.stock
    found, among_more = (timed(one, [path])[1] for one in (small, large))
    if stock_paths and found != timed(stock, stock_paths)[1]:
        sys.exit(f"The answers to {path} differ.")
    # Only an admin sees the further images.
    if same_images and case.who != "admin" and found != among_more:
        sys.exit(f"The answers to {path} differ between the sizes.")
    sides = [small, large, stock] if case.stock is None else [small, large]
    seconds = _TUNED_SECONDS_PER_CASE if case.tuned else _SECONDS_PER_CASE
    mine, later, *theirs = take_turns(path, sides, seconds)
    ratio = theirs[0] / mine if theirs else 0
    cells = [
        *(case.who, case.title, len(found)),
        *(f"{theirs[0]:.1f}" if theirs else "", f"{mine:.1f}"),
        *(f"{ratio:.1f}" if theirs else "", case.tuned or ""),
        *(f"{later:.1f}", f"{later / mine:.2f}"),
    ]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return not case.tuned or (
        ratio >= case.tuned and later / mine <= MOST_GROWTH
    )


def run_tuned(server, users, sizes, only, anew):
    """Print the tables for db-tune; return the titles of missed targets."""
    # Other runs need the smaller catalogs without the indexes.
    larger_twin = "" if sizes[1] > seed.BASE_COUNT else "tuned"
    with contextlib.ExitStack() as stack:
        plain, small, large = (
            stack.enter_context(
                seed.cloud(server, size, engine=None, prepare=False, **options)
            )
            for size, options in (
                (sizes[0], {"plugin": False}),
                (sizes[0], {"twin": "tuned", "start": False}),
                (sizes[1], {"twin": larger_twin, "start": False}),
            )
        )
        for cloud, size in zip((small, large), sizes, strict=True):
            tune(cloud, size, anew)
            cloud.manage("catalog", "db-sync")
            cloud.node.start()
        print(
            f"\nMedian milliseconds; growth is at most {MOST_GROWTH}.\n\n"
            f"| Caller | Request | Images | Untuned Glance, {sizes[0]:,}"
            f" | Tuned, {sizes[0]:,} | Ratio | Target | Tuned, {sizes[1]:,}"
            " | Growth |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
        )
        missed = []
        same_images = sizes[0] >= seed.BASE_COUNT
        nodes = (plain.node, small.node, large.node)
        for case in cases(plain, users["member"]):
            title = f"{case.who} {case.title}"
            is_chosen = re.search(only, title) if only else case.tuned
            if is_chosen and not report_tuned(
                case, *callers(users, case.who, *nodes), same_images
            ):
                missed.append(title)
        if re.search(only, "writes"):
            missed += report_writes(users, plain, small)
    return missed if sizes == [TARGET_SIZE, LARGE_SIZE] else []


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--images", type=int, nargs="+")
    parser.add_argument(
        "--only", default="", help="run the cases that match this expression"
    )
    parser.add_argument(
        "--server",
        metavar="URL",
        help="a MariaDB server on which seeded databases are kept; a million"
        " images need a buffer pool of 4 GB",
    )
    parser.add_argument(
        "--tuned", action="store_true", help="measure after db-tune"
    )
    parser.add_argument(
        "--keep-indexes",
        action="store_true",
        help="do not build the indexes again just to time that",
    )
    args = parser.parse_args()
    if args.tuned and args.images and len(set(args.images)) != 2:
        parser.error("--tuned takes two sizes")
    server = args.server or services.url("mariadb")
    users = {
        "member": services.user("alice"),
        "newcomer": base.new_user(),
        "admin": services.user("admin"),
    }
    if args.tuned:
        sizes = sorted(set(args.images or [TARGET_SIZE, LARGE_SIZE]))
        anew = not args.keep_indexes
        missed = run_tuned(server, users, sizes, args.only, anew)
    else:
        missed = [
            title
            for size in args.images or [10_000, TARGET_SIZE]
            for title in run(server, users, size, args.only)
        ]
    if missed:
        sys.exit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
