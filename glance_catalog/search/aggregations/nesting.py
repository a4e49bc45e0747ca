"""Ask the engine to count the values of a slot, by resource.

Values may lie in nested documents. The aggregation then goes into those that
the slot's guard selects, and each bucket comes back out to count resources.
"""

from collections.abc import Sequence
from typing import Any

from glance_catalog.jsontext import Json
from glance_catalog.search.query import clauses
from glance_catalog.search.query import schema

INSIDE = "inside"
OUTSIDE = "outside"


def over(
    slot: schema.Slot,
    aggregation: Json,
    only: Sequence[clauses.Query] = (),
) -> Json:
    """Run an aggregation where a slot's values are, and only there."""
    if slot.guard or only:
        selected = clauses.all_of([*slot.guard, *only])
        aggregation = {"filter": selected, "aggs": {INSIDE: aggregation}}
    if not slot.nested:
        return aggregation
    return {"nested": {"path": slot.nested}, "aggs": {INSIDE: aggregation}}


def bucketed(slot: schema.Slot, aggregation: Json, children: Json) -> Json:
    """Give each bucket its resources, and aggregations of those."""
    inner = {"aggs": children} if children else {}
    if slot.nested and (children or not slot.once):
        inner = {"aggs": {OUTSIDE: {"reverse_nested": {}, **inner}}}
    return aggregation | inner


def count_key(slot: schema.Slot) -> str:
    """Return the name by which to order buckets by their resources."""
    return OUTSIDE if slot.nested and not slot.once else "_count"


def terms(slot: schema.Slot, size: int, **options: Any) -> Json:
    """Return the aggregation of a slot's most common values."""
    order = [{count_key(slot): "desc"}, {"_key": "asc"}]
    return {
        "terms": {"field": slot.key, "size": size, "order": order, **options}
    }


def result(answer: Json) -> Json:
    """Undo over()."""
    while INSIDE in answer:
        answer = answer[INSIDE]
    return answer


def buckets(answer: Json) -> list[Json]:
    """Undo over() and bucketed()."""
    return [
        bucket | bucket.get(OUTSIDE, {})
        for bucket in result(answer)["buckets"]
    ]
