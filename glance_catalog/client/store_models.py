"""What the client returns about stores, and about filling or draining one."""

import dataclasses

from glance_catalog.compat import Self
from glance_catalog.jsontext import Json


@dataclasses.dataclass(frozen=True)
class StoreUsage:
    """What a store holds. A sole image is one that no other store has."""

    #: None stands for the locations that belong to no store.
    id: str | None
    enabled: bool
    images: int
    bytes: int
    sole_images: int
    sole_bytes: int

    @classmethod
    def from_json(cls, data: Json) -> Self:
        return cls(**{f.name: data[f.name] for f in dataclasses.fields(cls)})


@dataclasses.dataclass(frozen=True)
class ImageOutcome:
    """What is planned for one image, or what has become of it."""

    id: str
    name: str | None
    size: int
    #: A plan says copy, move, remove or stay. A run says copied, moved,
    #: removed, deleted or failed.
    result: str
    #: The store that the image is copied to, if it is.
    target: str | None = None
    reason: str | None = None


@dataclasses.dataclass(frozen=True)
class StoreReport:
    """The plan or the result of a fill or a drain."""

    images: tuple[ImageOutcome, ...]
    #: Names in the images' locations that are no store of the API node.
    unknown_stores: tuple[str, ...] = ()

    @property
    def failures(self) -> tuple[ImageOutcome, ...]:
        return tuple(one for one in self.images if one.result == "failed")


@dataclasses.dataclass(frozen=True)
class BatchProgress:
    """How far a fill or a drain has come. A failed image counts as done."""

    images: int
    total_images: int
    bytes: int
    total_bytes: int
    #: The images that have ended since the last report.
    ended: tuple[ImageOutcome, ...] = ()
