"""The answers that the client returns."""

from collections.abc import Mapping
import dataclasses
import datetime
from typing import Any

from glance_catalog import compat
from glance_catalog.compat import Self
from glance_catalog.jsontext import Json


@dataclasses.dataclass(frozen=True)
class Builds:
    """The builds that a hit stands for; ``key`` is for ``builds_of``."""

    count: int
    key: str


@dataclasses.dataclass(frozen=True)
class Hit:
    """One resource that a search found."""

    id: str
    type: str
    score: float | None
    source: Json
    highlight: Mapping[str, list[str]]
    #: The values to give as ``search_after`` for the hits after this one.
    sort: tuple[Any, ...] = ()
    #: Set by a search with ``latest``.
    builds: Builds | None = None

    @classmethod
    def from_json(cls, data: Json) -> Self:
        builds = data.get("builds")
        return cls(
            id=data["_id"],
            type=data["_type"],
            score=data.get("_score"),
            source=data.get("_source", {}),
            highlight=data.get("highlight", {}),
            sort=tuple(data.get("sort", ())),
            builds=Builds(builds["count"], builds["key"]) if builds else None,
        )


@dataclasses.dataclass(frozen=True)
class Results:
    """One page of hits; ``total`` counts those of every page."""

    total: int
    hits: tuple[Hit, ...]
    aggregations: Json
    #: The text that a loose search used, if the given one had no hits.
    corrected: str | None = None
    suggestions: tuple["Suggestion", ...] = ()

    @classmethod
    def from_json(cls, data: Json) -> Self:
        return cls(
            total=data["hits"]["total"],
            hits=tuple(map(Hit.from_json, data["hits"]["hits"])),
            aggregations=data.get("aggregations", {}),
            corrected=data.get("corrected"),
            suggestions=tuple(
                map(Suggestion.from_json, data.get("suggestions", ()))
            ),
        )


@dataclasses.dataclass(frozen=True)
class Facet:
    """A field, and how many resources have each of its values."""

    name: str
    type: str
    counts: Mapping[Any, int]
    #: Whether it is a custom property.
    custom: bool = False

    @classmethod
    def from_json(cls, data: Json) -> Self:
        counts = {
            option.get("key_as_string", option["key"]): option["doc_count"]
            for option in data.get("options", ())
        }
        return cls(
            name=data["name"],
            type=data["type"],
            counts=counts,
            custom=data.get("custom", False),
        )


@dataclasses.dataclass(frozen=True)
class Suggestion:
    """A completion or a correction of what was typed."""

    text: str
    kind: str
    count: int
    field: str | None

    @classmethod
    def from_json(cls, data: Json) -> Self:
        return cls(
            text=data["text"],
            kind=data["kind"],
            count=data["count"],
            field=data.get("field"),
        )


@dataclasses.dataclass(frozen=True)
class SourceProgress:
    """How much of an import's file, as it is published, has been read."""

    state: str
    bytes: int
    total: int | None

    @classmethod
    def from_json(cls, data: Json) -> Self:
        return cls(
            state=data["state"], bytes=data["bytes"], total=data["total"]
        )


@dataclasses.dataclass(frozen=True)
class StoreProgress:
    """How far an import has come in one store."""

    id: str
    state: str
    bytes: int
    total: int | None
    started_at: datetime.datetime | None
    finished_at: datetime.datetime | None
    reason: str | None

    @classmethod
    def from_json(cls, data: Json) -> Self:
        return cls(
            id=data["id"],
            state=data["state"],
            bytes=data["bytes"],
            total=data["total"],
            started_at=_time(data["started_at"]),
            finished_at=_time(data["finished_at"]),
            reason=data["reason"],
        )


@dataclasses.dataclass(frozen=True)
class Progress:
    """The state of an image's latest import."""

    image_id: str
    task_id: str
    method: str
    state: str
    all_stores_must_succeed: bool
    reason: str | None
    started_at: datetime.datetime
    updated_at: datetime.datetime
    finished_at: datetime.datetime | None
    stores: tuple[StoreProgress, ...]
    source: SourceProgress | None = None

    @classmethod
    def from_json(cls, data: Json) -> Self:
        source = data.get("source")
        return cls(
            image_id=data["image_id"],
            task_id=data["task_id"],
            method=data["method"],
            state=data["state"],
            all_stores_must_succeed=data["all_stores_must_succeed"],
            reason=data["reason"],
            started_at=compat.fromisoformat(data["started_at"]),
            updated_at=compat.fromisoformat(data["updated_at"]),
            finished_at=_time(data["finished_at"]),
            stores=tuple(map(StoreProgress.from_json, data["stores"])),
            source=SourceProgress.from_json(source) if source else None,
        )

    @property
    def failures(self) -> dict[str, str]:
        """The reason of each store that failed."""
        return {
            store.id: store.reason or "no reason was given"
            for store in self.stores
            if store.state == "failed"
        }


def _time(text: str | None) -> datetime.datetime | None:
    return compat.fromisoformat(text) if text else None
