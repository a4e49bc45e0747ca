"""The labels of locations, which name a store as it was called at the time."""

from collections.abc import Iterable
import dataclasses
from typing import Any

from oslo_config import cfg

from glance_catalog.host.images import records
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import locations


def is_outdated(at: image_updates.Location, context: Any) -> bool:
    label = locations.label_of(at)
    return (
        label not in cfg.CONF.enabled_backends
        or locations.store_of(at, context) != label
    )


def group_of(at: image_updates.Location) -> tuple[str, str]:
    """Return a key that only locations in one store have in common."""
    label = locations.label_of(at)
    # Only Cinder knows the store of a volume that has no label.
    is_alone = at.url.startswith("cinder:") and not label
    return label, at.url if is_alone else locations.place_of(at.url)


def corrected(
    places: Iterable[image_updates.Location], context: Any
) -> dict[int | None, image_updates.Location]:
    """Return the locations that need a new label, with it, by their row."""
    found = {}
    for at in places:
        if at.status != "active":
            continue
        store = locations.store_of(at, context)
        if store and store != locations.label_of(at):
            url = at.url
            if url.startswith("cinder:"):
                url = f"cinder://{store}/{url.rpartition('/')[2]}"
            metadata = {**at.metadata, "store": store}
            found[at.id] = dataclasses.replace(at, url=url, metadata=metadata)
    return found


class Resolver:
    """Names the stores of many images, and asks once for each place."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._known: dict[tuple[str, str], str] = {}

    def stores(self, places: Iterable[records.Location]) -> list[str | None]:
        """Return each store once. One that is unknown keeps its label."""
        return list(dict.fromkeys(map(self._store, places)))

    def _store(self, sealed: records.Location) -> str | None:
        at = image_updates.Location(sealed.url, sealed.metadata)
        try:
            at = dataclasses.replace(at, url=image_updates.unseal(at.url))
        except (ValueError, TypeError):
            # It is sealed with a key that is no longer in use.
            return locations.label_of(at) or None
        group = group_of(at)
        if group in self._known:
            return self._known[group]
        store = locations.store_of(at, self._context)
        # These can have a place for each image, and are quick to tell.
        if store and not at.url.startswith(("swift", "http")):
            self._known[group] = store
        return store or locations.label_of(at) or None
