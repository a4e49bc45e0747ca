"""Gets a page's rows, counts and completions with one search."""

from collections.abc import Mapping, Sequence
from typing import Any

from glance_catalog import client
from glance_catalog.dashboard import facets
from glance_catalog.dashboard import pages
from glance_catalog.dashboard import state as page_state
from glance_catalog.jsontext import Json

# The furthest that an offset reaches.
WINDOW = 10_000
_COMPLETIONS = 5
_LONGEST_COMPLETED = 100
_HIGHLIGHT = {
    "fields": {
        "name": {"number_of_fragments": 0},
        "tags": {"number_of_fragments": 1},
        "description": {"number_of_fragments": 1},
    }
}
# The aggregation that holds the facets without ticks.
_UNTICKED = "unticked"


def search(
    catalog: client.Client,
    state: page_state.State,
    shown: Sequence[facets.Facet],
    *,
    loose: bool,
) -> pages.Page:
    """Return a page. `loose` is false for a server of release 1.0."""
    ticked = {
        facet.name: facet.query(state.ticks[facet.name])
        for facet in shown
        if facet.name in state.ticks
    }
    keys: dict[str, Any] = {
        "visibility": "all",
        "post_filter": _all_of(list(ticked.values())) if ticked else None,
        "sort": state.sort,
    }
    if loose:
        keys |= {
            "loose": True,
            "latest": state.fold,
            "builds_of": state.builds_of,
        }
    text = state.text if state.text.strip() else None
    extras: dict[str, Any] = {"highlight": _HIGHLIGHT if text else None}
    if state.fresh:
        extras["fresh"] = True
    if not state.builds_of:
        extras["aggs"] = _aggregations(state, shown, ticked)
        if loose and text and len(text) <= _LONGEST_COMPLETED:
            extras["suggest"] = {"kind": ["name"], "limit": _COMPLETIONS}
    position = _position(catalog, text, keys, (state.page - 1) * pages.SIZE)
    results = catalog.search(
        text,
        limit=pages.SIZE if position else 0,
        fields=pages.ROW_FIELDS,
        **(position or {}),
        **keys,
        **extras,
    )
    counted = results.aggregations
    return pages.Page(
        rows=[_row(hit) for hit in results.hits],
        total_rows=results.total,
        total_images=(
            counted[_UNTICKED]["doc_count"] if counted else results.total
        ),
        facets=_facet_values(state, shown, counted) if counted else [],
        can_fold=loose,
        corrected=results.corrected,
        completions=[
            suggestion.text
            for suggestion in results.suggestions
            if suggestion.text.casefold() != state.text.strip().casefold()
            and len(suggestion.text) <= page_state.MAX_TEXT
        ],
    )


def _position(
    catalog: client.Client, text: str | None, keys: Json, skip: int
) -> Json | None:
    """Return the keys that skip some hits, or None if there are too few."""
    if skip + pages.SIZE <= WINDOW:
        return {"offset": skip}
    passed = min(skip, WINDOW)
    position: Json = {"offset": passed - 1}
    stride = 1
    while stride:
        hits = catalog.search(
            text, limit=stride, fields=False, **position, **keys
        ).hits
        if hits:
            position = {"search_after": list(hits[-1].sort)}
        elif "offset" in position:
            return None
        if len(hits) < stride:
            break
        stride = min(skip - passed, WINDOW)
        passed += stride
    return position


def _all_of(queries: list[Json]) -> Json:
    return {"bool": {"filter": queries}} if queries else {"match_all": {}}


def _aggregations(
    state: page_state.State,
    shown: Sequence[facets.Facet],
    ticked: Mapping[str, Json],
) -> Json:
    """Count each facet's values under the ticks of the other facets."""
    unticked: Json = {}
    groups = {_UNTICKED: (list(ticked.values()), unticked)}
    for number, facet in enumerate(shown):
        counts = _counts(facet, state)
        if facet.name in ticked:
            others = [q for name, q in ticked.items() if name != facet.name]
            inner = {"values": counts}
            if isinstance(facet, facets.Terms):
                # A ticked value may be too rare to be among the others.
                ticks = list(state.ticks[facet.name])
                terms = {"include": ticks, "size": len(ticks)}
                inner["ticks"] = {"terms": {"field": facet.field, **terms}}
            groups[f"facet{number}"] = (others, inner)
        else:
            unticked[f"facet{number}"] = counts
    return {
        name: {"filter": _all_of(queries), "aggs": inner or None}
        for name, (queries, inner) in groups.items()
    }


def _counts(facet: facets.Facet, state: page_state.State) -> Json:
    if isinstance(facet, facets.Choices):
        queries = {name: one.query for name, one in facet.choices.items()}
        return {"filters": {"filters": queries}}
    expanded = facet.name in state.expanded
    size = pages.ALL_VALUES if expanded else pages.FEW_VALUES
    return {"terms": {"field": facet.field, "size": size}}


def _facet_values(
    state: page_state.State, shown: Sequence[facets.Facet], counted: Json
) -> list[pages.FacetValues]:
    found = []
    for number, facet in enumerate(shown):
        group = counted.get(f"facet{number}", {})
        answer = group.get("values") or counted[_UNTICKED][f"facet{number}"]
        if isinstance(facet, facets.Choices):
            counts = {
                name: answer["buckets"][name]["doc_count"]
                for name in facet.choices
            }
        else:
            rare = group.get("ticks", {}).get("buckets", [])
            counts = {
                str(bucket["key"]): bucket["doc_count"]
                for bucket in (*answer["buckets"], *rare)
            }
            for tick in state.ticks.get(facet.name, ()):
                counts.setdefault(tick, 0)
        found.append(
            pages.FacetValues(
                facet.name,
                [pages.Value(*each) for each in counts.items()],
                has_more=bool(answer.get("sum_other_doc_count")),
            )
        )
    return found


def _row(hit: client.Hit) -> pages.Row:
    marked = {
        field: pages.pieces(fragments[0])
        for field, fragments in hit.highlight.items()
    }
    name = marked.get("name")
    return pages.Row(
        image=pages.row_fields(hit.source),
        name=name or [hit.source.get("name") or ""],
        match=() if name else next(iter(marked.values()), ()),
        builds=hit.builds.count if hit.builds else 1,
        builds_key=hit.builds.key if hit.builds else None,
    )
