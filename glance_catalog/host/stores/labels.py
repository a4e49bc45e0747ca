"""The labels of locations, which name a store as it was called at the time."""

from collections.abc import Iterable
import dataclasses
from typing import Any

from oslo_config import cfg

from glance_catalog.host.images import records
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import locations


def is_outdated(metadata: Any) -> bool:
    label = metadata.get("store")
    return not (isinstance(label, str) and label in cfg.CONF.enabled_backends)


def corrected(
    places: Iterable[image_updates.Location], context: Any
) -> dict[int | None, image_updates.Location]:
    """Return the locations that need a new label, with it, by their row."""
    found = {}
    for at in places:
        if at.status != "active" or not is_outdated(at.metadata):
            continue
        if store := locations.store_of(at, context):
            url = at.url
            if url.startswith("cinder:"):
                url = f"cinder://{store}/{url.rpartition('/')[2]}"
            metadata = {**at.metadata, "store": store}
            found[at.id] = dataclasses.replace(at, url=url, metadata=metadata)
    return found


class Resolver:
    """Names the stores of many images, and asks once for each old label."""

    def __init__(self, context: Any) -> None:
        self._context = context
        self._known: dict[tuple[str, str], str] = {}

    def stores(self, places: Iterable[records.Location]) -> list[str | None]:
        """Return each store once. One that is unknown keeps its label."""
        return list(dict.fromkeys(map(self._store, places)))

    def _store(self, at: records.Location) -> str | None:
        label = str(at.metadata.get("store") or "")
        if not is_outdated(at.metadata):
            return label
        try:
            url = image_updates.unseal(at.url)
        except (ValueError, TypeError):
            # It is sealed with a key that is no longer in use.
            return label or None
        key = label, url.rpartition("/")[0]
        if key in self._known:
            return self._known[key]
        unsealed = image_updates.Location(url, at.metadata)
        store = locations.store_of(unsealed, self._context)
        # These two cost a call to a disk or to Cinder.
        if store and label and url.startswith(("file", "cinder")):
            self._known[key] = store
        return store or label or None
