"""Writes an image to a Ceph RBD store."""

from glance_catalog.host.stores import base

USES = ("glance_store._drivers.rbd:Store._delete_image",)
PATCHES = {"glance_store._drivers.rbd:Store.add": ("self._delete_image",)}


class RbdWriter(base.StoreWriter):
    """A half-written RBD image would block every retry, so name it early."""

    _CLEAN_UP = "_delete_image"
    _NEEDS_MD5 = False

    def urls(self) -> list[str]:
        prefix = self.driver.url_prefix
        snapshot = "" if prefix == "rbd://" else "/snap"
        return [f"{prefix}{self.image_id}{snapshot}"]
