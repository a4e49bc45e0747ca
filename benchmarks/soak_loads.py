"""The requests of soak.py. Each function is one round of one kind of user."""

from collections.abc import Callable
import dataclasses
import functools
import random

from keystoneauth1 import exceptions

from glance_catalog import client
from glance_catalog.tests.fixtures import callers
from glance_catalog.tests.fixtures import waiting
from glance_catalog.tests.fixtures.clients import sessions
from glance_catalog.tests.fixtures.importing import download_case
from glance_catalog.tests.fixtures.importing import mirrors
from glance_catalog.tests.fixtures.importing import random_imports

#: What a round raises when the cloud has failed it.
FAILURES = (
    AssertionError,
    OSError,
    client.ClientError,
    exceptions.ClientException,
)

_WORDS = ("ubuntu", "debian", "rocky", "web", "gpu", "postgres", "ubunut")
_TYPED = ("ubuntu2204", "jammy gpu", "ubunto 24", "win 2019", "rocky -web 9")
_log_in = functools.cache(sessions.log_in)


@dataclasses.dataclass(frozen=True)
class Round:
    caller: callers.Caller
    pick: random.Random
    mirror: mirrors.Mirror

    def begin(self, image_id: str, method: dict[str, object]) -> None:
        body = {"method": method, "all_stores": True}
        self.caller.ok("POST", f"/v2/images/{image_id}/import", json=body)

    def finish(self, image_id: str, expected: str, reason: str = "") -> None:
        """Wait for the import's end, check it, and delete the image."""
        path = f"/v2/images/{image_id}"
        waiting.wait_for(
            lambda: self.caller.ok("GET", f"{path}/import")["finished_at"]
        )
        told = self.caller.ok("GET", f"{path}/import")
        self.caller.ok("DELETE", path)
        if told["state"] != expected or reason not in (told["reason"] or ""):
            raise AssertionError(f"{told['state']}: {told['reason']}")


def listing(this: Round) -> None:
    pick = this.pick
    word = pick.choice(_WORDS)
    query = pick.choice(
        [
            {"limit": pick.choice([25, 200])},
            {"name": f"like:*{word}*{pick.randrange(99)}*"},
            {"name": f"regex:{word}.*{pick.randrange(999)}"},
            {"os_distro": f"in:{word},fedora", "with_count": "true"},
            {"image_type": "exists:false", "os_distro": "exists:true"},
            {"os_distro": f"regex:^{word}|{pick.randrange(999)}"},
            {"tag": f"regex:{word}|{pick.randrange(999)}"},
            {"os_distro": word, "sort": "properties.os_version:desc"},
        ]
    )
    this.caller.ok("GET", "/v2/images", params=query)


def search(this: Round) -> None:
    pick = this.pick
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
    this.caller.ok("GET", f"/v2/search{path}", params=query)


def loose_search(this: Round) -> None:
    """Search as the dashboard does after one keystroke."""
    text = this.pick.choice(_TYPED)
    query = {"q": text[: this.pick.randint(1, len(text))], "loose": "true"}
    folded = {**query, "latest": "true", "suggest": "true", "type": "image"}
    hits = this.caller.ok("GET", "/v2/search", params=folded)["hits"]["hits"]
    if hits and this.pick.random() < 0.2:
        builds = {**query, "builds_of": hits[0]["builds"]["key"]}
        this.caller.ok("GET", "/v2/search", params=builds)


def write(this: Round) -> None:
    caller, pick = this.caller, this.pick
    image_id = caller.create_image(name=f"soak {pick.random()}")["id"]
    caller.update_image(image_id, **{f"key{pick.random()}": "value"})
    caller.ok("PUT", f"/v2/images/{image_id}/tags/{pick.choice(_WORDS)}")
    if pick.random() < 0.8:
        caller.ok("DELETE", f"/v2/images/{image_id}")


def staged_import(this: Round) -> None:
    image_id = this.caller.create_image(name="imported")["id"]
    this.caller.stage(image_id, this.pick.randbytes(4 << 20))
    this.begin(image_id, download_case.direct())
    this.finish(image_id, "succeeded")


def download(this: Round) -> None:
    """Import a packed file by its digest, which is sometimes wrong."""
    image_id = this.caller.create_image(name="downloaded")["id"]
    method = random_imports.vendor_download(this.mirror, this.pick)
    end = ("succeeded", "")
    if this.pick.random() < 0.2:
        method["checksum"] = download_case.digest(b"another file")
        end = ("failed", "digest")
    this.begin(image_id, method)
    this.finish(image_id, *end)


def cancel(this: Round) -> None:
    """Cancel a download whose source has fallen silent."""
    image_id = this.caller.create_image(name="cancelled")["id"]
    method = random_imports.vendor_download(
        this.mirror, this.pick, hold_at=40_000
    )
    this.begin(image_id, method)
    this.caller.ok("DELETE", f"/v2/images/{image_id}/import")
    this.finish(image_id, "failed", "cancelled")


def fill_and_drain(this: Round) -> None:
    """Copy two uploads to a second store, and move them on to a third."""
    caller, data = this.caller, this.pick.randbytes(1 << 20)
    batch = {"batch": str(this.pick.random())}
    ids = [caller.create_image(data, **batch)["id"] for _ in range(2)]
    catalog = client.Client(_log_in("admin"), image_endpoint=caller.url)
    try:
        reports = (
            catalog.fill_store("cheap", batch),
            catalog.drain_store("cheap", batch, to="reliable"),
        )
        results = [one.result for each in reports for one in each.images]
        held = {caller.image(image_id)["stores"] for image_id in ids}
    finally:
        for image_id in ids:
            caller.ok("DELETE", f"/v2/images/{image_id}")
    if (results, held) != (["copied"] * 2 + ["moved"] * 2, {"fast,reliable"}):
        raise AssertionError(f"{held} after {reports}")


@dataclasses.dataclass(frozen=True)
class Load:
    """Runs in a thread of its own, with a pause between its rounds."""

    work: Callable[[Round], None]
    pause: float
    users: tuple[str, ...] = ("alice", "bob", "admin")


LOADS = (
    Load(listing, 0.1),
    Load(search, 0.2),
    Load(loose_search, 0.2),
    Load(write, 0.5),
    Load(staged_import, 3.0),
    Load(download, 3.0),
    Load(cancel, 5.0),
    Load(fill_and_drain, 10.0, ("admin",)),
)
