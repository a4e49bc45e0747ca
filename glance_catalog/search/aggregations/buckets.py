"""The aggregations whose buckets are filters, ranges or even steps."""

import abc
from collections.abc import Collection, Sequence
import math
from typing import Any, ClassVar

from glance_catalog import errors
from glance_catalog.jsontext import Json
from glance_catalog.resources import scalars
from glance_catalog.search.aggregations import base
from glance_catalog.search.aggregations import intervals
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.parsing import dates
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts as request_parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.search.query import schema
from glance_catalog.search.query import ticks

_Answers = Sequence[list[Json]]
_Left = base.Allowance


class _ByFilters(base.Aggregation):
    """Has one bucket for each of a fixed list of queries."""

    @abc.abstractmethod
    def filters(self, builder: builders.Builder) -> list[clauses.Query]: ...

    def request(self, builder: builders.Builder) -> list[Json]:
        request: Json = {"filters": {"filters": self.filters(builder)}}
        if children := self.inner.request(builder.deeper()):
            request["aggs"] = children
        return [request]

    def nth(self, at: int, answers: _Answers, left: _Left) -> Json:
        return self.bucket([a[0]["buckets"][at] for a in answers], left)

    def merge(self, answers: _Answers, left: _Left) -> Json:
        return self.nth(0, answers, left)


class Filter(_ByFilters):
    keys = tuple(query_dsl.KINDS)

    def filters(self, builder: builders.Builder) -> list[clauses.Query]:
        return [ticks.facet_filter(builder, self.part.where, self.part.values)]


class Missing(_ByFilters):
    keys = ("field",)

    def filters(self, builder: builders.Builder) -> list[clauses.Query]:
        return [clauses.none_of([builder.exists(self.part.field())])]


class Filters(_ByFilters):
    keys = ("filters", "other_bucket", "other_bucket_key")

    @property
    def fixed_buckets(self) -> int:
        given = self.part.get("filters")
        listed = len(given) if isinstance(given, dict | list) else 0
        return listed + len(self._other())

    def _other(self) -> list[str]:
        named = self.part.has("other_bucket_key")
        if not self.part.boolean("other_bucket", named):
            return []
        return [self.part.field("other_bucket_key") if named else "_other_"]

    def filters(self, builder: builders.Builder) -> list[clauses.Query]:
        given, where = self.part.required("filters"), self.part.at("filters")
        if not (given and isinstance(given, dict | list)):
            raise request_parts.invalid(where, given, "one or more queries")
        for name in given if isinstance(given, dict) else ():
            request_parts.field_name(f"A name in {where}", name)
        named = given.items() if isinstance(given, dict) else enumerate(given)
        found = [
            query_dsl.translate(
                builder, f"{where}[{errors.quote(name)}]", query
            )
            for name, query in named
        ]
        return found + [clauses.none_of(found) for _ in self._other()]

    def merge(self, answers: _Answers, left: _Left) -> Json:
        given = self.part.get("filters")
        names = [*given, *self._other()]
        found = [self.nth(at, answers, left) for at in range(len(names))]
        if isinstance(given, list):
            return {"buckets": found}
        return {"buckets": dict(zip(names, found, strict=True))}


class Range(_ByFilters):
    """range and date_range. A bucket has its from, but not its to."""

    keys = ("field", "ranges", "keyed", "format", "time_zone")

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self._keyed = self.part.boolean("keyed", False)
        self._reader = dates.reader(self.part)
        given, where = self.part.required("ranges"), self.part.at("ranges")
        if not (given and isinstance(given, list)):
            raise request_parts.invalid(where, given, "a list of ranges")
        if len(given) > limits.CLAUSES:
            raise request_parts.over_limit("ranges", limits.CLAUSES)
        self._labels = sorted(
            (
                self._label(
                    request_parts.Part(where, each, ("from", "to", "key"))
                )
                for each in given
            ),
            key=lambda r: (r.get("from", -math.inf), r.get("to", math.inf)),
        )

    @property
    def fixed_buckets(self) -> int:
        return len(self._labels)

    def _label(self, part: request_parts.Part) -> Json:
        label: Json = {}
        shown = {"from": "*", "to": "*"}
        for end in filter(part.has, shown):
            if self.kind == "range":
                label[end] = part.number(end, 0, -1e300, 1e300)
                shown[end] = str(label[end])
            elif span := self._reader.span(part.get(end)):
                label[end] = span[0]
                shown[end] = dates.show(span[0], self._reader.zone)
                label[f"{end}_as_string"] = shown[end]
            else:
                raise request_parts.invalid(
                    part.at(end), part.get(end), dates.WANTED
                )
        key = "-".join(shown.values())
        if part.has("key"):
            key = part.text("key", limits.PATTERN)
        return {"key": key, **label}

    def filters(self, builder: builders.Builder) -> list[clauses.Query]:
        slot = (
            self.slot(builder, "a field of numbers", base.is_number)
            if self.kind == "range"
            else self.slot(builder, "a field of dates", base.is_date)
        )
        weighted_fields = (
            [] if slot is schema.ABSENT else [builders.WeightedField(slot)]
        )
        ends = {"gte": "from", "lt": "to"}
        return [
            builder.where(
                weighted_fields,
                conditions.Between(
                    {op: label[e] for op, e in ends.items() if e in label}
                ),
            )
            for label in self._labels
        ]

    def merge(self, answers: _Answers, left: _Left) -> Json:
        found = [
            label | self.nth(at, answers, left)
            for at, label in enumerate(self._labels)
        ]
        if self._keyed:
            return {"buckets": {each.pop("key"): each for each in found}}
        return {"buckets": found}


class Histogram(base.Aggregation):
    keys: ClassVar[Collection[str]] = (
        "field",
        "interval",
        "offset",
        "min_doc_count",
        "extended_bounds",
    )

    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        part = self.part
        self._steps: intervals.Steps = (
            intervals.by_number(part)
            if self.kind == "histogram"
            else intervals.by_date(part)
        )
        self._least = part.integer("min_doc_count", 0, 0, scalars.LONGEST)
        bounds = request_parts.Part(
            part.at("extended_bounds"),
            part.get("extended_bounds") or {},
            ("min", "max"),
        )
        self._bounds = [
            self._steps.bound(bounds.at(end), bounds.get(end))
            for end in filter(bounds.has, ("min", "max"))
        ]

    def request(self, builder: builders.Builder) -> list[Json]:
        slot = (
            self.slot(builder, "a field of numbers", base.is_number)
            if self.kind == "histogram"
            else self.slot(builder, "a field of dates", base.is_date)
        )
        options = {"field": slot.number_key or slot.key, "min_doc_count": 1}
        request = {self.kind: options | self._steps.request()}
        children = self.inner.request(builder.deeper())
        return [nesting.over(slot, nesting.bucketed(slot, request, children))]

    def merge(self, answers: _Answers, left: _Left) -> Json:
        parts: dict[float, list[Json]] = {key: [] for key in self._bounds}
        for answer in answers:
            for bucket in nesting.buckets(answer[0]):
                parts.setdefault(bucket["key"], []).append(bucket)
        found = []
        gap = math.inf
        for key in sorted(parts):
            while gap < key and not self._least:
                found.append(self._steps.label(gap) | self.bucket([], left))
                gap = self._steps.after(gap)
            if sum(part["doc_count"] for part in parts[key]) >= self._least:
                bucket = self.bucket(parts[key], left)
                found.append(self._steps.label(key) | bucket)
            gap = self._steps.after(key)
        return {"buckets": found}


class DateHistogram(Histogram):
    keys = (
        "field",
        "calendar_interval",
        "fixed_interval",
        "interval",
        "time_zone",
        "min_doc_count",
        "extended_bounds",
    )
