"""The terms aggregation: a bucket for each of a field's values."""

from collections.abc import Sequence
import functools
import math
from typing import Any

from glance_catalog.jsontext import Json
from glance_catalog.resources import fields
from glance_catalog.resources import scalars
from glance_catalog.resources import words
from glance_catalog.search.aggregations import base
from glance_catalog.search.aggregations import metrics
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts as request_parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import schema

_Answers = Sequence[list[Json]]
_Left = base.Allowance

_ONLY = ("include", "exclude")


class Terms(base.Aggregation):
    keys = (
        "field",
        "size",
        "order",
        "min_doc_count",
        "missing",
        "include",
        "exclude",
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        part = self.part
        self._size = part.integer("size", 10, 1, limits.BUCKETS)
        # With 0, the engine would list the values of hidden documents.
        self._least = part.integer("min_doc_count", 1, 1, scalars.LONGEST)
        self._only = {
            key: self._values(key) for key in filter(part.has, _ONLY)
        }
        if part.has("missing"):
            part.text("missing", limits.PATTERN)
        given = request_parts.listed(part.get("order")) or [{"_count": "desc"}]
        if len(given) > limits.SORT_KEYS:
            raise request_parts.over_limit("sort keys", limits.SORT_KEYS)
        self._order = [self._order_key(each) for each in given]
        self._order.append(("_key", "", "asc"))

    def _values(self, key: str) -> str | list[str]:
        given, where = self.part.get(key), self.part.at(key)
        if not isinstance(given, list):
            return patterns.regexp(where, self.part.text(key, limits.PATTERN))
        values = [
            words.whole(request_parts.text(where, each)) for each in given
        ]
        if any(isinstance(self.part.get(each), str) for each in _ONLY):
            # Not every engine takes a list beside an expression.
            either = "|".join(f"({patterns.literal(v)})" for v in values)
            return patterns.fitting(f"{where} beside an expression", either)
        return values

    def _order_key(self, given: Any) -> tuple[str, str, str]:
        where = self.part.at("order")
        path, _ = request_parts.single(where, given, "key")
        way = request_parts.Part(where, given, given).choice(
            path, "asc", ("asc", "desc")
        )
        if path in ("_count", "_key", "_term"):
            return path.replace("_term", "_key"), "", way
        for name, member in self.inner.members.items():
            statistics = (
                {f"{name}.{each}": each for each in metrics.STATISTICS}
                if member.kind == "stats"
                else {name: member.kind}
            )
            if path in statistics and isinstance(member, metrics.Metric):
                return name, statistics[path], way
        raise request_parts.invalid(
            where, path, "_count, _key or a metric inside"
        )

    def request(self, builder: builders.Builder) -> list[Json]:
        slot = self.slot(
            builder,
            "a field of strings, to use include or exclude",
            lambda slot: slot.kind in fields.STRINGS or not self._only,
        )
        slot = builder.schema.counted(slot)
        children = self.inner.request(builder.deeper())
        # As from a shard, ask for more than may be needed after merging.
        size, least = self._size, self._least
        if builder.peers[1:]:
            size, least = size * 3 // 2 + 10, min(least, 1)
        order = [
            {self._engines(builder, slot, name, statistic): way}
            for name, statistic, way in self._order
        ]
        request = nesting.terms(
            slot, size, order=order, min_doc_count=least, **self._only
        )
        if slot.kind == fields.DATE:
            request["terms"]["format"] = "strict_date_optional_time"
        found = [nesting.over(slot, nesting.bucketed(slot, request, children))]
        if self.part.has("missing"):
            absent = clauses.none_of([builder.exists(self.part.field())])
            # The children go twice, and may have a missing of their own.
            self.inner.request(builder.deeper())
            found.append({"filter": absent, "aggs": children})
        return found

    def _engines(
        self,
        builder: builders.Builder,
        slot: schema.Slot,
        name: str,
        statistic: str,
    ) -> str:
        if not statistic:
            return nesting.count_key(slot) if name == "_count" else name
        metric = self.inner.members[name]
        assert isinstance(metric, metrics.Metric)
        path = self.inner.key(name) + metric.order_path(builder, statistic)
        return f"{nesting.OUTSIDE}>{path}" if slot.nested else path

    def merge(self, answers: _Answers, left: _Left) -> Json:
        parts: dict[Any, list[Json]] = {}
        others = error = 0
        for listed, *missing in answers:
            others += nesting.result(listed)["sum_other_doc_count"]
            error += nesting.result(listed)["doc_count_error_upper_bound"]
            absent = [m | {"key": self.part.get("missing")} for m in missing]
            for bucket in nesting.buckets(listed) + absent:
                same = bucket.get("key_as_string", bucket["key"])
                parts.setdefault(same, []).append(bucket)
        ranked = [
            each for each in parts.values() if _count(each) >= self._least
        ]
        for name, statistic, way in reversed(self._order):
            rank = functools.partial(self._rank, name, statistic, way)
            ranked.sort(key=rank, reverse=way == "desc")
        return {
            "doc_count_error_upper_bound": error,
            "sum_other_doc_count": others
            + sum(map(_count, ranked[self._size :])),
            "buckets": [
                {
                    k: each[0][k]
                    for k in ("key", "key_as_string")
                    if k in each[0]
                }
                | self.bucket(each, left)
                for each in ranked[: self._size]
            ],
        }

    def _rank(
        self, name: str, statistic: str, way: str, parts: list[Json]
    ) -> Any:
        if statistic:
            found = self.inner.members[name].merge(
                self.inner.answers(name, parts), base.bucket_allowance()
            )
            value = found.get("value", found.get(statistic))
            last = -math.inf if way == "desc" else math.inf
            return last if value is None else value
        if name == "_count":
            return _count(parts)
        return isinstance(parts[0]["key"], str), parts[0]["key"]


def _count(parts: Sequence[Json]) -> int:
    return sum(part["doc_count"] for part in parts)
