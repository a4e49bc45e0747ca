"""Gets a page from the listing, when search cannot be used."""

import collections
from collections.abc import Sequence
import re

from glance_catalog.dashboard import backend
from glance_catalog.dashboard import facets
from glance_catalog.dashboard import pages
from glance_catalog.dashboard import state as page_state
from glance_catalog.jsontext import Json

_ID = re.compile(r"[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_STRIDE = 1000
# Facets offer the values of this many images, from the page's first on.
_SAMPLE = 100
_MOST_WORDS = 20


def list_page(
    glance: backend.Backend,
    state: page_state.State,
    shown: Sequence[facets.Facet],
    reason: str,
) -> pages.Page:
    words = state.text.split()[:_MOST_WORDS]
    ticked = {
        facet.name: facet.filters(state.ticks[facet.name])
        for facet in shown
        if facet.name in state.ticks
    }

    def conditions(without: str | None = None) -> facets.Filters:
        found = [("visibility", "all"), *map(_word_filter, words)]
        for name, filters in ticked.items():
            if filters and name != without:
                found += filters
        return [*found, ("sort", state.sort or "created_at:desc")]

    total, images = _read(glance, conditions(), (state.page - 1) * pages.SIZE)

    def sample(facet: facets.Facet) -> list[Json]:
        if isinstance(facet, facets.Choices) or not ticked.get(facet.name):
            return images
        # Under its own ticks, a facet would offer no further value.
        others = [*conditions(without=facet.name), ("limit", _SAMPLE)]
        return glance.get("/v2/images", others)["images"]

    return pages.Page(
        rows=[
            pages.Row(pages.row_fields(image), _mark(image["name"], words))
            for image in images[: pages.SIZE]
        ],
        total_rows=total,
        total_images=total,
        facets=[_values(facet, state, sample(facet)) for facet in shown],
        fallback=reason,
        ignored=[name for name in ticked if ticked[name] is None],
    )


def _word_filter(word: str) -> tuple[str, str]:
    if _ID.fullmatch(word):
        return "id", word.lower()
    return "name", "like:*" + re.sub(r"[*?\\]", r"\\\g<0>", word) + "*"


def _read(
    glance: backend.Backend, conditions: facets.Filters, skip: int
) -> tuple[int, list[Json]]:
    """Return the number of matches, and a sample that follows some."""
    first = [("with_count", "true"), ("limit", min(skip + _SAMPLE, _STRIDE))]
    answer = glance.get("/v2/images", [*conditions, *first])
    total = answer["count"]
    images: list[Json] = []
    while skip < total:
        batch = answer["images"]
        images += batch[skip:]
        skip = max(skip - len(batch), 0)
        if len(images) >= pages.SIZE or "next" not in answer:
            break
        limit = min(skip + _SAMPLE, _STRIDE)
        after = [("marker", batch[-1]["id"]), ("limit", limit)]
        answer = glance.get("/v2/images", [*conditions, *after])
    return total, images


def _mark(name: str | None, words: Sequence[str]) -> list[str]:
    if not words:
        return [name or ""]
    longest_first = sorted(words, key=len, reverse=True)
    pattern = "|".join(map(re.escape, longest_first))
    return re.split(f"({pattern})", name or "", flags=re.IGNORECASE)


def _values(
    facet: facets.Facet, state: page_state.State, images: Sequence[Json]
) -> pages.FacetValues:
    if isinstance(facet, facets.Choices):
        values = [pages.Value(name, None) for name in facet.choices]
        return pages.FacetValues(facet.name, values, single=True)
    seen = collections.Counter(
        value for image in images for value in _held(image, facet)
    )
    most = None if facet.name in state.expanded else pages.FEW_VALUES
    common = [value for value, _ in seen.most_common(most)]
    offered = dict.fromkeys([*common, *state.ticks.get(facet.name, ())])
    return pages.FacetValues(
        facet.name,
        [pages.Value(value, None) for value in offered],
        has_more=len(common) < len(seen),
    )


def _held(image: Json, facet: facets.Terms) -> list[str]:
    if facet.field == "tags":
        return image["tags"]
    value = image.get(facet.listing_key)
    if not value or not isinstance(value, str):
        return []
    return value.split(",") if facet.field == "stores" else [value]
