"""Writes an image to a Ceph RBD store."""

from collections.abc import Iterator
import contextlib
import contextvars
import functools
from typing import Any

from glance_store._drivers import rbd

from glance_catalog import background
from glance_catalog.host.stores import base
from glance_catalog.host.stores import native
from glance_catalog.host.stores import transfers

USES = (
    "glance_store._drivers.rbd:Store._delete_image",
    "glance_store._drivers.rbd:Store.get_connection",
    "glance_store._drivers.rbd:rados",
    "glance_store._drivers.rbd:rbd",
)
PATCHES = {
    "glance_store._drivers.rbd:Store._delete_image": ("rbd.Image",),
    "glance_store._drivers.rbd:Store.add": ("rbd.Image", "self._delete_image"),
    "glance_store._drivers.rbd:Store.get_connection": ("rados.Rados",),
    "glance_store._drivers.rbd:Store.get_size": ("rbd.Image",),
    "glance_store._drivers.rbd:ImageIterator.__iter__": ("rbd.Image",),
}

_is_ours = contextvars.ContextVar("is_rbd_import", default=False)


class _Library:
    """One of Ceph's modules, which it is for all but the plugin's calls.

    Their calls wait for the cluster in C, where eventlet cannot switch.
    """

    def __init__(self, real: Any) -> None:
        self._real = real

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._real, name)
        if _is_ours.get() and name in ("Image", "RBD", "Rados"):
            return functools.partial(native.Proxy, found)
        return found


@contextlib.contextmanager
def in_native_threads() -> Iterator[None]:
    """Keep this thread's calls to Ceph from stopping an eventlet worker."""
    if background.is_green() and not isinstance(rbd.rbd, _Library):
        rbd.rbd, rbd.rados = _Library(rbd.rbd), _Library(rbd.rados)
    token = _is_ours.set(True)
    try:
        yield
    finally:
        _is_ours.reset(token)


@contextlib.contextmanager
def open_pool(driver: Any, name: str | None = None) -> Iterator[Any]:
    """Connect to a pool of the driver's cluster, by default its own."""
    with (
        driver.get_connection(driver.conf_file, driver.user) as cluster,
        cluster.open_ioctx(name or driver.pool) as pool,
    ):
        yield pool


class RbdWriter(base.StoreWriter):
    """A half-written RBD image would block every retry, so name it early."""

    _CLEAN_UP = "_delete_image"
    _NEEDS_MD5 = False

    def urls(self) -> list[str]:
        prefix = self.driver.url_prefix
        snapshot = "" if prefix == "rbd://" else "/snap"
        return [f"{prefix}{self.image_id}{snapshot}"]

    def write(
        self, data: base.Data, transfer: transfers.Transfer
    ) -> base.Written:
        with in_native_threads():
            return super().write(data, transfer)

    def holds(self, url: str) -> bool:
        with in_native_threads():
            return super().holds(url)

    def remove(self, url: str, guard: base.Guard) -> None:
        with in_native_threads():
            if self._has_clones(url):
                raise base.InUse()
            super().remove(url, guard)

    def undo(self, url: str, guard: base.Guard) -> None:
        """A retry needs the name, and clones keep their data in the trash."""
        with in_native_threads():
            super().remove(url, guard)

    def _has_clones(self, url: str) -> bool:
        """Ceph refuses a delete only for clones of its first format.

        For the second, the driver would move the image to the trash and
        report success, although the clones still need the pool.
        """
        at = self._at(url).store_location
        with open_pool(self.driver, at.pool) as pool:
            try:
                with rbd.rbd.Image(pool, at.image, read_only=True) as image:
                    # Unlike list_children, this has those in the trash too.
                    return any(image.list_children2())
            except rbd.rbd.ImageNotFound:
                return False
            except rbd.rbd.PermissionError:
                # A clone is in a pool that Glance may not read.
                return True
