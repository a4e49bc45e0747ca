"""One image's place in one store, through glance_store's public calls."""

from collections.abc import Callable
import contextlib
import dataclasses
import re
from typing import Any

from glance_store import exceptions
from glance_store import location
from glance_store import multi_backend
from oslo_config import cfg

from glance_catalog.host.importing import image_row
from glance_catalog.host.importing import transfer

USES = (
    "glance_store.location:get_location_from_uri_and_backend",
    "glance_store.multi_backend:store_add_to_backend_with_multihash",
)

# Called just before anything is deleted; raises if that is no longer right.
Guard = Callable[[], None]

_CREDENTIALS = re.compile(r"(?<=://).*@")
# Each driver works out MD5 and one more hash. The image's own is worked out
# once for all stores, so they are asked for the cheapest, which is not used.
_CHEAP_HASH = "sha1"


@dataclasses.dataclass(frozen=True)
class Data:
    path: str
    size: int


@dataclasses.dataclass(frozen=True)
class Written:
    location: image_row.Location
    # The image's columns, as the store's driver has worked them out.
    digest: dict[str, Any]


def address(url: str) -> str:
    """Return the URL without credentials, which Glance may rotate."""
    return url if url.startswith("file:") else _CREDENTIALS.sub("", url)


class Target:
    """For drivers that tell where data lies only once all of it is written."""

    def __init__(
        self, driver: Any, image_id: str, task_id: str, context: Any
    ) -> None:
        self.driver = driver
        self.image_id = image_id
        self.task_id = task_id
        self.context = context

    def urls(self) -> list[str]:
        """Return the URLs that the data can get, if known beforehand."""
        return []

    def identities(self) -> list[str]:
        """Return the URLs, spelled alike by all stores that share them."""
        return [address(url) for url in self.urls()]

    def holds(self, url: str) -> bool:
        try:
            return self.driver.get_size(self._at(url), self.context) > 0
        except exceptions.NotFound:
            return False

    def write(self, data: Data, gauge: transfer.Transfer) -> Written:
        reader = transfer.Reader(data.path, gauge.advance)
        with contextlib.closing(reader):
            return self._add(self.image_id, reader, data)

    def remove_partial(self, guard: Guard) -> None:
        """Remove what an unfinished write leaves under other names."""

    def remove(self, url: str, guard: Guard) -> None:
        guard()
        with contextlib.suppress(exceptions.NotFound):
            self.driver.delete(self._at(url), context=self.context)

    def _at(self, url: str) -> Any:
        return location.get_location_from_uri_and_backend(
            url, self.driver.backend_group, conf=cfg.CONF
        )

    def _add(self, name: str, source: Any, data: Data) -> Written:
        url, size, checksum, _, metadata = (
            multi_backend.store_add_to_backend_with_multihash(
                name, source, data.size, _CHEAP_HASH, self.driver, self.context
            )
        )
        return Written(
            image_row.Location(url, dict(metadata or {})),
            {"size": size, "checksum": checksum},
        )


class RbdTarget(Target):
    """A half-written RBD image would block every retry, so name it early."""

    def urls(self) -> list[str]:
        prefix = self.driver.url_prefix
        snapshot = "" if prefix == "rbd://" else "/snap"
        return [f"{prefix}{self.image_id}{snapshot}"]
