"""Measure how well typed text finds images, beside a substring match.

    python benchmarks/relevance.py [--engine elasticsearch8]

"First" is the share of queries whose first hit is right. "Precision" is the
share of right hits among the first ten, or among as many as there are right
images. For an absent image, both are the share of queries without hits. The
substring match ignores case and lists the newest first, as Horizon's filter
does. Exits 1 if loose search misses a target.
"""

import argparse
import collections
import statistics
import sys

import relevance_cases
import search

from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import services
from glance_catalog.tests.fixtures.search import search_case

LEAST_FIRST, LEAST_PRECISION = 0.97, 0.92
_ALL, _ABSENT = "all of these", "absent"


def measure(find, images):
    """Return (text, first is right, precision) for each query, by kind."""
    results = collections.defaultdict(list)
    for kind, text, right in relevance_cases.queries(images):
        hits = find(text)[:10]
        precision = len(right.intersection(hits)) / min(10, len(right))
        results[kind].append((text, not right.isdisjoint(hits[:1]), precision))
    results[_ALL] = [row for rows in results.values() for row in rows]
    for text in relevance_cases.ABSENT:
        is_empty = not find(text)
        results[_ABSENT].append((text, is_empty, is_empty))
    return results


def means(rows):
    return [statistics.fmean(row[at] for row in rows) for at in (1, 2)]


def report(caller, images):
    """Print the table; return whether loose search meets the targets."""
    newest = sorted(images, key=lambda image: image.created_at, reverse=True)

    def substring(text):
        return [
            each.id for each in newest if text.lower() in each.name.lower()
        ]

    def searching(loose):
        def find(text):
            body = {"q": text, "type": "image", "loose": loose}
            answer = caller.ok("POST", "/v2/search", json=body)
            return [hit["_id"] for hit in answer["hits"]["hits"]]

        return find

    finders = (searching(True), searching(False), substring)
    loose, *_ = results = [measure(find, images) for find in finders]
    print("| Kind | Queries | Loose | Exact | Substring |")
    print("|---|" + "--:|" * 4)
    for kind, rows in loose.items():
        cells = ("{:.2f} / {:.2f}".format(*means(r[kind])) for r in results)
        search.row(kind, len(rows), *cells)
    for text, first, _ in loose[_ALL] + loose[_ABSENT]:
        if not first:
            print(f"Wrong: {text}")
    first, precision = means(loose[_ALL])
    return (
        first >= LEAST_FIRST
        and precision >= LEAST_PRECISION
        and means(loose[_ABSENT])[0] == 1
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--engine", choices=services.ENGINES, default=services.DEFAULT_ENGINE
    )
    args = parser.parse_args()
    images = relevance_cases.catalog()
    rows = [
        search_case.image(
            each.name,
            id=each.id,
            created_at=each.created_at.isoformat(),
            status="active" if each.active else "deactivated",
            **each.properties,
        )
        for each in images
    ]
    with clouds.Cloud(engine=args.engine, prepare=False, start=False) as cloud:
        search_case.write_images(cloud, rows)
        cloud.manage("catalog", "index")
        cloud.node.start()
        print(f"{len(images)} images, {args.engine}, first / precision\n")
        if not report(cloud.api("alice"), images):
            sys.exit("A target is missed.")


if __name__ == "__main__":
    main()
