"""Time a search box's request at each keystroke against an exact search.

    python benchmarks/keystrokes.py [--images 100000] [--engine opensearch3]

Every request asks for 20 hits, six facets and highlights. No loose text is
sent twice, so no cache answers. "Exact" searches for the same text with its
last word finished and spelled right, so that it has hits to show too. The two
take turns. Exits 1 if a member's loose search takes over twice as long.
"""

import argparse
import contextlib
import itertools
import random
import statistics
import sys

import search
import seed

from glance_catalog.demo import engines
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import services

MOST = 2
_ROUNDS = 60
_FACETS = (
    *("os_distro", "os_version", "architecture"),
    *("disk_format", "visibility", "tags"),
)
_PAGE = {
    "type": "image",
    "size": 20,
    "aggs": {name: {"terms": {"field": name}} for name in _FACETS},
    "highlight": {"fields": {"name": {}, "tags": {}}},
}
_RELEASES = (
    *("ubuntu 22.04", "ubuntu 24.04", "debian 12", "debian 13", "rocky 9.4"),
    *("centos stream 9", "fedora 41", "windows server 2022", "freebsd 14.2"),
)
_PURPOSES = (
    *("database", "kubernetes", "builder", "bastion", "jenkins", "postgres"),
    *("nginx", "docker", "monitoring"),
)
#: The keys of each kind of request, and whether its text has a typo.
CASES = {
    "`loose`": ({}, False),
    "`loose`, `latest`": ({"latest": True}, False),
    "`loose`, `suggest`": ({"suggest": {"kind": "name"}}, False),
    "`loose`, with a typo": ({}, True),
}


def keystrokes(rng):
    """Return each (text so far, text with the word finished) once."""
    found = {}
    for pair in itertools.product(_RELEASES, _PURPOSES):
        for text in (" ".join(pair), " ".join(pair[::-1])):
            for end in range(1, len(text) + 1):
                if text[end - 1] != " ":
                    rest = text[end:].partition(" ")[0]
                    found[text[:end]] = text[:end] + rest
    return rng.sample(sorted(found.items()), len(found))


def misspell(text):
    """Swap the second and third letters."""
    return text[0] + text[2] + text[1] + text[3:]


def measure(node, who, texts, keys, has_typo, rounds):
    """Return the milliseconds of the loose requests and of the exact ones."""
    call = search.as_user(node, who, "/v2/search")
    loose, exact = [], []
    for typed, finished in itertools.islice(texts, rounds):
        if has_typo and " " in typed:
            typed = misspell(typed)
        for times, body in (
            (loose, {"q": typed, "loose": True, **keys}),
            (exact, {"q": finished}),
        ):
            times.append(call.with_body(_PAGE | body).milliseconds())
    return loose, exact


def report(node, rounds=_ROUNDS):
    """Print the table; return a member's ratio for a plain loose search."""
    texts = iter(keystrokes(random.Random(0)))
    for keys, has_typo in CASES.values():
        measure(node, "alice", texts, keys, has_typo, rounds)
    print("| Caller | Request | Median | 9 of 10 | Exact | Median / exact |")
    print("|---|---|" + "--:|" * 4)
    ratios = []
    for who, role, count in (
        ("alice", "member", rounds),
        ("admin", "admin", rounds // 3),
    ):
        for title, case in CASES.items():
            loose, exact = measure(node, who, texts, *case, count)
            median, baseline = map(statistics.median, (loose, exact))
            slow = statistics.quantiles(loose, n=10)[-1]
            ratios.append(median / baseline)
            search.row(role, title, median, slow, baseline, ratios[-1])
    return ratios[0]


@contextlib.contextmanager
def seeded(engine_name, images):
    """Yield a running cloud with an engine of its own."""
    with (
        engines.Engine(engine_name, heap="2g", frugal=False) as engine,
        clouds.Cloud(
            engine=engine.start().url, prepare=False, start=False
        ) as cloud,
    ):
        project = services.user("alice").project_id
        seed.seed(cloud.database.url, images, [project])
        cloud.manage("catalog", "index", timeout=1800)
        cloud.node.start()
        yield cloud


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--images", type=int, default=search.TARGET_SIZE)
    parser.add_argument(
        "--engine", choices=services.ENGINES, default="elasticsearch8"
    )
    args = parser.parse_args()
    with seeded(args.engine, args.images) as cloud:
        print(f"{args.images:,} images, {args.engine}, milliseconds\n")
        ratio = report(cloud.node)
    if ratio > MOST and args.images == search.TARGET_SIZE:
        sys.exit(f"Missed: a keystroke takes {ratio:.1f} times as long.")


if __name__ == "__main__":
    main()
