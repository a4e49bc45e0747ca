"""Writes an image to a filesystem store.

The driver unlinks its file on any error, whoever has written it by then. So
each import writes under a name of its own and links the result into place.
Both names stay until the URL is recorded, which shows whose the file is.
"""

from collections.abc import Iterator
import contextlib
import copy
import dataclasses
import os
import stat
from typing import Any

from glance_store import exceptions
from glance_store._drivers import filesystem
from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base
from glance_catalog.host.stores import native
from glance_catalog.host.stores import transfers

LOG = logging.getLogger(__name__)

USES = (
    "glance_store._drivers.filesystem:Store._get_metadata",
    "glance_store._drivers.filesystem:Store.add",
    "glance_store.exceptions:Duplicate",
)
PATCHES = {
    "glance_store._drivers.filesystem:Store.add": (
        "open",
        "self._find_best_datadir",
    ),
}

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
        return [
            background.offload(os.path.realpath, folder)
            for folder in self._folders()
        ]

    def holds(self, url: str) -> bool:
        return background.offload(os.path.exists, url.removeprefix(_SCHEME))

    def location_of(self, url: str) -> image_updates.Location:
        mount = self.driver._get_metadata(url.removeprefix(_SCHEME))
        metadata = {**mount, "store": self.driver.backend_group}
        return image_updates.Location(url, metadata)

    def is_link(self, url: str) -> bool:
        return background.offload(os.path.islink, url.removeprefix(_SCHEME))

    def _is_placed(self, folder: str) -> bool:
        """Whether the file under the image's name is this import's."""
        names = self._partial_name, self.image_id
        paths = [os.path.join(folder, name) for name in names]
        return background.offload(_is_linked, *paths)

    def unrecorded_urls(self) -> list[str]:
        return [
            _SCHEME + os.path.join(folder, self.image_id)
            for folder in filter(self._is_placed, self._folders())
        ]

    @contextlib.contextmanager
    def session(self, data: base.Data) -> Iterator[None]:
        self._linked: str | None = None
        yield
        # After a failure, it goes with the rest of what is claimed.
        if self._linked:
            background.offload(_unlink, self._linked)

    def _write_partial(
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
            return self._add(self._partial_name, source, data)

    def write(
        self, data: base.Data, transfer: transfers.Transfer
    ) -> base.Written:
        written = self._write_partial(data, transfer)
        partial = written.location.url.removeprefix(_SCHEME)
        final = os.path.join(os.path.dirname(partial), self.image_id)
        try:
            transfer.checkpoint()
            background.offload(_link, partial, final)
        except BaseException:
            discard(partial)
            raise
        self._linked = partial
        location = dataclasses.replace(written.location, url=_SCHEME + final)
        return dataclasses.replace(written, location=location)

    def rewrite(
        self,
        url: str,
        data: base.Data,
        transfer: transfers.Transfer,
        guard: base.Guard,
    ) -> None:
        final = url.removeprefix(_SCHEME)
        folder = os.path.dirname(final)
        partial = os.path.join(folder, self._partial_name)
        self.driver = copy.copy(self.driver)
        self.driver._find_best_datadir = lambda size: folder
        try:
            self._write_partial(data, transfer)
            background.offload(_make_like, partial, final)
            guard()
            background.offload(os.replace, partial, final)
        finally:
            discard(partial)

    def remove_partial(self, guard: base.Guard) -> None:
        """One that is linked into place is left to ``remove``."""
        for folder in self._folders():
            if not self._is_placed(folder):
                discard(os.path.join(folder, self._partial_name))

    def remove(self, url: str, guard: base.Guard) -> None:
        if self.holds(url):
            super().remove(url, guard)
        folder = os.path.dirname(url.removeprefix(_SCHEME))
        discard(os.path.join(folder, self._partial_name))


def _link(partial: str, final: str) -> None:
    """Never replace a file, as a rename would."""
    try:
        os.link(partial, final)
    except OSError:
        if os.path.lexists(final):
            raise exceptions.Duplicate(image=final) from None
        # The filesystem has no hard links.
        os.rename(partial, final)


def _unlink(path: str) -> None:
    with contextlib.suppress(FileNotFoundError):
        os.unlink(path)


def _is_linked(partial: str, final: str) -> bool:
    try:
        return os.path.samefile(partial, final)
    except (FileNotFoundError, NotADirectoryError):
        return False


def _make_like(new: str, old: str) -> None:
    """Get a file ready to replace another, which may be missing."""
    with open(new, "rb") as file:
        os.fsync(file.fileno())
    try:
        model = os.stat(old)
        os.chmod(new, stat.S_IMODE(model.st_mode))
    except FileNotFoundError:
        model = os.stat(os.path.dirname(old))
    # Glance may be unable to read a file of root's.
    if os.geteuid() == 0:
        os.chown(new, model.st_uid, model.st_gid)


def discard(path: str) -> None:
    """Delete the file, if there is one, and log that."""
    with contextlib.suppress(FileNotFoundError, NotADirectoryError):
        background.offload(os.unlink, path)
        LOG.info("Deleted %s", path)
