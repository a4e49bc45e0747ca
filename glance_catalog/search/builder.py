"""Put conditions on fields, with their guards and scores, within a budget."""

from collections.abc import Callable, Iterable, Sequence
import dataclasses
from typing import Any, Protocol

from glance_catalog import errors
from glance_catalog.resources import fields
from glance_catalog.resources import layout
from glance_catalog.resources import words
from glance_catalog.search import clauses
from glance_catalog.search import conditions
from glance_catalog.search import effort as efforts
from glance_catalog.search import limits
from glance_catalog.search import reading
from glance_catalog.search import schema as schemas

#: What it adds that the text is the whole name.
_WHOLE_NAME = 100.0


@dataclasses.dataclass(frozen=True)
class Aim:
    """A slot that a query is aimed at."""

    slot: schemas.Slot
    weight: float = 1.0
    #: The name as it was given; None if it was a wildcard.
    name: str | None = None


class Join(Protocol):
    def __call__(
        self, builder: "Builder", kind: str, part: reading.Part
    ) -> clauses.Query:
        """Return the filter for a has_child or has_parent query."""


@dataclasses.dataclass
class Tally:
    """What a request's queries on one type have added up to."""

    #: Shared by all the types of the request.
    effort: efforts.Effort = dataclasses.field(default_factory=efforts.Effort)
    clauses: int = 0
    joins: int = 0
    #: The conditions that a hit may have met, for highlighting.
    marks: list[tuple[schemas.Slot, conditions.Condition]] = dataclasses.field(
        default_factory=list
    )


@dataclasses.dataclass(frozen=True)
class Builder:
    """Stands for one place in a query on one type."""

    schema: schemas.Schema
    #: Those of all the types in the request.
    peers: Sequence[schemas.Schema] = ()
    join: Join | None = None
    tally: Tally = dataclasses.field(default_factory=Tally)
    #: The key of the nested documents that are being tested, if any.
    nested: str = ""
    depth: int = 0
    boost: float = 1.0
    #: False where a match does not explain a hit, as under must_not.
    marking: bool = True
    #: Whether a value that does not fit a field just matches nothing.
    lenient: bool = False

    def but(self, **changes: Any) -> "Builder":
        return dataclasses.replace(self, **changes)

    def deeper(self) -> "Builder":
        if self.depth >= limits.DEPTH:
            raise reading.over_limit("levels of queries", limits.DEPTH)
        return self.but(depth=self.depth + 1)

    def boosted(self, factor: float) -> "Builder":
        if self.boost * factor > limits.BOOST:
            raise reading.over_limit("boosts, multiplied", limits.BOOST)
        return self if factor == 1 else self.but(boost=self.boost * factor)

    def spend(self, count: int) -> None:
        self.tally.effort.check()
        self.tally.clauses += count
        if self.tally.clauses > limits.CLAUSES:
            raise reading.over_limit(
                "clauses (a word counts once for each field searched)",
                limits.CLAUSES,
            )

    def constant(self, query: clauses.Query) -> clauses.Query:
        self.spend(1)
        return clauses.scored(query, self.boost)

    def aim(self, name: str, weight: float = 1.0) -> list[Aim]:
        """Return the slot of a name, if the type can have it."""
        slot = self.schema.find(name)
        if slot is None and self.schema.trusted:
            raise errors.Unavailable(
                "The search index lacks a field that decides access. The "
                "operator needs to run 'glance-manage catalog index'.",
                code="catalog.index.outdated",
            )
        if slot is None:
            return []
        if not self.reaches(slot):
            wanted = "a field within the path of the nested query"
            raise reading.invalid("A field", name, wanted)
        return [Aim(slot, weight, name)]

    def aim_all(self, pattern: str, weight: float = 1.0) -> list[Aim]:
        """Like aim(), for a name that may be a wildcard."""
        everything = pattern in schemas.ALL_FIELDS
        if "*" not in pattern and not everything:
            return self.aim(pattern, weight)
        weights = fields.WEIGHTS if everything else {}
        return [
            Aim(slot, weight * weights.get(slot.name, 1))
            for slot in self.schema.expand(pattern)
            if self.reaches(slot)
            and (slot.kind in fields.STRINGS or not everything)
        ]

    def pool(self, aims: list[Aim]) -> list[Aim]:
        """Return as few aims as find the same for any one term."""
        pooled = self.schema.layout.pooled
        inside = [aim for aim in aims if aim.slot.key in pooled]
        if (
            self.nested
            # The caller may not see one of them, or did not ask for it.
            or {aim.slot.key for aim in inside if not aim.name} != pooled
            or len({aim.weight for aim in inside}) != 1
        ):
            return aims
        return [aim for aim in aims if aim.slot.key not in pooled] + [
            Aim(schemas.Slot("*", kind, key), inside[0].weight)
            for kind, key in (
                (fields.KEYWORD, layout.POOLED_TERMS),
                (fields.LABEL, layout.POOLED_TEXT),
            )
        ]

    def reaches(self, slot: schemas.Slot) -> bool:
        return not self.nested or f"{slot.nested}.".startswith(
            f"{self.nested}."
        )

    def test(
        self, aim: Aim, condition: conditions.Condition
    ) -> clauses.Query | None:
        """Return a condition's scored query, for use within across()."""
        try:
            query = condition.query(aim.slot)
        except conditions.Mismatch:
            if aim.name is None or self.lenient or self._fits(aim, condition):
                self.spend(1)
                return None
            raise
        self.spend(clauses.count(query))
        if self.marking:
            self.tally.marks.append((aim.slot, condition))
        return clauses.scored(query, self.boost * aim.weight)

    def _fits(self, aim: Aim, condition: conditions.Condition) -> bool:
        """Tell whether the field takes the value in another type."""
        for peer in self.peers:
            if slot := peer.find(aim.name or ""):
                try:
                    condition.query(slot)
                except conditions.Mismatch:
                    continue
                return True
        return False

    def across(
        self,
        aims: Iterable[Aim],
        make: Callable[[Aim], clauses.Query | None],
        tie_breaker: float = 0,
    ) -> clauses.Query:
        """Return the best of a query for each slot, each under its guard."""
        groups: dict[Any, tuple[schemas.Slot, list[clauses.Query]]] = {}
        for aim in aims:
            if query := make(aim):
                # One nested query serves all slots that have no guard.
                group = id(aim) if aim.slot.guard else aim.slot.nested
                groups.setdefault(group, (aim.slot, []))[1].append(query)
        if not groups:
            self.spend(1)
        return clauses.best_of(
            [
                self.enter(slot, clauses.best_of(queries, tie_breaker))
                for slot, queries in groups.values()
            ],
            tie_breaker,
        )

    def enter(
        self, slot: schemas.Slot, query: clauses.Query, mode: str = "max"
    ) -> clauses.Query:
        """Apply a query to those nested documents that a slot stands for."""
        self.spend(sum(map(clauses.count, slot.guard)))
        query = clauses.filtered(query, slot.guard)
        if slot.nested == self.nested:
            return query
        return clauses.nested(slot.nested, query, mode)

    def where(
        self, aims: Sequence[Aim], condition: conditions.Condition
    ) -> clauses.Query:
        return self.across(aims, lambda aim: self.test(aim, condition))

    def exists(self, name: str) -> clauses.Query:
        field = self.schema.layout.fields.get(name)
        is_object = field and field.kind in (fields.OBJECT, fields.NESTED)
        aims = [] if is_object else self.aim_all(name)
        if not any(aim.name and not aim.slot.is_custom for aim in aims):
            # It may be an object, which exists if anything in it does.
            if not self.schema.layout.is_flat:
                aims += self.aim_all(f"{name}.*")
            if name == schemas.PROPERTIES and self.schema.lists_pairs:
                aims += self.aim("properties.name")
        plain = [dataclasses.replace(aim, weight=1.0) for aim in aims]
        return self.where(plain, conditions.Exists())

    def favour_whole_name(
        self, aims: Sequence[Aim], text: str, query: clauses.Query
    ) -> clauses.Query:
        """Rank first the matches whose name is the text and nothing more."""
        for aim in aims:
            if aim.slot.name == "name" and aim.slot.kind in fields.WORDED:
                if aim.slot.nested:
                    continue
                self.spend(1)
                phrase = " ".join(words.split(text))
                same = {"term": {aim.slot.key + layout.PHRASE: phrase}}
                bonus = clauses.scored(same, self.boost * _WHOLE_NAME)
                return {"bool": {"must": [query], "should": [bonus]}}
        return query
