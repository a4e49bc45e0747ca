"""Build the engine's compound queries."""

from collections.abc import Sequence
from typing import Any

Query = dict[str, Any]

EVERYTHING: Query = {"match_all": {}}
NOTHING: Query = {"match_none": {}}


def all_of(queries: Sequence[Query]) -> Query:
    if len(queries) < 2:
        return queries[0] if queries else EVERYTHING
    return {"bool": {"must": list(queries)}}


def any_of(queries: Sequence[Query]) -> Query:
    if len(queries) < 2:
        return queries[0] if queries else NOTHING
    return {"bool": {"should": list(queries)}}


def none_of(queries: Sequence[Query]) -> Query:
    return {"bool": {"must_not": list(queries)}}


def best_of(queries: Sequence[Query], tie_breaker: float = 0) -> Query:
    if len(queries) < 2:
        return any_of(queries)
    return {"dis_max": {"queries": list(queries), "tie_breaker": tie_breaker}}


def filtered(query: Query, filters: Sequence[Query]) -> Query:
    if not filters:
        return query
    return {"bool": {"must": [query], "filter": list(filters)}}


def scored(query: Query, score: float) -> Query:
    """Give every match one score, which no other document can influence."""
    return {"constant_score": {"filter": query, "boost": score}}


def nested(path: str, query: Query, score_mode: str = "max") -> Query:
    return {"nested": {"path": path, "query": query, "score_mode": score_mode}}


def count(query: Query) -> int:
    """Count the tests of a field in a query made of the above."""
    ((kind, body),) = query.items()
    if kind == "bool":
        lists = [part for part in body.values() if isinstance(part, list)]
        return sum(count(inner) for part in lists for inner in part)
    if kind == "dis_max":
        return sum(map(count, body["queries"]))
    if kind in ("constant_score", "nested"):
        return count(body.get("filter") or body["query"])
    if kind == "terms":
        return 1 + sum(map(len, body.values())) // 1000
    return 1
