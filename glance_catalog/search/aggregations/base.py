"""What all aggregations have in common.

Each type is asked on its own, since a field may be of another type in each,
or hidden in one. The answers are merged here as the engine merges shards.
"""

import abc
from collections.abc import Callable, Collection, Mapping, Sequence
import dataclasses
from typing import ClassVar

from glance_catalog.jsontext import Json
from glance_catalog.resources import fields
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts as request_parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import schema


@dataclasses.dataclass
class Allowance:
    """How many more of something a request may have."""

    what: str
    limit: int
    used: int = 0

    def take(self, count: int = 1) -> None:
        self.used += count
        if self.used > self.limit:
            raise request_parts.over_limit(self.what, self.limit)


def bucket_allowance() -> Allowance:
    return Allowance("buckets", limits.BUCKETS)


class Aggregation(abc.ABC):
    """One aggregation of a request, already checked."""

    #: The options that it takes.
    keys: ClassVar[Collection[str]] = ()
    has_buckets: ClassVar[bool] = True

    def __init__(
        self, kind: str, part: request_parts.Part, inner: "Group"
    ) -> None:
        self.kind = kind
        self.part = part
        self.inner = inner

    @abc.abstractmethod
    def request(self, builder: builders.Builder) -> list[Json]:
        """Return the engine's aggregations for one type."""

    @abc.abstractmethod
    def merge(self, answers: Sequence[list[Json]], left: Allowance) -> Json:
        """Return the result, given each type's answers to request()."""

    @property
    def fixed_buckets(self) -> int:
        """How many buckets it has; 1 if that depends on the data."""
        return int(self.has_buckets)

    def slot(
        self,
        builder: builders.Builder,
        wanted: str = "",
        usable: Callable[[schema.Slot], object] = bool,
    ) -> schema.Slot:
        """Return the slot of the field, which must be usable in some type."""
        name = self.part.field()
        slot = builder.schema.find(name)
        if slot and usable(slot):
            slot.require_doc_values(self.part.at("field"))
            return slot
        others = filter(None, (peer.find(name) for peer in builder.peers))
        if slot and not any(map(usable, others)):
            raise request_parts.invalid(self.part.at("field"), name, wanted)
        return schema.ABSENT

    def bucket(self, parts: Sequence[Json], left: Allowance) -> Json:
        """Merge what the types have in one bucket."""
        left.take()
        count = sum(part["doc_count"] for part in parts)
        return {"doc_count": count, **self.inner.merge(parts, left)}


def is_date(slot: schema.Slot) -> bool:
    return slot.kind == fields.DATE


def is_number(slot: schema.Slot) -> bool:
    return slot.number_key is not None


@dataclasses.dataclass(frozen=True)
class Group:
    """Sibling aggregations, by the names that the user gave them."""

    members: Mapping[str, Aggregation]

    @property
    def fixed_buckets(self) -> int:
        return sum(
            member.fixed_buckets * (1 + member.inner.fixed_buckets)
            for member in self.members.values()
        )

    def key(self, name: str, piece: int = 0) -> str:
        """Return the engine's name for a member; the user's never goes."""
        return f"a{list(self.members).index(name)}_{piece}"

    def request(self, builder: builders.Builder) -> Json:
        return {
            self.key(name, piece): request
            for name, member in self.members.items()
            for piece, request in enumerate(member.request(builder))
        }

    def answers(self, name: str, parts: Sequence[Json]) -> list[list[Json]]:
        keys = [self.key(name, piece) for piece in range(2)]
        return [[part[key] for key in keys if key in part] for part in parts]

    def merge(self, parts: Sequence[Json], left: Allowance) -> Json:
        return {
            name: member.merge(self.answers(name, parts), left)
            for name, member in self.members.items()
        }
