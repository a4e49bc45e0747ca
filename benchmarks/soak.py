"""Run a mixed load for a long time, and watch the workers for growth.

    python benchmarks/soak.py [--minutes 30] [--images 10000]

Exits 1 on any 5xx answer, failed import or replaced worker, if a measure grows
after the first third, or if verify finds a difference at the end.
"""

import argparse
import collections
from collections.abc import Callable
from concurrent import futures
import random
import statistics
import sys
import time

import psutil
import seed

from glance_catalog.tests.fixtures import callers
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures import waiting

_WORDS = ("ubuntu", "debian", "rocky", "web", "gpu", "postgres", "ubunut")
#: What each may gain from the second third to the last, as pools and caches
#: still fill: for all three workers together.
_ALLOWED_GAIN = {"Memory, MB": 9, "Threads": 3, "Sockets": 6, "Open files": 6}


def listing(caller: callers.Caller, pick: random.Random) -> None:
    word = pick.choice(_WORDS)
    query = pick.choice(
        [
            {"limit": pick.choice([25, 200])},
            {"name": f"like:*{word}*{pick.randrange(99)}*"},
            {"name": f"regex:{word}.*{pick.randrange(999)}"},
            {"os_distro": f"in:{word},fedora", "with_count": "true"},
        ]
    )
    caller.ok("GET", "/v2/images", params=query)


def search(caller: callers.Caller, pick: random.Random) -> None:
    text = f"{pick.choice(_WORDS)} {pick.randrange(999)}"
    path, query = pick.choice(
        [
            ("", {"q": text}),
            ("", {"q": text, "fresh": "true"}),
            ("", {"aggs": '{"a": {"terms": {"field": "os_distro"}}}'}),
            ("/facets", {"fields": "tags,os_version"}),
            ("/suggest", {"q": text[: pick.randrange(2, 7)]}),
        ]
    )
    caller.ok("GET", f"/v2/search{path}", params=query)


def write(caller: callers.Caller, pick: random.Random) -> None:
    image_id = caller.create_image(name=f"soak {pick.random()}")["id"]
    caller.update_image(image_id, **{f"key{pick.random()}": "value"})
    caller.ok("PUT", f"/v2/images/{image_id}/tags/{pick.choice(_WORDS)}")
    if pick.random() < 0.8:
        caller.ok("DELETE", f"/v2/images/{image_id}")


def importing(caller: callers.Caller, pick: random.Random) -> None:
    image_id = caller.create_image(name="imported")["id"]
    path = f"/v2/images/{image_id}"
    caller.stage(image_id, pick.randbytes(4 << 20))
    body = {"method": {"name": "glance-direct"}, "all_stores": True}
    caller.ok("POST", f"{path}/import", json=body)
    waiting.wait_for(
        lambda: caller.ok("GET", f"{path}/import")["state"], "succeeded"
    )
    caller.ok("DELETE", path)


# Each runs in a thread of its own, with this pause between rounds.
_LOADS = ((listing, 0.1), (search, 0.1), (write, 0.5), (importing, 2.0))


def _drive(
    work: Callable[[callers.Caller, random.Random], None],
    pause: float,
    cloud: clouds.Cloud,
    until: float,
) -> tuple[int, list[str]]:
    pick = random.Random(work.__name__)
    rounds, failures = 0, []
    while time.monotonic() < until:
        rounds += 1
        try:
            with cloud.api(pick.choice(["alice", "bob", "admin"])) as caller:
                work(caller, pick)
        except (AssertionError, OSError) as error:
            failures.append(f"{work.__name__}: {error}")
        time.sleep(pause)
    return rounds, failures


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
    options = parser.parse_args()
    with (
        clouds.Cloud(workers=3, preload=True, start=False) as cloud,
        futures.ThreadPoolExecutor(len(_LOADS)) as pool,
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
            work.__name__: pool.submit(_drive, work, pause, cloud, until)
            for work, pause in _LOADS
        }
        samples = []
        while time.monotonic() < until:
            samples.append(_sample(workers))
            time.sleep(5)
        failures: collections.Counter[str] = collections.Counter()
        for name, load in loads.items():
            rounds, failed = load.result()
            failures.update(failed)
            print(f"{name}: {rounds} rounds, {len(failed)} failed")
        verify = cloud.manage("catalog", "verify", check=False)
    failures.update(_report_thirds(samples))
    print(verify.stdout, *(f"{n} x {text}" for text, n in failures.items()))
    sys.exit(1 if failures or verify.returncode else 0)


if __name__ == "__main__":
    main()
