"""Writes an image to a filesystem store.

The driver unlinks its file on any error, whoever has written it by then. So
each import writes under a name of its own and links the result into place.
"""

import contextlib
import dataclasses
import os
from typing import Any

from glance_store import exceptions
from glance_store._drivers import filesystem
from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.host.stores import base
from glance_catalog.host.stores import native
from glance_catalog.host.stores import transfers

LOG = logging.getLogger(__name__)

USES = (
    "glance_store._drivers.filesystem:Store.add",
    "glance_store.exceptions:Duplicate",
)
PATCHES = {"glance_store._drivers.filesystem:Store.add": ("open",)}

_SCHEME = "file://"
_PARTIAL = ".part"


def _open(path: Any, mode: str = "r", *args: Any, **kwargs: Any) -> Any:
    """The driver's ``open``, which it is for all but an import's own file."""
    if mode == "wb" and str(path).endswith(_PARTIAL):
        return native.open_for_writing(path)
    return open(path, mode, *args, **kwargs)


class FileWriter(base.StoreWriter):
    _NEEDS_MD5 = False

    def _folders(self) -> list[str]:
        if not self.driver.multiple_datadirs:
            return [self.driver.datadir]
        groups = self.driver.priority_data_map.values()
        return [folder for group in groups for folder in group]

    @property
    def _partial_name(self) -> str:
        return f"{self.image_id}.{self.task_id}{_PARTIAL}"

    def urls(self) -> list[str]:
        return [
            _SCHEME + os.path.join(folder, self.image_id)
            for folder in self._folders()
        ]

    def identities(self) -> list[str]:
        return [os.path.realpath(folder) for folder in self._folders()]

    def holds(self, url: str) -> bool:
        return background.offload(os.path.exists, url.removeprefix(_SCHEME))

    def write(
        self, data: base.Data, transfer: transfers.Transfer
    ) -> base.Written:
        if background.is_green():
            vars(filesystem)["open"] = _open
        reader = transfers.ReportingFile(data.path, transfer.advance)
        with contextlib.closing(reader):
            # Given an iterator, the driver takes our chunks instead of its
            # 64 KiB, but then it would find fewer holes.
            thin = self.driver.thin_provisioning
            source: Any = reader if thin else iter(reader)
            written = self._add(self._partial_name, source, data)
        partial = written.location.url.removeprefix(_SCHEME)
        final = os.path.join(os.path.dirname(partial), self.image_id)
        try:
            transfer.checkpoint()
            background.offload(_move, partial, final)
        finally:
            discard(partial)
        location = dataclasses.replace(written.location, url=_SCHEME + final)
        return dataclasses.replace(written, location=location)

    def remove_partial(self, guard: base.Guard) -> None:
        for folder in self._folders():
            discard(os.path.join(folder, self._partial_name))

    def remove(self, url: str, guard: base.Guard) -> None:
        if self.holds(url):
            super().remove(url, guard)


def _move(partial: str, final: str) -> None:
    """Never replace a file, as a rename would."""
    try:
        os.link(partial, final)
    except OSError:
        if os.path.lexists(final):
            raise exceptions.Duplicate(image=final) from None
        # The filesystem has no hard links.
        os.rename(partial, final)
    else:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(partial)


def discard(path: str) -> None:
    """Delete the file, if there is one, and log that."""
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        background.offload(os.unlink, path)
        LOG.info("Deleted %s", path)
