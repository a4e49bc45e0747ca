"""The places from which this node can read an image's data."""

from collections.abc import Iterator
import dataclasses
from typing import Any

import glance_store
from oslo_config import cfg

from glance_catalog.host.import_flow import admission
from glance_catalog.host.import_flow import reports

USES = ("glance_store:NotFound", "glance_store:get")

NotFound = glance_store.NotFound


@dataclasses.dataclass(frozen=True)
class Source:
    # Among the image's locations, of which one store may have several.
    position: int
    store: str
    url: str = dataclasses.field(repr=False)
    # The caller's, which Cinder and Swift may need.
    context: Any

    def read(self) -> Iterator[bytes]:
        data, _ = glance_store.get(self.url, self.store, context=self.context)
        try:
            # Not "yield from", which would close the reader a second time.
            for chunk in data:  # noqa: UP028
                yield chunk
        finally:
            # A Cinder volume stays attached until its reader is closed.
            if hasattr(data, "close"):
                data.close()


def of_image(image_id: str, context: Any) -> list[Source]:
    """Return them in the order of Glance's copy: the default store first."""
    image = admission.repository(reports.service_context()).get(image_id)
    found = [
        Source(position, store, location["url"], context)
        for position, location in enumerate(image.locations)
        if (store := location["metadata"].get("store"))
        in cfg.CONF.enabled_backends
    ]
    default = cfg.CONF.glance_store.default_backend
    return sorted(found, key=lambda source: source.store != default)
