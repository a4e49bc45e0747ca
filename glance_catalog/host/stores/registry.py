"""The stores that this node has, and the way to write to each."""

from typing import Any

from glance import housekeeping
import glance.db
import glance_store
from glance_store import capabilities
from glance_store import location
from oslo_config import cfg

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base
from glance_catalog.host.stores import cinder
from glance_catalog.host.stores import file as file_store
from glance_catalog.host.stores import rbd
from glance_catalog.host.stores import s3
from glance_catalog.host.stores import swift

USES = (
    "glance.db.sqlalchemy.api:image_member_find",
    "glance.db:get_api",
    "glance.housekeeping:staging_store_path",
    "glance_store._drivers.http:Store._CAPABILITIES",
    "glance_store.capabilities:BitMasks",
    "glance_store.location:SCHEME_TO_CLS_BACKEND_MAP",
    "glance_store:StoreAddDisabled",
    "glance_store:driver",
    "glance_store:get_store_from_store_identifier",
)

_WRITE = capabilities.BitMasks.WRITE_ACCESS
_WRITERS: dict[str, type[base.StoreWriter]] = {
    "cinder": cinder.CinderWriter,
    "file": file_store.FileWriter,
    "rbd": rbd.RbdWriter,
    "s3": s3.S3Writer,
    "swift": swift.SwiftWriter,
}


def writable_by_id() -> dict[str, bool]:
    """Return the stores that users may name; none without multiple backends.

    A store that is merely broken counts as writable, so that ``all_stores``
    reports it instead of passing over it.
    """
    found = {}
    for name, kind in list((cfg.CONF.enabled_backends or {}).items()):
        if not name.startswith("os_glance_"):
            of_kind = location.SCHEME_TO_CLS_BACKEND_MAP.get(kind, {})
            loaded = of_kind.get(name, {})
            able = getattr(loaded.get("store"), "_CAPABILITIES", _WRITE)
            found[name] = able & _WRITE == _WRITE
    return found


def default() -> str:
    return cfg.CONF.glance_store.default_backend


def staging_folder() -> str:
    return housekeeping.staging_store_path()


def is_only_this_node(url: str | None) -> bool:
    """Whether the URL of an image's staging node can mean no other node."""
    # Without this option Glance records public_endpoint, which nodes share.
    return bool(url) and url == cfg.CONF.worker_self_reference_url


def open_writer(
    store: str, image_id: str, task_id: str, context: Any
) -> base.StoreWriter:
    """May connect to the store, and so may hang."""
    driver = glance_store.get_store_from_store_identifier(store)
    if not driver.is_capable(_WRITE):
        raise glance_store.StoreAddDisabled()
    kind = _WRITERS.get(cfg.CONF.enabled_backends[store], base.StoreWriter)
    return kind(driver, image_id, task_id, context)


def grant_access(writer: base.StoreWriter, url: str) -> None:
    """Tell a store with access lists of its own who may read the image."""
    if type(writer.driver).set_acls is glance_store.driver.Store.set_acls:
        return
    visibility = image_updates.read(writer.image_id).columns["visibility"]
    public = visibility in ("public", "community")
    members = glance.db.get_api().image_member_find(
        writer.context, image_id=writer.image_id
    )
    readers = [] if public else [row["member"] for row in members]
    writer.set_readers(url, public, readers)
