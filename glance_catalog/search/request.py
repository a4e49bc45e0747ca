"""Read and check the keys of a search request."""

from collections.abc import Sequence
import dataclasses
from typing import Any

from glance_catalog.search import common_keys
from glance_catalog.search import suggest
from glance_catalog.search.aggregations import base as aggregation_base
from glance_catalog.search.aggregations import dsl as aggregation_dsl
from glance_catalog.search.hits import highlight
from glance_catalog.search.hits import sorting
from glance_catalog.search.hits import source_filter
from glance_catalog.search.loose import folding
from glance_catalog.search.loose import order
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts

KEYS = (
    *common_keys.KEYS,
    *aggregation_dsl.KEYS,
    *("from", "offset", "size", "limit", "sort", "search_after"),
    *("_source", "fields", "highlight", "version"),
    *("post_filter", "min_score", "track_scores", "track_total_hits"),
    *("latest", "builds_of", "suggest"),
)


@dataclasses.dataclass(frozen=True)
class Request:
    common: common_keys.CommonKeys
    start: int
    size: int
    sort: Sequence[sorting.Key]
    search_after: Any
    source: source_filter.SourceFilter | None
    highlight: Sequence[highlight.HighlightField]
    aggregations: aggregation_base.Group
    post_filter: Any
    min_score: float
    track_scores: bool
    version: bool
    latest: bool
    #: The only family whose builds to return.
    builds_of: int | None
    suggest: suggest.Wanted | None


def read(body: Any) -> Request:
    parts.check_json(body)
    part = parts.Part("", body, KEYS)
    start = part.integer(part.either("from", "offset"), 0, 0, limits.WINDOW)
    size = part.integer(part.either("size", "limit"), 10, 0, limits.WINDOW)
    if start + size > limits.WINDOW:
        raise parts.over_limit(
            "hits in from + size (search_after goes further)", limits.WINDOW
        )
    if start and part.has("search_after"):
        raise parts.invalid("from", start, "0 beside search_after")
    common = common_keys.read(part)
    builds_of = folding.read_key(part, "builds_of")
    latest = part.boolean("latest", False)
    sort = sorting.read(part.get("sort"))
    if common.loose or latest or builds_of is not None:
        sort = order.keys(sort, common.loose)
    return Request(
        common=common,
        start=start,
        size=size,
        sort=sort,
        search_after=part.get("search_after"),
        source=source_filter.read(part),
        highlight=highlight.read(part.get("highlight")),
        aggregations=aggregation_dsl.read(part),
        post_filter=part.get("post_filter"),
        min_score=part.number("min_score", 0, 0, 1e30),
        track_scores=part.boolean("track_scores", False),
        version=part.boolean("version", False),
        latest=latest and builds_of is None,
        builds_of=builds_of,
        suggest=suggest.read_key(part, "suggest"),
    )
