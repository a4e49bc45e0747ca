"""The places from which this node can read an image's data."""

from collections.abc import Iterator
import dataclasses
from typing import Any

import glance_store
from oslo_config import cfg

from glance_catalog import background
from glance_catalog.host.images import records
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import domain
from glance_catalog.host.import_flow import reports
from glance_catalog.host.stores import readers

USES = ("glance_store:NotFound",)

NotFound = glance_store.NotFound

# Their drivers wait for a disk or in C, where eventlet cannot switch.
_BLOCKING = ("cinder", "file", "rbd")


@dataclasses.dataclass(frozen=True)
class Source:
    # Among the image's locations, of which one store may have several.
    position: int
    store: str
    url: str = dataclasses.field(repr=False)
    # The caller's, which Cinder and Swift may need.
    context: Any

    def read(self) -> Iterator[bytes]:
        kind = cfg.CONF.enabled_backends[self.store]
        if background.is_green() and kind in _BLOCKING:
            reader = readers.open_reader(self.store, self.context)
        else:
            reader = readers.StoreReader(self.store, self.context)
        try:
            with reader.session():
                yield from reader.chunks(self.url)
        except FileNotFoundError as error:
            raise NotFound(image=error.filename) from error


def of_image(seen: image_updates.Snapshot, context: Any) -> list[Source]:
    """Return them in the order of Glance's copy: the default store first."""
    locations = [
        records.Location(image_updates.seal(at.url), dict(at.metadata))
        for at in seen.locations
        if at.status == "active"
    ]
    # Glance's object sorts them by the weights of their stores.
    image = domain.build(
        reports.service_context(), seen.columns, {}, (), locations
    )
    found = [
        Source(position, store, location["url"], context)
        for position, location in enumerate(image.locations)
        if (store := location["metadata"].get("store"))
        in cfg.CONF.enabled_backends
    ]
    default = cfg.CONF.glance_store.default_backend
    return sorted(found, key=lambda source: source.store != default)
