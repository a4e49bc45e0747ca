"""Run a mixed load for a long time, and watch the workers for growth.

    python benchmarks/soak.py [--minutes 30] [--images 10000]
        [--eventlet [RELEASE]]

Exits 1 on any 5xx answer, wrong end of an import or replaced worker, if a
measure grows after the first third, or if at the end verify finds a difference
or a file is left behind. soak_loads.py has the requests.
"""

import argparse
import collections
from concurrent import futures
import random
import statistics
import sys
import time

import psutil
import seed
import soak_loads

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import releases
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.importing import mirrors
from glance_catalog.tests.fixtures.importing import random_imports

#: What each may gain from the second third to the last, as pools and caches
#: still fill: for all three workers together.
_ALLOWED_GAIN = {"Memory, MB": 9, "Threads": 3, "Sockets": 6, "Open files": 6}
#: In a shorter run, pools and caches still fill in the last third.
_MINUTES_TO_JUDGE = 10


def _drive(
    load: soak_loads.Load,
    cloud: clouds.Cloud,
    mirror: mirrors.Mirror,
    until: float,
) -> tuple[int, list[str]]:
    name = load.work.__name__
    pick = random.Random(name)
    rounds, failures = 0, []
    while time.monotonic() < until:
        rounds += 1
        try:
            with cloud.api(pick.choice(load.users)) as caller:
                load.work(soak_loads.Round(caller, pick, mirror))
        except soak_loads.FAILURES as error:
            failures.append(f"{name}: {error}")
        time.sleep(load.pause)
    return rounds, failures


def _left_behind(cloud: clouds.Cloud) -> list[str]:
    """Every load deletes the images to which it gave data."""
    stored = cloud.site.stores_folder.glob("*/*")
    return [*random_imports.staged(cloud), *map(str, stored)]


def _sample(workers: list[psutil.Process]) -> tuple[float, ...]:
    return (
        sum(worker.memory_info().rss for worker in workers) / 1e6,
        sum(worker.num_threads() for worker in workers),
        sum(len(worker.net_connections()) for worker in workers),
        sum(worker.num_fds() for worker in workers),
    )


def _report_thirds(samples: list[tuple[float, ...]]) -> list[str]:
    """Print the table; return a failure for each measure that grows."""
    print("| All workers, median | First third | Second | Last |")
    print("|---|--:|--:|--:|")
    size, grown = len(samples) // 3, []
    for (name, allowed), values in zip(
        _ALLOWED_GAIN.items(), zip(*samples, strict=True), strict=True
    ):
        first, second, last = (
            statistics.median(values[n * size : (n + 1) * size])
            for n in range(3)
        )
        print(f"| {name} | {first:.0f} | {second:.0f} | {last:.0f} |")
        if last - second > allowed:
            grown.append(f"{name}: grew by more than {allowed}")
    return grown


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--images", type=int, default=10_000)
    releases.add_eventlet_option(parser)
    options = parser.parse_args()
    with (
        clouds.Cloud(
            workers=3,
            preload=True,
            start=False,
            import_conf=random_imports.IMPORT_CONF,
            **releases.under_eventlet(options.eventlet),
        ) as cloud,
        mirrors.Mirror() as mirror,
        futures.ThreadPoolExecutor(len(soak_loads.LOADS)) as pool,
    ):
        projects = [
            services.user(name).project_id for name in ("alice", "bob")
        ]
        seed.seed(cloud.database.url, options.images, projects)
        cloud.manage("catalog", "index")
        cloud.node.start()
        waiting.wait_for(lambda: len(cloud.node.worker_pids()), 3)
        # Sampling one that has been replaced raises.
        workers = [psutil.Process(pid) for pid in cloud.node.worker_pids()]
        until = time.monotonic() + 60 * options.minutes
        loads = {
            load.work.__name__: pool.submit(_drive, load, cloud, mirror, until)
            for load in soak_loads.LOADS
        }
        samples = []
        while time.monotonic() < until or len(samples) < 3:
            samples.append(_sample(workers))
            time.sleep(min(5, 2 * options.minutes))
        failures: collections.Counter[str] = collections.Counter()
        for name, load in loads.items():
            rounds, failed = load.result()
            failures.update(failed)
            print(f"{name}: {rounds} rounds, {len(failed)} failed")
        verify = cloud.manage("catalog", "verify", check=False)
        failures.update(f"left behind: {at}" for at in _left_behind(cloud))
    grown = _report_thirds(samples)
    if options.minutes >= _MINUTES_TO_JUDGE:
        failures.update(grown)
    else:
        print(f"Growth is not judged in under {_MINUTES_TO_JUDGE} minutes.")
    print(verify.stdout, end="")
    for text, count in failures.items():
        print(f"{count} x {text}")
    sys.exit(1 if failures or verify.returncode else 0)


if __name__ == "__main__":
    main()
