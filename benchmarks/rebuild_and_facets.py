"""Time a rebuild, and then an admin's facets over every image.

    python benchmarks/rebuild_and_facets.py [--images 100000] [--baseline REV]

With --baseline, the code of that git revision takes turns with this tree's. It
builds an index of its own from the same images, and the two must count alike.
The engine's request cache is off, as it is in effect while images change.
"""

import argparse
import configparser
import contextlib
import json
import pathlib
import statistics
import subprocess
import sys
import tempfile

import indexing
import psutil
import search
import seed

from glance_catalog.demo import engines
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting

# Above this, the engine's warm-up is a small part of one rebuild.
_MOST_TO_WARM_UP = 100_000
# So many images are counted in all for each median, within these rounds.
_COUNTED, _FEWEST_ROUNDS, _MOST_ROUNDS = 4_000_000, 9, 40


def _five(title, *properties):
    names = ("disk_format", "tags", *properties)
    body = {"type": "image", "size": 0, "aggs": search.counted(*names)}
    return search.Case(title, body)


CASES = [
    _five("Five facets", "os_distro", "os_version", "architecture"),
    _five("With other properties", "os_type", "hw_disk_bus", "image_type"),
]


def export(revision, folder):
    """Unpack a revision so that PYTHONPATH puts it before this tree."""
    command = ["git", "-C", releases.ROOT, "archive", revision]
    archive = subprocess.run(command, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"This tree's history does not have {revision}.")
    subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
    setup = configparser.ConfigParser(interpolation=None)
    setup.read(folder / "setup.cfg")
    package = folder / "glance_catalog-0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: glance-catalog\nVersion: 0\n")
    (package / "entry_points.txt").write_text(
        "".join(
            f"[{group}]{entries}\n"
            for group, entries in setup["options.entry_points"].items()
        )
    )


def _cpu_seconds(engine):
    launcher = psutil.Process(engine.pid)
    family = (launcher, *launcher.children(recursive=True))
    return sum(sum(each.cpu_times()[:2]) for each in family)


def _finish_merges(cloud):
    def merging():
        stats = cloud.engine("GET", "/_stats/merge").json()
        return stats["_all"]["total"]["merges"]["current"]

    waiting.wait_for(merging, 0)


def measure_rebuild(cloud, engine, images):
    before = _cpu_seconds(engine)
    seconds, usage = indexing.timed_rebuild(cloud)
    used = _cpu_seconds(engine) - before
    _finish_merges(cloud)
    path = f"/{cloud.index_prefix}-*/_stats/store"
    stored = cloud.engine("GET", path).json()["_all"]["primaries"]["store"]
    return {
        "Rebuild, images a second": images / seconds,
        "The command's CPU, s": usage.ru_utime + usage.ru_stime,
        "The engine's CPU, s": used,
        "The command's peak memory, MB": usage.ru_maxrss / 1000,
        "Index on disk, MB": stored["size_in_bytes"] / 1e6,
    }


def measure_rebuilds(sides, engine, images):
    """Return each side's runs.

    Every side warms the engine up with its own documents. The engine goes on
    getting faster after that, so the sides are timed in both orders.
    """
    if images <= _MOST_TO_WARM_UP:
        for cloud in sides:
            indexing.timed_rebuild(cloud)
    turns = range(len(sides))
    runs = [[] for _ in sides]
    for turn in (*turns, *reversed(turns)) if len(sides) > 1 else turns:
        runs[turn].append(measure_rebuild(sides[turn], engine, images))
    return runs


def measure_facets(sides, case, rounds):
    """Return each side's median milliseconds."""
    calls = [
        search.as_user(cloud.node, "admin", case.path, case.body)
        for cloud in sides
    ]
    ours, *others = (json.loads(c.send())["aggregations"] for c in calls)
    if any(other != ours for other in others):
        sys.exit(f"{case.title}: the answers differ.")
    turns = [[c.milliseconds() for c in calls] for _ in range(2 * rounds)]
    # The first half is the warm-up.
    return list(map(statistics.median, zip(*turns[rounds:], strict=True)))


def _row(title, ours, *baseline):
    ratio = [f"{ours / each:.2f}" for each in baseline]
    search.row(title, ours, *baseline, *ratio)


def report(sides, engine, images):
    rebuilds = measure_rebuilds(sides, engine, images)
    for title in rebuilds[0][0]:
        means = (statistics.mean(r[title] for r in runs) for runs in rebuilds)
        _row(title, *means)
    uncached = {"requests.cache.enable": False}
    sides[0].engine("PUT", "/_settings", json=uncached).raise_for_status()
    for cloud in sides:
        cloud.node.launch()
    for cloud in sides:
        cloud.node.wait()
    rounds = min(max(_COUNTED // images, _FEWEST_ROUNDS), _MOST_ROUNDS)
    for case in CASES:
        _row(f"{case.title}, ms", *measure_facets(sides, case, rounds))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--images", type=int, default=100_000)
    parser.add_argument(
        "--engine", choices=services.ENGINES, default="elasticsearch8"
    )
    parser.add_argument(
        "--server", help="URL of a MariaDB that keeps the seeded databases"
    )
    parser.add_argument("--baseline", help="a git revision to compare with")
    args = parser.parse_args()
    server = args.server or services.url("mariadb")
    with contextlib.ExitStack() as stack:
        environments = [{}]
        if args.baseline:
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            export(args.baseline, pathlib.Path(folder))
            environments.append({"PYTHONPATH": folder})
        engine = engines.Engine(args.engine, heap="2g", frugal=False)
        stack.enter_context(engine).start()
        sides = [
            stack.enter_context(
                seed.cloud(
                    server,
                    args.images,
                    engine=engine.url,
                    prepare=False,
                    start=False,
                    env=environment,
                    conf={"catalog": {"index_in_api": False}},
                )
            )
            for environment in environments
        ]
        columns = ["This tree", args.baseline, "Ratio"][: 2 * len(sides) - 1]
        search.row(f"{args.images:,} images, {args.engine}", *columns)
        print("|---|" + "--:|" * len(columns))
        report(sides, engine, args.images)


if __name__ == "__main__":
    main()
