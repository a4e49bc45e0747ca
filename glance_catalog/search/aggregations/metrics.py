"""The aggregations that give numbers rather than buckets."""

from collections.abc import Collection, Sequence
import math
from typing import ClassVar

from glance_catalog.jsontext import Json
from glance_catalog.search.aggregations import base
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.parsing import dates
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import schema

STATISTICS = ("count", "min", "max", "avg", "sum")
#: Up to these many, cardinality is as good as exact: alone, and in a bucket,
#: where each one takes memory in the engine.
_EXACT, _EXACT_IN_BUCKET = 3000, 300


class Metric(base.Aggregation):
    keys: ClassVar[Collection[str]] = ("field",)
    has_buckets = False

    def order_path(self, builder: builders.Builder, statistic: str) -> str:
        """Return the way from its name to the number, for the engine."""
        request, path = self.request(builder)[0], ""
        while "aggs" in request:
            request = request["aggs"][nesting.INSIDE]
            path += f">{nesting.INSIDE}"
        return f"{path}.{statistic}" if "stats" in request else path


class Statistic(Metric):
    """min, max, avg, sum, or stats for all of them."""

    _of_dates = False

    def request(self, builder: builders.Builder) -> list[Json]:
        slot = self.slot(
            builder,
            "a field of numbers or dates",
            lambda s: base.is_number(s) or base.is_date(s),
        )
        self._of_dates |= base.is_date(slot)
        stats = {"stats": {"field": slot.number_key or slot.key}}
        return [nesting.over(slot, stats)]

    def merge(
        self, answers: Sequence[list[Json]], left: base.Allowance
    ) -> Json:
        parts = [nesting.result(answer[0]) for answer in answers]
        parts = [part for part in parts if part["count"]]
        count = sum(part["count"] for part in parts)
        total = math.fsum(float(part["sum"]) for part in parts)
        found: Json = {
            "count": count,
            "min": min((part["min"] for part in parts), default=None),
            "max": max((part["max"] for part in parts), default=None),
            "avg": total / count if count else None,
            "sum": total,
        }
        if self.kind != "stats":
            found = {"value": found[self.kind]}
        if self._of_dates and count and self.kind != "sum":
            for name in found.keys() - {"count", "sum"}:
                found[f"{name}_as_string"] = dates.show(found[name])
        return found


class ValueCount(Metric):
    def request(self, builder: builders.Builder) -> list[Json]:
        slot = self.slot(builder)
        return [nesting.over(slot, {"value_count": {"field": slot.key}})]

    def merge(
        self, answers: Sequence[list[Json]], left: base.Allowance
    ) -> Json:
        return {"value": _total(answers)}


class Cardinality(Metric):
    keys = ("field", "precision_threshold")

    def request(self, builder: builders.Builder) -> list[Json]:
        slot = self.slot(builder)
        most = _EXACT_IN_BUCKET if builder.depth else _EXACT
        asked = self.part.integer("precision_threshold", most, 0, 40_000)
        options = {"field": slot.key, "precision_threshold": min(asked, most)}
        requests = [{"cardinality": options}]
        holders = [p for p in builder.peers if p.find(self.part.field())]
        if len(holders) > 1 and slot is not schema.ABSENT:
            # To count once the values that several types have.
            requests.append({"terms": {"field": slot.key, "size": most}})
        return [nesting.over(slot, request) for request in requests]

    def merge(
        self, answers: Sequence[list[Json]], left: base.Allowance
    ) -> Json:
        values = [
            bucket["key"]
            for answer in answers
            for listed in answer[1:]
            for bucket in nesting.buckets(listed)
        ]
        return {"value": _total(answers) - len(values) + len(set(values))}


def _total(answers: Sequence[list[Json]]) -> int:
    return sum(int(nesting.result(answer[0])["value"]) for answer in answers)
