"""The keys that search, facets and suggestions share: types, scope, query."""

from collections.abc import Iterator
import contextlib
import dataclasses
from typing import Any

from glance_catalog import filter_grammar
from glance_catalog.host.images import scope as image_scope
from glance_catalog.resources import image_access
from glance_catalog.resources import registry
from glance_catalog.search import access
from glance_catalog.search import joins
from glance_catalog.search.loose import query as loose_query
from glance_catalog.search.loose import typos
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.search.query import query_string

INDEX = registry.INDEX_NAMES[0]

KEYS = (
    "index",
    "type",
    "all_projects",
    "visibility",
    "member_status",
    "os_hidden",
    "query",
    "q",
    "loose",
    "fresh",
)


@dataclasses.dataclass(frozen=True)
class CommonKeys:
    types: list[str]
    scope: image_scope.Scope
    query: Any
    text: str | None
    #: Whether to read the text as a person in a search box means it.
    loose: bool
    #: Whether to wait for the changes made so far to be indexed.
    fresh: bool

    def build(self, builder: builders.Builder) -> clauses.Query:
        found = self._given(builder) + self._typed(builder, self.text)
        return clauses.all_of(found)

    def _given(self, builder: builders.Builder) -> list[clauses.Query]:
        if self.query is None:
            return []
        return [query_dsl.translate(builder, "query", self.query)]

    def _typed(
        self, builder: builders.Builder, text: str | None
    ) -> list[clauses.Query]:
        if self.loose:
            return [loose_query.build(builder, text or "")]
        return [] if text is None else [query_string.typed(builder, text)]

    def searcher(self, catalog: access.Catalog) -> typos.Searcher:
        """Return what searches with these keys, but for other texts."""
        readers = catalog.readers(self.types)
        # Translated once, since a join in the query asks the engine.
        given = [
            (builder, self._given(builder))
            for builder in joins.builders_for(catalog, readers)
        ]

        def queries(text: str | None) -> Iterator[clauses.Query]:
            for builder, found in given:
                tally = dataclasses.replace(builder.tally, marks=[])
                typed = self._typed(builder.but(tally=tally), text)
                yield clauses.all_of(found + typed)

        return typos.Searcher(readers, lambda text: list(queries(text)))

    def corrected(self, catalog: access.Catalog) -> "CommonKeys | None":
        """Return the keys with the text that was meant, if it has no hits."""
        if not (self.loose and self.text):
            return None
        found = typos.corrections(self.searcher(catalog), self.text)
        return dataclasses.replace(self, text=found[0].text) if found else None


def read(part: parts.Part) -> CommonKeys:
    indexes = registry.INDEX_NAMES
    for name in part.split_names("index"):
        if name != "_all" and not any(map(patterns.glob(name), indexes)):
            raise parts.invalid("index", name, " or ".join(indexes))
    statuses = image_access.MEMBER_STATUSES
    return CommonKeys(
        types=list(dict.fromkeys(part.split_names("type"))),
        scope=image_scope.Scope(
            all_projects=part.boolean("all_projects", True),
            visibility=_visibilities(part),
            member_status=part.choice("member_status", "accepted", statuses),
            os_hidden=part.boolean("os_hidden", False),
        ),
        query=part.get("query"),
        text=part.text("q") if part.has("q") else None,
        loose=part.boolean("loose", False),
        fresh=part.boolean("fresh", False),
    )


def _visibilities(part: parts.Part) -> frozenset[str] | None:
    """Read one visibility or several, also with a listing's in: or nin:."""
    text = ",".join(part.split_names("visibility"))
    if not text:
        return None
    name, operand = filter_grammar.split_operator(text)
    operator = filter_grammar.OPERATORS[name or "in"]
    known = image_access.VISIBILITIES
    with contextlib.suppress(filter_grammar.Invalid):
        names = frozenset(filter_grammar.split_list(operand))
        is_equality = operator.test is filter_grammar.Test.ANY_OF
        if is_equality and names <= {*known, "all"}:
            named = known if "all" in names else names
            return known - named if operator.negated else named
    wanted = f"all, or one or more of {', '.join(sorted(known))}"
    raise parts.invalid("visibility", part.get("visibility"), wanted)
