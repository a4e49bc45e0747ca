"""The keys that search, facets and suggestions share: types, scope, query."""

import dataclasses
from typing import Any

from glance_catalog.resources import image_access
from glance_catalog.resources import registry
from glance_catalog.resources import view
from glance_catalog.search import builder as builders
from glance_catalog.search import clauses
from glance_catalog.search import lucene
from glance_catalog.search import patterns
from glance_catalog.search import queries
from glance_catalog.search import reading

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
    "fresh",
)


@dataclasses.dataclass(frozen=True)
class Selection:
    types: list[str]
    scope: view.Scope
    query: Any
    text: str | None
    #: Whether to wait for the changes made so far to be indexed.
    fresh: bool

    def build(self, builder: builders.Builder) -> clauses.Query:
        found = []
        if self.query is not None:
            found.append(queries.translate(builder, "query", self.query))
        if self.text is not None:
            found.append(lucene.typed(builder, self.text))
        return clauses.all_of(found)


def read(part: reading.Part) -> Selection:
    indexes = registry.INDEX_NAMES
    for name in part.split_names("index"):
        if name != "_all" and not any(map(patterns.glob(name), indexes)):
            raise reading.invalid("index", name, " or ".join(indexes))
    statuses = image_access.MEMBER_STATUSES
    return Selection(
        types=list(dict.fromkeys(part.split_names("type"))),
        scope=view.Scope(
            all_projects=part.boolean("all_projects", True),
            visibility=_visibilities(part),
            member_status=part.choice("member_status", "accepted", statuses),
            os_hidden=part.boolean("os_hidden", False),
        ),
        query=part.get("query"),
        text=part.text("q") if part.has("q") else None,
        fresh=part.boolean("fresh", False),
    )


def _visibilities(part: reading.Part) -> frozenset[str] | None:
    """Read one visibility or several, also with a listing's in: or nin:."""
    names = part.split_names("visibility")
    if not names:
        return None
    operator, _, names[0] = names[0].rpartition(":")
    known = image_access.VISIBILITIES
    if operator not in ("", "eq", "in", "neq", "nin") or (
        set(names) - known - {"all"}
    ):
        wanted = f"all, or one or more of {', '.join(sorted(known))}"
        raise reading.invalid("visibility", part.get("visibility"), wanted)
    named = known if "all" in names else frozenset(names)
    return known - named if operator.startswith("n") else named
