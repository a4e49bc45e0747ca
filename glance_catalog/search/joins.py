"""has_child and has_parent: search the other type first, then filter on ids.

The inner search runs under the other type's own access filter.
"""

from collections.abc import Iterator, Sequence
import dataclasses
from typing import Any

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import jsontext
from glance_catalog.engine import stamps
from glance_catalog.resources import base
from glance_catalog.resources import fields
from glance_catalog.resources import registry
from glance_catalog.search import access
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.search.query import schema


def are_in(body: Any) -> bool:
    """Tell whether a request may have a join, wherever it takes a query."""
    found = jsontext.walk(body, limits.JSON_DEPTH)
    return any(key in ("has_child", "has_parent") for key in found)


def builders_for(
    catalog: access.Catalog, readers: Sequence[access.IndexReader]
) -> list[builders.Builder]:
    """Return the builder of a request's queries for each of its types."""
    peers = [reader.schema for reader in readers]
    shared = cpu_budget.CpuBudget()
    return [
        builders.Builder(peer, peers, _Join(catalog), builders.Tally(shared))
        for peer in peers
    ]


@dataclasses.dataclass(frozen=True)
class _Join:
    catalog: access.Catalog

    def __call__(
        self, builder: builders.Builder, kind: str, part: parts.Part
    ) -> clauses.Query:
        builder.tally.joins += 1
        if builder.tally.joins > limits.JOINS:
            raise parts.over_limit("joins", limits.JOINS)
        key = part.either("type", f"{kind.removeprefix('has_')}_type")
        name = part.field(key)
        others = list(registry.resolve([name]).values())
        related = [
            peer
            for peer in builder.peers
            if len(others) == 1 and _related(kind, peer.view.plugin, others[0])
        ]
        if not related and not part.boolean("ignore_unmapped", False):
            role = "a child" if kind == "has_child" else "the parent"
            wanted = f"the name of {role} of a type that is searched"
            raise parts.invalid(part.at(key), name, wanted)
        if builder.schema not in related:
            return clauses.NOTHING
        other = self.catalog.open(others[0])
        inner = builder.but(
            schema=other.schema, peers=[other.schema], marking=False
        )
        query = query_dsl.translate(
            inner, part.at("query"), part.required("query")
        )
        if kind == "has_parent":
            ids = [key for key, _ in _values(other, query, stamps.ID)]
            return _among(_link(builder.schema), ids)
        least = part.integer("min_children", 1, 1, 2**31)
        most = part.integer("max_children", 2**31, least, 2**31)
        counted = _values(other, query, _link(other.schema))
        ids = [key for key, count in counted if least <= count <= most]
        return _among(stamps.ID, ids)


def _related(kind: str, mine: base.IndexBase, other: base.IndexBase) -> bool:
    child, parent = (other, mine) if kind == "has_child" else (mine, other)
    return registry.parent_of(child) is parent


def _link(child: schema.Schema) -> str:
    """Return the key of the parent's id, if the caller may see that."""
    slot = child.find(child.view.plugin.get_parent_id_field() or "")
    if slot is None or slot.is_custom:
        return schema.ABSENT.key
    if slot.nested:
        raise errors.Unavailable(
            "The field that holds the parent's id must not be nested.",
            code=error_codes.TYPE_FAULTY,
        )
    return slot.key


def _among(key: str, ids: Sequence[str]) -> clauses.Query:
    return clauses.any_of(access.among(key, ids))


def _values(
    reader: access.IndexReader, query: clauses.Query, key: str
) -> Iterator[tuple[str, int]]:
    slot = schema.Slot("", fields.KEYWORD, key)
    for seen, counted in enumerate(reader.values(query, slot), 1):
        if seen > limits.JOINED_IDS:
            raise parts.over_limit("matches in a join", limits.JOINED_IDS)
        yield counted
