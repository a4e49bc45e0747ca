"""Kills one node of a three-node cluster under writes and searches.

Too heavy for CI. Run it with:

    python -m glance_catalog.tests.functional.indexing.failover
"""

from concurrent import futures
import itertools
import sys
import time

from glance_catalog.tests.functional import clouds
from glance_catalog.tests.functional import clusters
from glance_catalog.tests.functional import waiting
from glance_catalog.tests.functional.indexing import mirrors

_SECONDS_BEFORE = 10
_SECONDS_AFTER = 30


def _write(caller, until):
    names = {}
    for number in itertools.count():
        if time.monotonic() > until:
            return names
        image_id = caller.create_image(name="new")["id"]
        names[image_id] = f"name {number}"
        caller.update_image(image_id, name=names[image_id])


def _search(caller, until):
    """Return when each search began, how long it took, and its status."""
    searches = []
    while (began := time.monotonic()) < until:
        status = caller.post("/v2/search", json={"size": 5}).status_code
        searches.append((began, time.monotonic() - began, status))
        time.sleep(0.02)
    return searches


def main(name="opensearch3"):
    with clusters.cluster(name, 3) as nodes:
        options = {
            **mirrors.NO_NETS,
            "engine_url": ",".join(node.url for node in nodes),
            "index_shards": 3,
        }
        with (
            clouds.Cloud(
                engine=nodes[0].url, workers=2, conf={"catalog": options}
            ) as cloud,
            futures.ThreadPoolExecutor() as pool,
        ):
            cloud.engine("GET", "/_cluster/health?wait_for_status=green")
            state = cloud.engine(
                "GET", "/_cluster/state/master_node,nodes"
            ).json()
            leader = state["nodes"][state["master_node"]]["name"]
            victim = nodes[int(leader.removeprefix("node-"))]
            cloud.engine_url = next(n.url for n in nodes if n is not victim)

            until = time.monotonic() + _SECONDS_BEFORE + _SECONDS_AFTER
            writing = pool.submit(_write, cloud.api("alice"), until)
            searching = pool.submit(_search, cloud.api("alice"), until)
            time.sleep(_SECONDS_BEFORE)
            killed_at = time.monotonic()
            victim.kill()
            names, searches = writing.result(), searching.result()

            waiting.wait_for(lambda: mirrors.backlog(cloud), 0)
            indexed = mirrors.indexed_images(cloud, mirrors.live_index(cloud))
    failed = [began for began, _, status in searches if status != 200]
    print(f"Killed the elected node of {name}.")
    print(
        f"{len(failed)} of {len(searches)} searches failed, the last "
        f"{max(failed, default=killed_at) - killed_at:.1f} s after the kill. "
        f"The slowest took {max(search[1] for search in searches):.1f} s."
    )
    if names != {i: image["name"] for i, image in indexed.items()}:
        sys.exit("The index differs from what was written.")
    print(f"All {len(names)} images are in the index with their last names.")


if __name__ == "__main__":
    main(*sys.argv[1:])
