"""The state of one import, as recorded, and the moves between states."""

import dataclasses
import datetime
import time
from typing import Any

from glance_catalog.importing import request

WAITING = "waiting"
READING = "reading"
WRITING = "writing"
RUNNING = "running"
SUCCEEDED = "succeeded"
FAILED = "failed"
CANCELLED = "cancelled"

# Of the record. Release 1.0 wrote 1, and has no source and no cancel.
REVISION = 2
_NEWER_FIELDS = ("revision", "source")


@dataclasses.dataclass(frozen=True)
class Source:
    """How much of the file, as it is published, has been read."""

    state: str = WAITING
    bytes: int = 0
    total: int | None = None


@dataclasses.dataclass
class Store:
    id: str
    state: str = WAITING
    bytes: int = 0
    started_at: float | None = None
    finished_at: float | None = None
    reason: str | None = None
    # Sealed as Glance seals it.
    url: str | None = None
    metadata: dict[str, Any] = dataclasses.field(default_factory=dict)
    # Whether the image has had the location. It is recorded a step later.
    published: bool = False
    notified: list[str] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        # Sent, or waiting to be. Not recorded, so that the worker who takes
        # over sends what a dead one could not.
        self.announced = set(self.notified)
        # This worker has written or seen the data, and not tried to list it.
        self.is_fresh = False

    @property
    def unfinished(self) -> bool:
        return self.state in (WAITING, WRITING)

    def end(self, state: str, reason: str | None = None) -> None:
        self.state, self.reason, self.finished_at = state, reason, time.time()


@dataclasses.dataclass
class Job:
    task_id: str
    image_id: str
    method: str
    strict: bool
    stores: list[Store]
    started_at: float = dataclasses.field(default_factory=time.time)
    updated_at: float = dataclasses.field(default_factory=time.time)
    finished_at: float | None = None
    reason: str | None = None
    total: int | None = None
    # The image's columns that describe the data being imported.
    columns: dict[str, Any] = dataclasses.field(default_factory=dict)
    # What to put back if the import fails.
    earlier_columns: dict[str, Any] = dataclasses.field(default_factory=dict)
    earlier_properties: dict[str, str | None] = dataclasses.field(
        default_factory=dict
    )
    # Added after release 1.0; see dump().
    revision: int = 1
    source: Source | None = None

    def dump(self) -> dict[str, Any]:
        """Return the record, in a form that release 1.0 can load too.

        It refuses unknown keys, but carries along whatever a store's list of
        notifications holds. So newer fields go into an object there.
        """
        document = dataclasses.asdict(self)
        newer = {name: document.pop(name) for name in _NEWER_FIELDS}
        document["stores"][0]["notified"].insert(0, newer)
        return document

    @classmethod
    def load(cls, document: dict[str, Any]) -> "Job":
        first, *others = document["stores"]
        events, newer = first["notified"], {}
        if events and isinstance(events[0], dict):
            newer, *events = events
        stores = [{**first, "notified": events}, *others]
        source = newer.get("source")
        return cls(
            **{**document, "stores": [Store(**store) for store in stores]},
            source=Source(**source) if source else None,
            revision=newer.get("revision", 1),
        )

    def having(self, *states: str) -> list[Store]:
        return [store for store in self.stores if store.state in states]

    @property
    def verdict(self) -> str:
        """Return how the import ends, or RUNNING while that is open."""
        if self.having(CANCELLED) or (self.strict and self.having(FAILED)):
            return FAILED
        if self.having(WAITING, WRITING):
            return RUNNING
        return SUCCEEDED if self.having(SUCCEEDED) else FAILED

    @property
    def usable(self) -> bool:
        """Whether the data is there to stay, so the image may be active."""
        if self.strict:
            return self.verdict == SUCCEEDED
        return bool(self.having(SUCCEEDED))

    @property
    def is_copy(self) -> bool:
        return self.method == request.COPY

    @property
    def is_staged(self) -> bool:
        return self.method == request.STAGED

    def abort(self, reason: str) -> None:
        """Fail the unfinished stores, for a cause that they all share."""
        for store in self.having(WAITING, WRITING):
            store.end(FAILED, reason)
            self.reason = self.reason or reason

    def cancel(self, reason: str) -> None:
        """Give up the stores that have not failed, finished or not."""
        for store in self.having(WAITING, WRITING, SUCCEEDED):
            store.end(CANCELLED, reason)
        self.reason = self.reason or reason

    def settle(self) -> None:
        """Draw the consequences of a verdict of failure."""
        failed = self.having(FAILED)
        if failed and self.verdict == FAILED:
            self.reason = self.reason or self.failures()
            self.cancel(f"The import failed in store '{failed[0].id}'.")

    def failures(self) -> str:
        return " ".join(
            f"Store '{store.id}': {store.reason}"
            for store in self.having(FAILED)
        )

    def view(self) -> dict[str, Any]:
        """Return what the image's owner is shown."""
        state = RUNNING if self.finished_at is None else self.verdict
        source = dataclasses.asdict(self.source) if self.source else None
        if source and source["state"] != SUCCEEDED and self.verdict == FAILED:
            source["state"] = FAILED
        return {
            "image_id": self.image_id,
            "task_id": self.task_id,
            "method": self.method,
            "state": state,
            "all_stores_must_succeed": self.strict,
            "reason": self.reason if state == FAILED else None,
            "started_at": _moment(self.started_at),
            "updated_at": _moment(self.updated_at),
            "finished_at": _moment(self.finished_at),
            **({"source": source} if self.revision > 1 else {}),
            "stores": [
                {
                    "id": store.id,
                    "state": store.state,
                    "bytes": store.bytes,
                    "total": self.total,
                    "started_at": _moment(store.started_at),
                    "finished_at": _moment(store.finished_at),
                    "reason": store.reason,
                }
                for store in self.stores
            ],
        }


def _moment(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    moment = datetime.datetime.fromtimestamp(seconds, datetime.timezone.utc)
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")
