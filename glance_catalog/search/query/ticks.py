"""Let facets repeat the filters of post_filter without paying for them again.

A page with several ticks counts each facet under the ticks of all the others,
so the clauses would grow with the square of the facets.
"""

from typing import Any

from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import dsl as query_dsl


def post_filter(builder: builders.Builder, given: Any) -> clauses.Query:
    """Translate post_filter, and remember its filters."""
    query = query_dsl.translate(builder, "post_filter", given)
    if filters := _filters(given):
        builder.tally.ticks.update(
            zip(map(repr, filters), query["bool"]["filter"], strict=True)
        )
    return query


def facet_filter(
    builder: builders.Builder, where: str, given: Any
) -> clauses.Query:
    """Translate the query of a filter aggregation."""
    tally = builder.tally
    keys = list(dict.fromkeys(map(repr, _filters(given))))
    if not keys or any(key not in tally.ticks for key in keys):
        return query_dsl.translate(builder, where, given)
    query = {"bool": {"filter": [tally.ticks[key] for key in keys]}}
    tally.repeated_clauses += clauses.count(query)
    if tally.repeated_clauses > limits.REPEATED_CLAUSES:
        raise parts.over_limit(
            "clauses repeated from post_filter", limits.REPEATED_CLAUSES
        )
    return query


def _filters(query: Any) -> list[Any]:
    """Return the list in {"bool": {"filter": [...]}}, if that is all."""
    for key in ("bool", "filter"):
        if not (isinstance(query, dict) and query.keys() == {key}):
            return []
        query = query[key]
    return parts.listed(query)
