"""Tells which store a location is in, also after the store was renamed.

Glance corrects the label only when the image is fetched by id, and takes the
first store whose prefix fits, so that it confuses /images with /images2. A new
store may also have been given the old name. So a known label can be wrong too.
"""

import os
import re
from typing import Any
import urllib.parse

from glance_store import location
from glance_store._drivers.swift import store as swift
from oslo_config import cfg

from glance_catalog import background
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base
from glance_catalog.host.stores import folders
from glance_catalog.host.stores import readers

USES = (
    "glance_store._drivers.cinder.store:Store.is_image_associated_with_store",
    "glance_store._drivers.swift.store:MultiTenantStore",
    "glance_store._drivers.swift.store:SingleTenantStore.get_container_name",
    "glance_store.driver:Store.url_prefix",
    "glance_store.location:SCHEME_TO_CLS_BACKEND_MAP",
    "glance_store.location:get_location_from_uri_and_backend",
)

# Their addresses identify a store. Swift's leave out the region.
_ADDRESSED = "file", "s3", "rbd"
_ANY_ID = "?" * 36


def _kind(url: str) -> str:
    kind = url.partition(":")[0].partition("+")[0]
    return {"filesystem": "file", "https": "http"}.get(kind, kind)


def _drivers(url: str) -> dict[str, Any]:
    """Return the stores that know the URL's scheme, without reaching any."""
    loaded = location.SCHEME_TO_CLS_BACKEND_MAP.get(url.partition(":")[0], {})
    return {
        name: loaded[name]["store"]
        for name in list(cfg.CONF.enabled_backends or ())
        if name in loaded and not name.startswith("os_glance_")
    }


def _path(url: str) -> str:
    return url.partition("://")[2]


def _prefix(driver: Any) -> str:
    """Return the host and the bucket, pool or container, if they are known."""
    # A store that could not be set up has none. S3's keeps a host's last "/".
    path = _path(base.address(driver.url_prefix or ""))
    return re.sub("/+", "/", path).rstrip("/")


def _spells_folder(store: str, url: str) -> bool:
    folder = os.path.dirname(_path(url))
    return folder in map(os.path.normpath, folders.of(store))


def _fits(store: str, driver: Any, url: str, context: Any) -> bool:
    kind = _kind(url)
    if kind == "file":
        folder = os.path.dirname(_path(url))
        return background.offload(folders.is_among, folder, folders.of(store))
    if kind == "cinder":
        volume_id = url.rpartition("/")[2]
        return driver.is_image_associated_with_store(context, volume_id)
    place = _path(base.address(url))
    if kind == "http" or (kind == "rbd" and "/" not in place):
        return True
    if isinstance(driver, swift.MultiTenantStore):
        container, name = url.split("/")[-2:]
        return container == f"{_swift_container(store, driver)}_{name}"
    prefix = _prefix(driver)
    if prefix and kind == "swift":
        # It may end in the first characters of the image's id.
        container = driver.get_container_name(
            url.rpartition("/")[2], _swift_container(store, driver)
        )
        prefix = f"{prefix.rpartition('/')[0]}/{container}"
    return bool(prefix) and place.startswith(f"{prefix}/")


def swift_options(store: str, driver: Any) -> Any:
    # Only newer drivers heed [backend_defaults].
    return getattr(driver, "store_conf", cfg.CONF[store])


def _swift_container(store: str, driver: Any) -> str:
    return swift_options(store, driver).swift_store_container


def label_of(at: image_updates.Location) -> str:
    return str(at.metadata.get("store") or "")


def store_of(at: image_updates.Location, context: Any) -> str | None:
    """Return the store's present name, or None if this node cannot tell.

    Only a location with an unknown label costs anything: a look at the
    folders for a file, and a call to Cinder for a volume.
    """
    drivers, kind = _drivers(at.url), _kind(at.url)
    label = label_of(at)
    if label in drivers:
        return _overrule(label, drivers, at.url)
    if (cfg.CONF.enabled_backends or {}).get(label) == kind:
        return None  # Its driver did not load.
    fitting = [
        store
        for store, driver in drivers.items()
        if _fits(store, driver, at.url, context)
    ]
    # Swift stores in several regions or accounts can have one address.
    if kind == "swift" and len(fitting) > 1:
        return None
    return next(iter(fitting), None)


def _overrule(label: str, drivers: dict[str, Any], url: str) -> str:
    """Return the label, unless the address is that of another store."""

    def fits(store: str) -> bool:
        if _kind(url) == "file":
            # Without a look at the folders, any of which may hang.
            return _spells_folder(store, url)
        return _fits(store, drivers[store], url, None)

    if len(drivers) == 1 or _kind(url) not in _ADDRESSED:
        return label
    # If none fits, the store has moved, and still reads from its former place.
    return next(filter(fits, [label, *drivers]), label)


def usual_urls(store: str) -> list[tuple[str, ...]]:
    """Return patterns of URLs for which the store's label is surely right.

    Each has texts at its even places, and wildcards at the odd ones.
    """
    kind = cfg.CONF.enabled_backends[store]
    if kind not in _ADDRESSED:
        return [(kind, "*")]
    if kind == "file":
        return [
            (f"file://{os.path.join(folder, '')}", _ANY_ID)
            for folder in folders.of(store)
        ]
    driver = _drivers(kind).get(store)
    if not (prefix := driver and _prefix(driver)):
        return []
    if kind == "rbd":
        return [(f"rbd://{prefix}/", _ANY_ID, "/snap")]
    # Older drivers put the credentials before the host.
    return [
        ("s3", "*", f"{before}{prefix}/", _ANY_ID) for before in ("://", "@")
    ]


def may_be_same_data(
    one: image_updates.Location, other: image_updates.Location
) -> bool:
    """Whether deleting the data of one location could take the other's.

    Two stores can share a folder or a bucket, and a file can be a link.
    Swift stores are told apart by region, endpoint and account, so two names
    for one endpoint are not noticed.
    """
    kind = _kind(one.url)
    if kind != _kind(other.url):
        return False
    if kind == "file":
        paths = _path(one.url), _path(other.url)
        return background.offload(_is_same_file, *paths)
    if kind == "swift":
        realms = _swift_realm(one), _swift_realm(other)
        same_name = one.url.split("/")[-2:] == other.url.split("/")[-2:]
        return same_name and (None in realms or realms[0] == realms[1])
    return not _spellings(one).isdisjoint(_spellings(other))


def _is_same_file(one: str, other: str) -> bool:
    """Two mounts of one NFS export can differ in their device numbers."""
    try:
        marks = {
            (found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)
            for found in map(os.stat, (one, other))
        }
    except OSError:
        marks = set()
    return len(marks) == 1 or folders.is_among(one, [other])


def may_share_data(
    one: image_updates.Location, other: image_updates.Location, context: Any
) -> bool:
    """As may_be_same_data, but also ask the stores if the names differ."""
    return may_be_same_data(one, other) or _is_one_object(one, other, context)


def _is_one_object(
    one: image_updates.Location, other: image_updates.Location, context: Any
) -> bool:
    """Ask two stores whether they reach one object under two host names."""
    names = {(_kind(at.url), *at.url.split("/")[-2:]) for at in (one, other)}
    if len(names) > 1:
        return False
    stamps = []
    for at in (one, other):
        if (store := store_of(at, context)) is None:
            return False
        try:
            stamps.append(readers.open_reader(store, context).stamp(at.url))
        except readers.Missing:
            return False
    return stamps[0] is not None and stamps[0] == stamps[1]


def is_same_place(
    one: image_updates.Location, other: image_updates.Location
) -> bool:
    """Whether both spell one name, be there data under it or not."""
    if not _kind(one.url) == _kind(other.url) == "file":
        return may_be_same_data(one, other)
    folder, name = os.path.split(_path(one.url))
    its_folder, its_name = os.path.split(_path(other.url))
    return name == its_name and background.offload(
        folders.is_among, folder, [its_folder]
    )


def _spellings(at: image_updates.Location) -> set[str]:
    """Return the address as it is written, and as the driver will take it.

    The S3 and RBD drivers go to the host or cluster of their options,
    whichever the location names.
    """
    kind, written = _kind(at.url), _path(base.address(at.url))
    spellings = {written}
    if kind in ("s3", "rbd") and (store := store_of(at, None)):
        *host, pool = _prefix(_drivers(at.url)[store]).split("/")
        parts = written.split("/")
        if len(parts) == 1:
            # The short form names only the image, in the store's own pool.
            parts = [pool, written, "snap"]
        spellings.add("/".join(host + parts[-2 if kind == "s3" else -3 :]))
    return set(map(urllib.parse.unquote, spellings))


def name_of(url: str) -> str:
    """Return the name of the file, object, RBD image or volume."""
    parts = _path(url).split("/")
    if _kind(url) == "rbd":
        return urllib.parse.unquote(parts[-2:][0])
    return parts[-1]


def place_of(url: str) -> str:
    """Return the folder, bucket, container or pool, without credentials."""
    kind = _kind(url)
    # Before a volume's id stands the name that its store had.
    plain = url if kind == "cinder" else base.address(url)
    return plain.rsplit("/", 2 if kind == "rbd" else 1)[0]


def _swift_realm(at: image_updates.Location) -> tuple[Any, ...] | None:
    if (store := store_of(at, None)) is None:
        return None
    driver = _drivers(at.url)[store]
    if driver.conf_endpoint:
        return (driver.conf_endpoint.rstrip("/"),)
    parsed = location.get_location_from_uri_and_backend(
        at.url, store, conf=cfg.CONF
    ).store_location
    project = (parsed.user or "").rpartition(":")[0]
    return driver.region, parsed.auth_or_store_url, project
