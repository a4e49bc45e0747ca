"""Writes one image to one store, through glance_store's public calls."""

from collections.abc import Callable
import contextlib
import copy
import dataclasses
import re
from typing import Any

from glance_store import exceptions
from glance_store import location
from glance_store import multi_backend
from oslo_config import cfg
from oslo_log import log as logging

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import hashing
from glance_catalog.host.stores import transfers

LOG = logging.getLogger(__name__)

USES = (
    "glance_store.exceptions:BackendException",
    "glance_store.exceptions:Duplicate",
    "glance_store.exceptions:InUseByStore",
    "glance_store.exceptions:NotFound",
    "glance_store.location:get_location_from_uri_and_backend",
    "glance_store.multi_backend:check_location_metadata",
)

# Called just before anything is deleted; raises if that is no longer right.
Guard = Callable[[], None]

Duplicate = exceptions.Duplicate
InUse = exceptions.InUseByStore

_CREDENTIALS = re.compile(r"(?<=://).*@")
# Each driver insists on a hash beside MD5, and nobody reads it.
_SECOND_HASH = "sha1"


@dataclasses.dataclass(frozen=True)
class Data:
    path: str
    size: int


@dataclasses.dataclass(frozen=True)
class Written:
    location: image_updates.Location
    # The image's columns, as the store's driver has worked them out.
    digest: dict[str, Any]


def address(url: str) -> str:
    """Return the URL without the parts that Glance may rewrite."""
    if url.startswith("cinder:"):
        # The store's name comes before the volume's id.
        return f"cinder://{url.rpartition('/')[2]}"
    return url if url.startswith("file:") else _CREDENTIALS.sub("", url)


def names(at: image_updates.Location, store: str, url: str) -> bool:
    """Whether the location stands for the data at that URL of that store."""
    # Swift stores in several regions or accounts can have one address.
    if url.startswith("swift") and at.metadata.get("store", store) != store:
        return False
    return address(at.url) == address(url)


def may_name(at: image_updates.Location, store: str, url: str) -> bool:
    """Whether it does, if its store was renamed or has moved meanwhile."""
    # A volume's id leaves no doubt.
    moved = at.metadata.get("store") == store and not url.startswith("cinder:")
    return moved or address(at.url) == address(url)


class StoreWriter:
    """For drivers that tell where data lies only once all of it is written."""

    # The driver's method that deletes by the image's name after an error.
    _CLEAN_UP: str | None = None
    # Whether the driver may do more with its MD5 than return it.
    _NEEDS_MD5 = True

    def __init__(
        self, driver: Any, image_id: str, task_id: str, context: Any
    ) -> None:
        self.driver = driver
        self.image_id = image_id
        self.task_id = task_id
        self.context = context

    @property
    def needs_token(self) -> bool:
        """Whether the store is used in the caller's name."""
        return False

    def urls(self) -> list[str]:
        """Return the URLs that the data can get, if known beforehand."""
        return []

    def unrecorded_urls(self) -> list[str]:
        """Return those at which a write that died may have left its data."""
        return self.urls()

    def identities(self) -> list[str]:
        """Return the URLs, spelled alike by all stores that share them."""
        return [address(url) for url in self.urls()]

    def holds(self, url: str) -> bool:
        try:
            size = self.driver.get_size(self._at(url), context=self.context)
        except exceptions.NotFound:
            return False
        if not size:
            # Some drivers give 0 for any error.
            raise exceptions.BackendException("The store gave no size")
        return True

    def location_of(self, url: str) -> image_updates.Location:
        """Return the location that a write to the URL would have given."""
        return image_updates.Location(
            url, {"store": self.driver.backend_group}
        )

    def is_link(self, url: str) -> bool:
        """Whether the URL only leads to data that has another name."""
        return False

    def log_delete(self, what: str) -> None:
        LOG.info(
            "Deleting %s of image %s from store %s, for import %s",
            what,
            self.image_id,
            self.driver.backend_group,
            self.task_id,
        )

    def _restrain(self, method: str, transfer: transfers.Transfer) -> None:
        """Leave a stopped write to its claim: the name may be a retry's."""
        clean_up = getattr(self.driver, method)

        def unless_stopped(*args: Any, **kwargs: Any) -> None:
            with contextlib.suppress(transfers.Stopped):
                transfer.checkpoint()
                self.log_delete("the data of a failed write")
                clean_up(*args, **kwargs)

        self.driver = copy.copy(self.driver)
        setattr(self.driver, method, unless_stopped)

    def session(self, data: Data) -> contextlib.AbstractContextManager[None]:
        """Enclose ``write``, the record of its URL, and ``set_readers``."""
        return contextlib.nullcontext()

    def write(self, data: Data, transfer: transfers.Transfer) -> Written:
        if self._CLEAN_UP:
            self._restrain(self._CLEAN_UP, transfer)
        reader = transfers.ReportingFile(data.path, transfer.advance)
        with contextlib.closing(reader):
            return self._add(self.image_id, reader, data)

    def rewrite(
        self, url: str, data: Data, transfer: transfers.Transfer, guard: Guard
    ) -> None:
        """Put the data in the place of what one of ``urls`` has, if anything.

        Unless a subclass can do it in one step, the old data goes first.
        """
        self.remove(url, guard)
        self.write(data, transfer)

    def set_readers(self, url: str, public: bool, projects: list[str]) -> None:
        self.driver.set_acls(
            self._at(url),
            public=public,
            read_tenants=projects,
            context=self.context,
        )

    def remove_partial(self, guard: Guard) -> None:
        """Remove what an unfinished write leaves under other names."""

    def remove(self, url: str, guard: Guard) -> None:
        guard()
        self.log_delete(address(url))
        with contextlib.suppress(exceptions.NotFound):
            self.driver.delete(self._at(url), context=self.context)

    def undo(self, url: str, guard: Guard) -> None:
        """Remove data that is no longer a copy, and so cannot stay as one."""
        self.remove(url, guard)

    def _at(self, url: str) -> Any:
        return location.get_location_from_uri_and_backend(
            url, self.driver.backend_group, conf=cfg.CONF
        )

    def _add(self, name: str, source: Any, data: Data) -> Written:
        needless = () if self._NEEDS_MD5 else ("md5",)
        with hashing.skipping(_SECOND_HASH, *needless):
            url, size, checksum, _, metadata = self.driver.add(
                name,
                source,
                data.size,
                _SECOND_HASH,
                context=self.context,
                verifier=None,
            )
        multi_backend.check_location_metadata(metadata or {})
        return Written(
            image_updates.Location(url, dict(metadata or {})),
            {"size": size} | ({"checksum": checksum} if checksum else {}),
        )
