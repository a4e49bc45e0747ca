"""Time /v2/search against the engine alone, the pipeline and Glance's list.

    python benchmarks/search.py [--images 100000] [--engine elasticsearch8]

"Engine" is the very request that the plugin sends, sent straight to the
engine. "Pipeline" is an authenticated request that does no work. "Glance" is
stock Glance's list with the same filter, whose answer is compared with the
search's. The four take turns. Exits 1 if a target is missed.
"""

import argparse
from concurrent import futures
import contextlib
import dataclasses
import http.client
import http.server
import json
import statistics
import sys
import threading
import time
import urllib.parse

import seed

from glance_catalog.demo import engines
from glance_catalog.tests.fixtures import clouds
from glance_catalog.tests.fixtures import services

TARGET_SIZE = 100_000
MOST_OVERHEAD, LEAST_GAIN = 2, 5
PAGE = 25
CLIENTS = 8
_ROUNDS, _STOCK_EVERY, _WARM_UP = 30, 10, 40


@dataclasses.dataclass(frozen=True)
class Case:
    title: str
    body: dict
    #: The same filter for Glance's list, if it has one.
    stock: str | None = None
    path: str = "/v2/search"


def _listed(title, stock, **terms):
    tests = [{"term": {field: value}} for field, value in terms.items()]
    body = {
        "type": "image",
        "query": {"bool": {"filter": tests}},
        "sort": "created_at:desc",
        "size": PAGE,
    }
    return Case(title, body, f"/v2/images?limit={PAGE}&{stock}")


def counted(*names):
    return {name: {"terms": {"field": name}} for name in names}


CASES = [
    _listed("newest", ""),
    _listed("one format", "disk_format=vmdk", disk_format="vmdk"),
    _listed("one tag", "tag=golden", tags="golden"),
    _listed(
        "two properties",
        "os_distro=rhel&os_version=9.4",
        os_distro="rhel",
        os_version="9.4",
    ),
    Case("words", {"type": "image", "q": "ubuntu 22.04 postgres"}),
    Case("words, all types", {"q": "ubuntu 22.04 postgres"}),
    Case(
        "words, three aggregations",
        {
            "type": "image",
            "q": "debian",
            "aggs": counted("disk_format", "tags", "os_version"),
        },
    ),
]
OTHERS = [
    Case("complete `ubuntu 2`", {"q": "ubuntu 2"}, path="/v2/search/suggest"),
    Case("complete `hw_d`", {"q": "hw_d"}, path="/v2/search/suggest"),
    Case("correct `ubunut`", {"q": "ubunut"}, path="/v2/search/suggest"),
    Case("all facets", {"type": "image"}, path="/v2/search/facets"),
]


class Call:
    """One request, sent again and again over a kept connection."""

    def __init__(self, url, path, body=None, headers=None):
        netloc = urllib.parse.urlsplit(url).netloc
        self._connection = http.client.HTTPConnection(netloc, timeout=120)
        self._request = ("GET", path, body, headers or {})

    def with_body(self, body):
        """Send this JSON from now on, over the same connection."""
        method, path, _, headers = self._request
        self._request = (method, path, json.dumps(body), headers)
        return self

    def send(self):
        for last in (False, True):
            try:
                self._connection.request(*self._request)
                response = self._connection.getresponse()
                break
            except ConnectionError:
                # The server has closed an idle connection.
                self._connection.close()
                if last:
                    raise
        answer = response.read()
        if response.status != 200:
            sys.exit(f"{self._request[1]}: {response.status} {answer!r}")
        return answer

    def milliseconds(self):
        started = time.perf_counter()
        self.send()
        return (time.perf_counter() - started) * 1000


def as_user(node, who, path, body=None):
    token = {"X-Auth-Token": services.user(who).token}
    return Call(node.url, path, body and json.dumps(body), token)


@contextlib.contextmanager
def recorder(engine_url):
    """Yield a URL that stands for the engine, and the calls made to it."""
    calls = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            # An index's settings, which a worker does not read each time.
            self.send_answer(Call(engine_url, self.path).send())

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            kind = {"Content-Type": self.headers["Content-Type"]}
            calls.append(Call(engine_url, self.path, body, kind))
            self.send_answer(calls[-1].send())

        def send_answer(self, answer):
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(answer)

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", calls
        server.shutdown()


class Bench:
    def __init__(self, cloud, recorded_url, calls):
        self.ours = cloud.node
        self.stock = cloud.add_node(plugin=False)
        quiet = {"engine_url": recorded_url, "index_in_api": False}
        self.recording = cloud.add_node(conf={"catalog": quiet}, workers=1)
        self.calls = calls

    def measure(self, who, case, rounds=_ROUNDS):
        """Return the median milliseconds of each way to ask."""
        self.calls.clear()
        as_user(self.recording, who, case.path, case.body).send()
        ways = {
            "search": [as_user(self.ours, who, case.path, case.body)],
            "engine": list(self.calls),
            "pipeline": [as_user(self.ours, who, "/v2/info/import")],
        }
        if case.stock:
            ways["stock"] = [as_user(self.stock, who, case.stock)]
            hits = json.loads(ways["search"][0].send())["hits"]["hits"]
            listed = json.loads(ways["stock"][0].send())["images"]
            if {hit["_id"] for hit in hits} != {each["id"] for each in listed}:
                sys.exit(f"The answers for {case.title} differ.")
        times = {name: [] for name in ways}
        for turn in range(rounds):
            for name, calls in ways.items():
                if name != "stock" or turn % _STOCK_EVERY == 0:
                    times[name].append(sum(c.milliseconds() for c in calls))
        return {name: statistics.median(each) for name, each in times.items()}

    def warm_up(self):
        for case in CASES:
            for who in ("alice", "admin"):
                call = as_user(self.ours, who, case.path, case.body)
                for _ in range(_WARM_UP):
                    call.send()


def per_second(make_call, seconds=5):
    def client(call):
        done = 0
        while time.monotonic() < until:
            call.send()
            done += 1
        return done

    started = time.monotonic()
    until = started + seconds
    with futures.ThreadPoolExecutor(CLIENTS) as pool:
        done = sum(pool.map(client, [make_call() for _ in range(CLIENTS)]))
    return done / (time.monotonic() - started)


def row(*cells):
    shown = (f"{c:.1f}" if isinstance(c, float) else str(c) for c in cells)
    print(f"| {' | '.join(shown)} |", flush=True)


def report(bench):
    """Print the tables; return the cases that miss a target."""
    missed = []
    row(
        *("Caller", "Request", "Search", "Engine", "Pipeline"),
        f"Search / both (at most {MOST_OVERHEAD})",
        *("Glance", f"Glance / search (at least {LEAST_GAIN})"),
    )
    print("|---|---|" + "--:|" * 6)
    for who, role in (("alice", "member"), ("admin", "admin")):
        for case in CASES + OTHERS:
            took = bench.measure(who, case, _ROUNDS if case in CASES else 7)
            overhead = took["search"] / (took["engine"] + took["pipeline"])
            gain = took["stock"] / took["search"] if case.stock else ""
            row(
                *(role, case.title, took["search"], took["engine"]),
                *(took["pipeline"], overhead, took.get("stock", ""), gain),
            )
            slow = overhead > MOST_OVERHEAD or (gain and gain < LEAST_GAIN)
            if slow and case in CASES:
                missed.append(f"{role}, {case.title}")
    case = CASES[3]
    ours = per_second(
        lambda: as_user(bench.ours, "alice", case.path, case.body)
    )
    stock = per_second(lambda: as_user(bench.stock, "alice", case.stock))
    print(
        f"\n{CLIENTS} clients, member, {case.title}: {ours:.0f} searches a "
        f"second; Glance lists {stock:.1f} a second."
    )
    return missed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--images", type=int, default=TARGET_SIZE)
    parser.add_argument(
        "--engine", choices=services.ENGINES, default="elasticsearch8"
    )
    args = parser.parse_args()
    with (
        engines.Engine(args.engine, heap="2g", frugal=False) as engine,
        clouds.Cloud(
            engine=engine.start().url, prepare=False, start=False, workers=2
        ) as cloud,
        recorder(engine.url) as (recorded_url, calls),
    ):
        project = services.user("alice").project_id
        seed.seed(cloud.database.url, args.images, [project])
        cloud.manage(
            "db", "load_metadefs", f"{sys.prefix}/etc/glance/metadefs"
        )
        cloud.manage("catalog", "index", timeout=1800)
        cloud.node.start()
        bench = Bench(cloud, recorded_url, calls)
        bench.warm_up()
        print(f"{args.images:,} images, {args.engine}, median milliseconds\n")
        missed = report(bench)
    if missed and args.images == TARGET_SIZE:
        sys.exit(f"Missed: {'; '.join(missed)}.")


if __name__ == "__main__":
    main()
