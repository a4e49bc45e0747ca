"""The stores that this node has, and the way to write to each."""

from typing import Any

from glance import housekeeping
import glance.db
import glance_store
from glance_store import capabilities
from glance_store import location
from oslo_config import cfg

from glance_catalog.host.importing import cinder_target
from glance_catalog.host.importing import file_target
from glance_catalog.host.importing import image_row
from glance_catalog.host.importing import s3_target
from glance_catalog.host.importing import swift_target
from glance_catalog.host.importing import target

USES = (
    "glance.db.sqlalchemy.api:image_member_find",
    "glance.housekeeping:staging_store_path",
    "glance_store._drivers.http:Store._CAPABILITIES",
    "glance_store.location:SCHEME_TO_CLS_BACKEND_MAP",
)

_WRITE = capabilities.BitMasks.WRITE_ACCESS
_TARGETS: dict[str, type[target.Target]] = {
    "cinder": cinder_target.CinderTarget,
    "file": file_target.FileTarget,
    "rbd": target.RbdTarget,
    "s3": s3_target.S3Target,
    "swift": swift_target.SwiftTarget,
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


def open_target(
    store: str, image_id: str, task_id: str, context: Any
) -> target.Target:
    """May connect to the store, and so may hang."""
    driver = glance_store.get_store_from_store_identifier(store)
    if not driver.is_capable(_WRITE):
        raise glance_store.StoreAddDisabled()
    kind = _TARGETS.get(cfg.CONF.enabled_backends[store], target.Target)
    return kind(driver, image_id, task_id, context)


def grant_access(place: target.Target, url: str) -> None:
    """Tell a store with access lists of its own who may read the image."""
    if type(place.driver).set_acls is glance_store.driver.Store.set_acls:
        return
    visibility = image_row.read(place.image_id).columns["visibility"]
    public = visibility in ("public", "community")
    members = glance.db.get_api().image_member_find(
        place.context, image_id=place.image_id
    )
    readers = [] if public else [row["member"] for row in members]
    place.set_readers(url, public, readers)
