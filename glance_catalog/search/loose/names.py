"""Suggest the names that a loose search would show first."""

import collections
from collections.abc import Sequence

from glance_catalog.resources import fields
from glance_catalog.resources import image_names
from glance_catalog.search import access
from glance_catalog.search.hits import sorting
from glance_catalog.search.loose import order
from glance_catalog.search.query import clauses

#: How many of the best hits are read.
_SAMPLE = 200


def best(
    readers: Sequence[access.IndexReader],
    queries: Sequence[clauses.Query],
    limit: int,
) -> dict[str, int]:
    """Return the best names, one for each image, and how many have each."""
    named = [
        (reader, query, slot)
        for reader, query in zip(readers, queries, strict=True)
        if (slot := reader.schema.find("name"))
        and slot.kind in fields.STRINGS
        and slot.doc_values
        and not slot.nested
    ]
    keys = [*order.keys(sorting.read(None), True), sorting.Key("name", False)]
    hit_order = sorting.HitOrder(keys, [each[0].schema for each in named])
    answers = access.run(
        [
            reader.search(
                query,
                size=_SAMPLE,
                sort=hit_order.request(reader.schema),
                stored_fields="_none_",
                track_total_hits=False,
            )
            for reader, query, _ in named
        ]
    )
    hits = [
        hit_order.values(reader.doc_type, hit["sort"])
        for (reader, _, _), answer in zip(named, answers, strict=True)
        for hit in answer["hits"]["hits"]
    ]
    by_stem: dict[str, str] = {}
    for *_, name, _ in sorted(hits, key=hit_order.sort_key):
        if isinstance(name, str) and name:
            by_stem.setdefault(image_names.Name(name).stem() or name, name)
    names = list(by_stem.values())[:limit]
    counts: collections.Counter[str] = collections.Counter()
    searches = [
        reader.search(
            clauses.filtered(query, [{"terms": {slot.key: names}}]),
            aggs={"names": _counting(slot.key, limit)},
        )
        for reader, query, slot in (named if names else ())
    ]
    for answer in access.run(searches):
        for bucket in answer["aggregations"]["names"]["buckets"]:
            counts[bucket["key"]] += bucket["doc_count"]
    return {name: counts[name] for name in names if counts[name]}


def _counting(key: str, size: int) -> clauses.Query:
    # Few images are left, so numbering all the index's names would be waste.
    return {"terms": {"field": key, "size": size, "execution_hint": "map"}}
