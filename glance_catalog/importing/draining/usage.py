"""Adds up the images and bytes of each store, from Glance's records."""

import dataclasses
from typing import Any

from glance_catalog import background
from glance_catalog.host.images import records as image_records
from glance_catalog.host.stores import labels
from glance_catalog.host.stores import registry as store_registry


@dataclasses.dataclass
class Usage:
    # None stands for the locations that belong to no store.
    id: str | None
    enabled: bool
    images: int = 0
    bytes: int = 0
    # Of the images that have a location in no other store.
    sole_images: int = 0
    sole_bytes: int = 0


def count(context: Any) -> list[Usage]:
    """Return this node's stores, and then the others that locations name."""
    found: dict[str | None, Usage] = {
        store: Usage(store, True) for store in store_registry.writable_by_id()
    }
    resolver = labels.Resolver(context)
    for size, places in image_records.scan_locations():
        background.cooperate()
        stores = resolver.stores(places)
        for store in stores:
            usage = found.setdefault(store, Usage(store, False))
            usage.images += 1
            usage.bytes += size
            if len(stores) == 1:
                usage.sole_images += 1
                usage.sole_bytes += size
    return sorted(
        found.values(), key=lambda u: (not u.enabled, u.id is None, u.id or "")
    )
