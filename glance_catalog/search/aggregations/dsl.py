"""The aggregations that a request may have. No other reaches the engine."""

from typing import Any

from glance_catalog import errors
from glance_catalog.search.aggregations import base
from glance_catalog.search.aggregations import buckets
from glance_catalog.search.aggregations import metrics
from glance_catalog.search.aggregations import terms
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts

KINDS: dict[str, type[base.Aggregation]] = {
    "terms": terms.Terms,
    "range": buckets.Range,
    "date_range": buckets.Range,
    "histogram": buckets.Histogram,
    "date_histogram": buckets.DateHistogram,
    "filter": buckets.Filter,
    "filters": buckets.Filters,
    "missing": buckets.Missing,
    "cardinality": metrics.Cardinality,
    "value_count": metrics.ValueCount,
    **dict.fromkeys(("min", "max", "avg", "sum", "stats"), metrics.Statistic),
}
KEYS = ("aggs", "aggregations")
#: Keys of a bucket, which an aggregation inside it would overwrite.
_TAKEN = ("doc_count", "key", "key_as_string", "from", "to")


def read(body: parts.Part) -> base.Group:
    left = base.Allowance("aggregations", limits.AGGREGATIONS)
    group = _group(body, left, 0)
    # The engine would build them all, even the empty ones, before it counts.
    base.bucket_allowance().take(group.fixed_buckets)
    return group


def _group(outer: parts.Part, left: base.Allowance, depth: int) -> base.Group:
    key = outer.either(*KEYS)
    given = outer.get(key) if outer.has(key) else {}
    if not isinstance(given, dict):
        raise parts.invalid(outer.at(key), given, "an object")
    if given and depth >= limits.AGGREGATION_DEPTH:
        raise parts.over_limit(
            "levels of aggregations", limits.AGGREGATION_DEPTH
        )
    if depth and len(given) > limits.INNER_AGGREGATIONS:
        raise parts.over_limit(
            "aggregations directly inside one", limits.INNER_AGGREGATIONS
        )
    left.take(len(given))
    members = {}
    for name, body in given.items():
        named = f"A name in {outer.at(key)}"
        parts.text(named, name, limits.AGGREGATION_NAME)
        if depth and name in _TAKEN:
            raise parts.invalid(named, name, f"none of {', '.join(_TAKEN)}")
        where = f"{outer.at(key)}[{errors.quote(name)}]"
        members[name] = _member(where, body, left, depth)
    return base.Group(members)


def _member(
    where: str, body: Any, left: base.Allowance, depth: int
) -> base.Aggregation:
    part = parts.Part(where, body, (*KINDS, *KEYS))
    own = {key: body[key] for key in body if key not in KEYS}
    kind, options = parts.single(where, own, "kind of aggregation")
    made = KINDS[kind]
    inner = _group(part, left, depth + 1)
    if inner.members and not made.has_buckets:
        raise parts.unsupported(where, "aggs", [kind])
    return made(kind, parts.Part(part.at(kind), options, made.keys), inner)
