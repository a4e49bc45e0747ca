"""Put conditions on fields, with their guards and scores, within a budget."""

from collections.abc import Callable, Iterable, Sequence
import dataclasses
from typing import Any, Protocol

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.resources import fields
from glance_catalog.resources import layout
from glance_catalog.resources import words
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import schema as schemas

#: What it adds that the text is the whole name.
_WHOLE_NAME = 100.0


@dataclasses.dataclass(frozen=True)
class WeightedField:
    """A field that a query searches, and what a match in it weighs."""

    slot: schemas.Slot
    weight: float = 1.0
    #: The name as it was given; None if it was a wildcard.
    name: str | None = None


class Join(Protocol):
    def __call__(
        self, builder: "Builder", kind: str, part: parts.Part
    ) -> clauses.Query:
        """Return the filter for a has_child or has_parent query."""


@dataclasses.dataclass
class Tally:
    """What a request's queries on one type have added up to."""

    #: Shared by all the types of the request.
    budget: cpu_budget.CpuBudget = dataclasses.field(
        default_factory=cpu_budget.CpuBudget
    )
    clauses: int = 0
    joins: int = 0
    #: The filters of post_filter by their repr(), each with its translation.
    ticks: dict[str, dict[str, Any]] = dataclasses.field(default_factory=dict)
    repeated_clauses: int = 0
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
            raise parts.over_limit("levels of queries", limits.DEPTH)
        return self.but(depth=self.depth + 1)

    def boosted(self, factor: float) -> "Builder":
        if self.boost * factor > limits.BOOST:
            raise parts.over_limit("boosts, multiplied", limits.BOOST)
        return self if factor == 1 else self.but(boost=self.boost * factor)

    def spend(self, count: int) -> None:
        self.tally.budget.check()
        self.tally.clauses += count
        if self.tally.clauses > limits.CLAUSES:
            raise parts.over_limit(
                "clauses (a word counts once for each field searched)",
                limits.CLAUSES,
            )

    def constant(self, query: clauses.Query) -> clauses.Query:
        self.spend(1)
        return clauses.scored(query, self.boost)

    def resolve(self, name: str, weight: float = 1.0) -> list[WeightedField]:
        """Return the slot of a name, if the type can have it."""
        slot = self.schema.find(name)
        if slot is None and self.schema.trusted:
            raise errors.Unavailable(
                "The search index lacks a field that decides access. The "
                "operator needs to run 'glance-manage catalog index'.",
                code=error_codes.INDEX_OUTDATED,
            )
        if slot is None:
            return []
        if not self.reaches(slot):
            wanted = "a field within the path of the nested query"
            raise parts.invalid("A field", name, wanted)
        return [WeightedField(slot, weight, name)]

    def resolve_all(
        self, pattern: str, weight: float = 1.0
    ) -> list[WeightedField]:
        """Like resolve(), for a name that may be a wildcard."""
        everything = pattern in schemas.ALL_FIELDS
        if "*" not in pattern and not everything:
            return self.resolve(pattern, weight)
        weights = fields.WEIGHTS if everything else {}
        return [
            WeightedField(slot, weight * weights.get(slot.name, 1))
            for slot in self.schema.expand(pattern)
            if self.reaches(slot)
            and (slot.kind in fields.STRINGS or not everything)
        ]

    def pool(
        self, weighted_fields: list[WeightedField]
    ) -> list[WeightedField]:
        """Return as few fields as find the same for any one term."""
        pooled = self.schema.layout.pooled
        inside = [
            weighted
            for weighted in weighted_fields
            if weighted.slot.key in pooled
        ]
        if (
            self.nested
            # The caller may not see one of them, or did not ask for it.
            or {weighted.slot.key for weighted in inside if not weighted.name}
            != pooled
            or len({weighted.weight for weighted in inside}) != 1
        ):
            return weighted_fields
        return [
            weighted
            for weighted in weighted_fields
            if weighted.slot.key not in pooled
        ] + [
            WeightedField(schemas.Slot("*", kind, key), inside[0].weight)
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
        self, weighted: WeightedField, condition: conditions.Condition
    ) -> clauses.Query | None:
        """Return a condition's scored query, for use within across()."""
        try:
            query = condition.query(weighted.slot)
        except conditions.Mismatch:
            if (
                weighted.name is None
                or self.lenient
                or self._fits(weighted, condition)
            ):
                self.spend(1)
                return None
            raise
        self.spend(clauses.count(query))
        if self.marking:
            self.tally.marks.append((weighted.slot, condition))
        return clauses.scored(query, self.boost * weighted.weight)

    def _fits(
        self, weighted: WeightedField, condition: conditions.Condition
    ) -> bool:
        """Tell whether the field takes the value in another type."""
        for peer in self.peers:
            if slot := peer.find(weighted.name or ""):
                try:
                    condition.query(slot)
                except conditions.Mismatch:
                    continue
                return True
        return False

    def across(
        self,
        weighted_fields: Iterable[WeightedField],
        make: Callable[[WeightedField], clauses.Query | None],
        tie_breaker: float = 0,
    ) -> clauses.Query:
        """Return the best of a query for each slot, each under its guard."""
        groups: dict[Any, tuple[schemas.Slot, list[clauses.Query]]] = {}
        for weighted in weighted_fields:
            if query := make(weighted):
                # One nested query serves all slots that have no guard.
                group = (
                    id(weighted)
                    if weighted.slot.guard
                    else weighted.slot.nested
                )
                groups.setdefault(group, (weighted.slot, []))[1].append(query)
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
        self,
        weighted_fields: Sequence[WeightedField],
        condition: conditions.Condition,
    ) -> clauses.Query:
        return self.across(
            weighted_fields, lambda weighted: self.test(weighted, condition)
        )

    def exists(self, name: str) -> clauses.Query:
        field = self.schema.layout.fields.get(name)
        is_object = field and field.kind in (fields.OBJECT, fields.NESTED)
        weighted_fields = [] if is_object else self.resolve_all(name)
        if not any(
            weighted.name and not weighted.slot.is_custom
            for weighted in weighted_fields
        ):
            # It may be an object, which exists if anything in it does.
            if not self.schema.layout.is_flat:
                weighted_fields += self.resolve_all(f"{name}.*")
            if name == schemas.PROPERTIES and self.schema.lists_pairs:
                weighted_fields += self.resolve("properties.name")
        plain = [
            dataclasses.replace(weighted, weight=1.0)
            for weighted in weighted_fields
        ]
        return self.where(plain, conditions.Exists())

    def favour_whole_name(
        self,
        weighted_fields: Sequence[WeightedField],
        text: str,
        query: clauses.Query,
    ) -> clauses.Query:
        """Rank first the matches whose name is the text and nothing more."""
        for weighted in weighted_fields:
            if (
                weighted.slot.name == "name"
                and weighted.slot.kind in fields.WORDED
            ):
                if weighted.slot.nested:
                    continue
                self.spend(1)
                phrase = " ".join(words.split(text))
                same = {"term": {weighted.slot.key + layout.PHRASE: phrase}}
                bonus = clauses.scored(same, self.boost * _WHOLE_NAME)
                return {"bool": {"must": [query], "should": [bonus]}}
        return query
