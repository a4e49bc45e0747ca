"""Open each type's index for one caller, under a filter that always holds."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
import dataclasses
import functools
import time
from typing import Any, TypeVar

from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import overview
from glance_catalog.engine import client
from glance_catalog.engine import stamps
from glance_catalog.host.images import scope as image_scope
from glance_catalog.jsontext import Json
from glance_catalog.resources import base
from glance_catalog.resources import fields
from glance_catalog.resources import layout as layouts
from glance_catalog.resources import registry
from glance_catalog.resources import traits
from glance_catalog.resources import view as views
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.search.query import schema as schemas

_T = TypeVar("_T")

#: The most values that the engine takes in one terms query.
_TERMS = 65_536
_MOST_PROPERTY_NAMES = 10_000
_PAGE = 10_000
_AT_ONCE = 8
#: The aggregation that counts the matches which lack the derived values.
_UNDERIVED = "underived"


class _CopiesMissing(Exception):
    """A count has missed the documents that release 1.0 wrote."""


def among(key: str, ids: Collection[Any]) -> list[clauses.Query]:
    """Return queries that together match these values of a field."""
    ordered = sorted(ids)
    return [
        {"terms": {key: ordered[start : start + _TERMS]}}
        for start in range(0, len(ordered), _TERMS)
    ]


@functools.lru_cache(maxsize=32)
def _layout(
    plugin: base.IndexBase, record: indexes.IndexRecord
) -> layouts.Layout:
    return layouts.Layout(plugin, record.layout)


class IndexReader:
    """One type's index, as one caller may search it."""

    def __init__(
        self, view: views.View, allowed: base.Query, state: overview.Overview
    ) -> None:
        index = state.live[view.plugin.get_document_type()]
        self._is_behind = index.doc_type in state.behind
        self.view = view
        self.plugin = view.plugin
        self.doc_type = index.doc_type
        self.index = index.name
        self.layout = _layout(self.plugin, index)
        self.schema = schemas.Schema(self.layout, view, self._property_names)
        trusted = builders.Builder(schemas.TrustedSchema(self.layout, view))
        try:
            self._filters = [query_dsl.translate(trusted, "filter", allowed)]
        except errors.BadRequest as error:
            raise errors.Unavailable(
                f"The access filter of the type {self.doc_type} is faulty.",
                code=error_codes.TYPE_FAULTY,
            ) from error
        self.withhold(self._withheld())

    def _withheld(self) -> Collection[str]:
        # Read before the search: an entry leaves the journal only once its
        # change can be searched.
        limit = conf.CONF.catalog.search_max_withheld
        pending = []
        if self._is_behind:
            pending = journal.pending_ids(self.doc_type, limit + 1)
        if len(pending) > limit:
            raise errors.Unavailable(
                f"The index of {self.doc_type} is too far behind. Try again "
                "later, or search other types.",
                code=error_codes.INDEX_BEHIND,
            )
        if (withheld := self.view.withheld(pending, limit)) is None:
            raise errors.Unavailable(
                "This cloud's policy hides too many images from you for a "
                "search to count the others. List the images instead.",
                code=error_codes.SEARCH_UNCOUNTABLE,
            )
        return withheld

    def withhold(self, ids: Collection[str]) -> None:
        if ids:
            self._filters.append(clauses.none_of(among(stamps.ID, ids)))

    def search(self, query: clauses.Query, **keys: Any) -> tuple[str, Json]:
        """Return a search for run(). No other code may make one."""
        if self.schema.used_copies and "aggs" in keys:
            lacking = {"missing": {"field": self.layout.derived_marks[0]}}
            keys["aggs"] = keys["aggs"] | {_UNDERIVED: lacking}
        return self.index, {
            "query": clauses.filtered(query, self._filters),
            "size": 0,
            "track_total_hits": True,
            "timeout": f"{conf.CONF.catalog.search_timeout}s",
            **keys,
        }

    @property
    def hit_fields(self) -> Json:
        """The keys of a search whose hits are for found()."""
        wanted: Json = {"docvalue_fields": [stamps.DIGEST, stamps.MANUAL]}
        if self.view.rereads:
            # Even for _id, the engine would unpack the whole document.
            return wanted | {"stored_fields": "_none_"}
        return wanted | {"_source": [layouts.SOURCE]}

    def found(self, hits: Mapping[str, Json]) -> dict[str, views.Found]:
        """Read hits, by id. A manual one that has changed is left out."""
        found, lacking = {}, {}
        for hit_id, hit in hits.items():
            stamped = hit.get("fields", {})
            [digest] = stamped.get(stamps.DIGEST, [None])
            manual = any(stamped.get(stamps.MANUAL, ()))
            if not self.view.rereads:
                source = self.layout.source(hit["_source"])
                found[hit_id] = views.Found(source, digest, manual)
            elif manual:
                lacking[hit_id] = digest
            else:
                found[hit_id] = views.Found({}, digest)
        wanted = (layouts.SOURCE, stamps.DIGEST)
        documents = client.get().documents(self.index, list(lacking), wanted)
        for hit_id, document in documents.items():
            if document.get(stamps.DIGEST) == lacking[hit_id]:
                source = self.layout.source(document)
                found[hit_id] = views.Found(source, lacking[hit_id], True)
        return found

    def values(
        self, query: clauses.Query, slot: schemas.Slot
    ) -> Iterator[tuple[str, int]]:
        """Yield each value of a slot among the matches, and its count."""
        page: Json = {
            "size": _PAGE,
            "sources": [{"value": {"terms": {"field": slot.key}}}],
        }
        aggs = {"page": nesting.over(slot, {"composite": page})}
        while True:
            [answer] = run([self.search(query, aggs=aggs)])
            buckets = nesting.buckets(answer["aggregations"]["page"])
            for bucket in buckets:
                yield str(bucket["key"]["value"]), bucket["doc_count"]
            if len(buckets) < _PAGE:
                return
            page["after"] = buckets[-1]["key"]

    def _property_names(self) -> list[str]:
        """List the readable ones, for when the index has older rules."""
        slot = schemas.Slot(
            "*", fields.KEYWORD, layouts.PAIR_NAME, layouts.PAIRS
        )
        # Hidden names must not count, or the refusal would tell of them.
        found = []
        for name, _ in self.values(clauses.EVERYTHING, slot):
            if self.view.may_read(name):
                found.append(name)
            if len(found) > _MOST_PROPERTY_NAMES:
                raise errors.Unavailable(
                    "The property protections have changed. The operator "
                    "needs to run 'glance-manage catalog index'.",
                    code=error_codes.INDEX_OUTDATED,
                )
        return found


def run(searches: Sequence[tuple[str, Json]]) -> list[Json]:
    """Send a few at a time: each may have megabytes of ids and values."""
    deadline = time.monotonic() + conf.CONF.catalog.search_timeout
    answers: list[Json] = []
    for start in range(0, len(searches), _AT_ONCE):
        if time.monotonic() > deadline:
            raise client.EngineUnavailable("The search timed out.")
        answers += client.get().multi_search(searches[start:][:_AT_ONCE])
    for answer in answers:
        if answer.get("aggregations", {}).get(_UNDERIVED, {}).get("doc_count"):
            raise _CopiesMissing()
    return answers


@dataclasses.dataclass
class Catalog:
    """The indexes, as one request finds them."""

    context: Any
    scope: image_scope.Scope
    state: overview.Overview
    #: Whether properties may be counted in their copies.
    copies: bool = True
    _opened: dict[str, IndexReader] = dataclasses.field(default_factory=dict)

    def open(self, plugin: base.IndexBase) -> IndexReader:
        """Raise Forbidden or IndexMissing if the type cannot be searched."""
        doc_type = plugin.get_document_type()
        if doc_type not in self._opened:
            view = traits.of(plugin).open_view(self.context, self.scope)
            allowed = view.access_filter()
            if doc_type not in self.state.live:
                raise client.IndexMissing(f"{doc_type} has no index")
            reader = IndexReader(view, allowed, self.state)
            reader.schema.offers_copies = self.copies
            self._opened[doc_type] = reader
        return self._opened[doc_type]

    def readers(self, types: Sequence[str]) -> list[IndexReader]:
        """Open those of the types that the caller may search, by name."""
        refusals: list[errors.CatalogError] = []
        found = list(self._openable(types, refusals))
        if not found:
            raise max(
                refusals,
                key=lambda refusal: refusal.status,
                default=errors.NotConfigured("No resource type is enabled."),
            )
        return found

    def _openable(
        self, types: Sequence[str], refusals: list[errors.CatalogError]
    ) -> Iterator[IndexReader]:
        for _, plugin in sorted(registry.resolve(types).items()):
            try:
                yield self.open(plugin)
            except errors.Forbidden as refusal:
                refusals.append(refusal)
            except client.IndexMissing as refusal:
                # A type that was never indexed is no part of "all types".
                if set(types) - {"*", "_all"}:
                    raise
                refusals.append(refusal)


def with_catalog(
    context: Any, scope: image_scope.Scope, work: Callable[[Catalog], _T]
) -> _T:
    """Do a request's work.

    It is done again if a rebuild took an index from under it, or if it counted
    the copies of properties and a match had none.
    """
    client.get()
    state, copies = overview.read(), True
    while True:
        try:
            return work(Catalog(context, scope, state, copies))
        except _CopiesMissing:
            copies = False
        except (client.IndexMissing, client.EngineUnavailable):
            before, state = state, overview.read()
            if state.live == before.live:
                raise
