"""Count the values of the caller's matches, and make suggestions of them."""

import collections
from collections.abc import Callable, Iterable
import dataclasses

from glance_catalog.jsontext import Json
from glance_catalog.search import access
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.loose import typos
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import schema

#: How many values are read to find phrases or spellings in.
SAMPLE = 100


@dataclasses.dataclass(frozen=True)
class Suggestion:
    kind: str
    text: str
    #: For a value, the field that has it.
    field: str | None = None


@dataclasses.dataclass(frozen=True)
class Lookup:
    """Counts the values of one slot, and makes suggestions of each."""

    slot: schema.Slot
    #: What a value, or the resource that has it, must be like.
    filter: clauses.Query
    size: int
    make: Callable[[str], Iterable[Suggestion]]
    #: Keeps out a resource's other values of the same field.
    include: str | None = None


def count(
    searcher: typos.Searcher, plan: Callable[[schema.Schema], Iterable[Lookup]]
) -> collections.Counter[Suggestion]:
    """Run each type's lookups; return the uses of each suggestion."""
    lookups, searches = [], []
    for reader, query in zip(
        searcher.readers, searcher.queries(None), strict=True
    ):
        for lookup in plan(reader.schema):
            if lookup.slot.doc_values:
                lookups.append(lookup)
                searches.append(_search(reader, query, lookup))
    counts: collections.Counter[Suggestion] = collections.Counter()
    for lookup, answer in zip(lookups, access.run(searches), strict=True):
        for bucket in nesting.buckets(answer["aggregations"]["values"]):
            for suggestion in set(lookup.make(bucket["key"])):
                counts[suggestion] += bucket["doc_count"]
    return counts


def _search(
    reader: access.IndexReader, query: clauses.Query, lookup: Lookup
) -> tuple[str, Json]:
    slot = lookup.slot
    options = {"include": lookup.include} if lookup.include else {}
    values = nesting.bucketed(
        slot, nesting.terms(slot, lookup.size, **options), {}
    )
    matching = builders.Builder(reader.schema).enter(slot, lookup.filter)
    only = [lookup.filter] if slot.nested else []
    return reader.search(
        clauses.filtered(query, [matching]),
        aggs={"values": nesting.over(slot, values, only)},
        track_total_hits=False,
    )
