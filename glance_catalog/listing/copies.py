"""Lists where images are stored, under the stores' present names."""

from collections.abc import Iterable, Iterator
import dataclasses
import fnmatch
import glob
from typing import Any

from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.host.images import records as image_records
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import labels
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.listing import filters
from glance_catalog.listing import pages
from glance_catalog.listing import patterns
from glance_catalog.listing import query as queries


def _matches(one: filters.Filter, store: str) -> bool:
    if one.test is filter_grammar.Test.EXISTS:
        return True
    if one.test is not filter_grammar.Test.LIKE:
        return store in one.values
    pattern = "".join(
        part.value if isinstance(part, patterns.Wild) else glob.escape(part)
        for part in one.values[0]
    )
    return fnmatch.fnmatchcase(store.lower(), pattern.lower())


def _passes(one: filters.Filter, stores: Iterable[str]) -> bool:
    return any(_matches(one, store) for store in stores) != one.negated


def _wildcard(pattern: tuple[str, ...]) -> patterns.Wildcard:
    return tuple(
        patterns.Wild(character) if place % 2 else character
        for place, part in enumerate(pattern)
        for character in part
    )


def _for_sql(wanted: Iterable[filters.Filter]) -> Iterator[filters.Filter]:
    """Yield filters by which a wrong label cannot leave out an image."""
    for one in wanted:
        if one.source is not filters.Source.STORE:
            yield one
        elif one.negated and one.test is filter_grammar.Test.ANY_OF:
            sure = tuple(
                (store, _wildcard(pattern))
                for store in store_registry.writable_by_id()
                if store in one.values
                for pattern in locations.usual_urls(store)
            )
            yield dataclasses.replace(
                one, source=filters.Source.LOCATION, values=sure
            )


def read(context: Any, query: queries.Query) -> pages.Page:
    """Return a page, which a filter on the stores may leave short or empty."""
    if query.with_count:
        raise errors.BadRequest(
            "Copies cannot be counted; leave out 'with_count'.",
            code=filter_grammar.Invalid.code,
        )
    on_stores = [f for f in query.filters if f.source is filters.Source.STORE]
    in_sql = tuple(_for_sql(query.filters))
    page = pages.read(context, dataclasses.replace(query, filters=in_sql))
    places = {
        record.id: record.locations
        for record in image_records.load(shown["id"] for shown in page.images)
        if context.is_admin or record.status != "deactivated"
    }
    resolver = labels.Resolver(context)
    images = []
    for shown in page.images:
        named = resolver.stores(places.get(shown["id"], ()))
        stores = [store for store in named if store]
        if all(_passes(one, stores) for one in on_stores):
            coming = shown.get(image_updates.IMPORTING_TO) or ""
            images.append(
                {key: shown[key] for key in ("id", "name", "status", "size")}
                | {"stores": stores}
                | {"importing_to": list(filter(None, coming.split(",")))}
            )
    return dataclasses.replace(page, images=images)
