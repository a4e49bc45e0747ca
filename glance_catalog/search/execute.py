"""Answer a search: check the request, ask each index, check the hits."""

from collections.abc import Collection, Sequence
import dataclasses
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import journal
from glance_catalog.host.images import scope as image_scope
from glance_catalog.jsontext import Json
from glance_catalog.resources import declared
from glance_catalog.resources import registry
from glance_catalog.resources import traits
from glance_catalog.resources import view as views
from glance_catalog.search import access
from glance_catalog.search import common_keys
from glance_catalog.search import joins
from glance_catalog.search import request as search_request
from glance_catalog.search import suggest
from glance_catalog.search.aggregations import base as aggregation_base
from glance_catalog.search.hits import highlight
from glance_catalog.search.hits import sorting
from glance_catalog.search.loose import folding
from glance_catalog.search.loose import order
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import ticks

LOG = logging.getLogger(__name__)


#: Searches for one page, each without the hits that proved to be hidden.
_ATTEMPTS = 5


def search(context: Any, body: Any) -> Json:
    """Return the answer to the body of a POST to /v2/search."""
    started = time.monotonic()
    request = search_request.read(body)
    answer = access.with_catalog(
        context, request.common.scope, lambda found: _run(request, found)
    )
    return {"took": round((time.monotonic() - started) * 1000), **answer}


def _run(request: search_request.Request, catalog: access.Catalog) -> Json:
    answer = _Search(request, catalog).run()
    if not answer["hits"]["total"] and (
        common := request.common.corrected(catalog)
    ):
        meant = dataclasses.replace(request, common=common)
        answer = _Search(meant, catalog).run() | {"corrected": common.text}
    if request.suggest:
        answer["suggestions"] = suggest.beside_search(
            catalog, request.common, request.suggest
        )
    return answer


def types_to_await(body: Any) -> Collection[str]:
    """Return the types whose earlier writes a ``fresh`` request must see."""
    if not (isinstance(body, dict) and "fresh" in body):
        return ()
    common = common_keys.read(parts.Part("", body, body))
    if not common.fresh:
        return ()
    parts.check_json(body)
    # A join may read any other type.
    return registry.resolve(None if joins.are_in(body) else common.types)


def plugins(context: Any) -> Json:
    """Return the types that the caller may search."""
    found = []
    for doc_type, plugin in sorted(registry.enabled().items()):
        try:
            traits.of(plugin).open_view(
                context, image_scope.Scope()
            ).access_filter()
        except errors.Forbidden:
            continue
        entry = {
            "type": doc_type,
            "index": common_keys.INDEX,
            "aliases": declared.names(plugin, "document_type_aliases"),
        }
        if parent := registry.parent_of(plugin):
            entry["parent"] = parent.get_document_type()
        found.append(entry)
    return {"plugins": found}


@dataclasses.dataclass(frozen=True)
class _Branch:
    """The part of a search that goes to one type."""

    reader: access.IndexReader
    body: Json
    highlighter: highlight.Highlighter
    families: folding.Families | None = None


@dataclasses.dataclass(frozen=True)
class _Hit:
    branch: _Branch
    sort: list[Any]
    engines: Json

    @property
    def id(self) -> str:
        """Every order ends with it."""
        return self.engines["sort"][-1]


class _Search:
    def __init__(
        self, request: search_request.Request, catalog: access.Catalog
    ) -> None:
        self._request = request
        readers = catalog.readers(request.common.types)
        self._order = sorting.HitOrder(
            request.sort, [t.schema for t in readers]
        )
        self._scored = self._order.needs_scores or request.track_scores
        # One index can skip the first hits itself; several must be merged.
        self._skipped = request.start if len(readers) == 1 else 0
        self._branches = [
            self._branch(reader, builder)
            for reader, builder in zip(
                readers, joins.builders_for(catalog, readers), strict=True
            )
        ]

    def _branch(
        self, reader: access.IndexReader, builder: builders.Builder
    ) -> _Branch:
        request = self._request
        body: Json = {"query": request.common.build(builder)}
        marker = highlight.Highlighter(request.highlight, builder)
        builder = builder.but(marking=False)
        if request.post_filter is not None:
            body["post_filter"] = ticks.post_filter(
                builder, request.post_filter
            )
        if request.aggregations.members:
            body["aggs"] = request.aggregations.request(builder)
        if request.min_score:
            body["min_score"] = request.min_score
        page = {
            "from": self._skipped,
            "size": request.start - self._skipped + request.size,
            "sort": self._order.request(reader.schema),
            "track_scores": self._scored,
            "version": request.version,
            **reader.hit_fields,
        }
        if request.search_after is not None:
            page["search_after"] = self._order.after(
                reader.doc_type, request.search_after
            )
        return _Branch(reader, body | page if request.size else body, marker)

    def run(self) -> Json:
        for _ in range(_ATTEMPTS):
            branches = list(map(self._folded, self._branches))
            answers = access.run(
                [each.reader.search(**each.body) for each in branches]
            )
            page = self._page(branches, answers)
            shown = self._check(page)
            if len(shown) == len(page):
                return self._answer(answers, page, shown)
        raise errors.Unavailable(
            "The search index is catching up. Try again.",
            code=error_codes.INDEX_BEHIND,
        )

    def _folded(self, branch: _Branch) -> _Branch:
        """Narrow the hits to the best builds, or to those of one family."""
        request, body = self._request, dict(branch.body)
        if not request.latest and request.builds_of is None:
            return branch
        narrowed = [body["post_filter"]] if "post_filter" in body else []
        families = None
        if order.is_image(branch.reader.schema):
            query = clauses.filtered(body["query"], narrowed)
            matches = folding.Matches(branch.reader, query, request.min_score)
            families = folding.families(matches, request.builds_of)
        if request.builds_of is not None:
            narrowed.append(
                families.builds_of(request.builds_of)
                if families
                else clauses.NOTHING
            )
        elif families:
            narrowed.append(families.best_builds())
            body["docvalue_fields"] = [
                *body.get("docvalue_fields", ()),
                *families.docvalue_fields,
            ]
        body["post_filter"] = clauses.all_of(narrowed)
        return dataclasses.replace(branch, body=body, families=families)

    def _page(
        self, branches: Sequence[_Branch], answers: Sequence[Json]
    ) -> list[_Hit]:
        hits = [
            _Hit(each, self._order.values(each.reader.doc_type, h["sort"]), h)
            for each, answer in zip(branches, answers, strict=True)
            for h in answer["hits"]["hits"]
        ]
        if len(answers) > 1:
            hits.sort(key=lambda hit: self._order.sort_key(hit.sort))
        return hits[self._request.start - self._skipped :][
            : self._request.size
        ]

    def _check(self, page: Sequence[_Hit]) -> dict[str, views.Shown]:
        """Return the hits that their source confirms, by last sort value."""
        shown = {}
        for reader in (branch.reader for branch in self._branches):
            hits = {h.id: h for h in page if h.branch.reader is reader}
            if not hits:
                continue
            found = reader.found({i: hit.engines for i, hit in hits.items()})
            checked = reader.view.check(found)
            reader.withhold(hits.keys() - checked.shown.keys())
            for hit_id, each in checked.shown.items():
                shown[hits[hit_id].sort[-1]] = each
            if checked.stale:
                try:
                    journal.record(reader.doc_type, checked.stale)
                except Exception:
                    LOG.exception("Stale hits could not be journalled")
        return shown

    def _answer(
        self,
        answers: Sequence[Json],
        page: Sequence[_Hit],
        shown: dict[str, views.Shown],
    ) -> Json:
        scores = [answer["hits"]["max_score"] for answer in answers]
        scores = [score for score in scores if isinstance(score, float)]
        count = len(answers)
        marking = cpu_budget.CpuBudget("Highlighting")
        hits = [self._show(hit, shown[hit.sort[-1]], marking) for hit in page]
        answer = {
            "timed_out": False,
            "_shards": {"total": count, "successful": count, "failed": 0},
            "hits": {
                "total": sum(a["hits"]["total"]["value"] for a in answers),
                "max_score": max(scores) if scores and page else None,
                "hits": hits,
            },
        }
        if self._request.aggregations.members:
            answer["aggregations"] = self._request.aggregations.merge(
                [each["aggregations"] for each in answers],
                aggregation_base.bucket_allowance(),
            )
        return answer

    def _show(
        self, hit: _Hit, shown: views.Shown, marking: cpu_budget.CpuBudget
    ) -> Json:
        request = self._request
        found = {
            "_index": common_keys.INDEX,
            "_type": hit.branch.reader.doc_type,
            "_id": hit.id,
            "_score": hit.engines["_score"] if self._scored else None,
        }
        if request.version:
            found["_version"] = hit.engines["_version"]
        if request.source:
            found["_source"] = request.source.apply(shown)
        if request.highlight and (
            marked := hit.branch.highlighter.apply(shown.document, marking)
        ):
            found["highlight"] = marked
        if request.latest and hit.branch.families:
            found["builds"] = hit.branch.families.describe(hit.engines)
        return found | {"sort": hit.sort}
