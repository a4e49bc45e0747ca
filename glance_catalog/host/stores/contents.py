"""Lists what a store holds, which glance_store has no call for."""

from collections.abc import Callable, Iterator
import contextlib
import dataclasses
import itertools
import os
import re
from typing import Any
import uuid

from glance_store._drivers import rbd
from oslo_config import cfg

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import folders
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import rbd as rbd_writer
from glance_catalog.host.stores import readers
from glance_catalog.host.stores import s3
from glance_catalog.host.stores import swift as swift_writer

USES = (
    "glance_store._drivers.cinder.store:Store.get_cinderclient",
    "glance_store._drivers.rbd:rbd",
    "glance_store._drivers.s3:Store._option_get",
    "glance_store._drivers.swift.store:SingleTenantStore.create_location",
)

_ID = re.compile(r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")
_SEGMENT = re.compile(f"({_ID.pattern}){swift_writer.SEGMENT_SUFFIX}")


class Unlistable(Exception):
    """The store may be up, but does not say what it holds."""


@dataclasses.dataclass(frozen=True)
class Entry:
    # What an image would have if the data were its own.
    location: image_updates.Location
    size: int | None
    # The image that the data is named after, which need not exist.
    image_id: str | None


def _entry(store: str, url: str, size: int | None, name: str) -> Entry:
    found = _ID.match(name)
    at = image_updates.Location(url, {"store": store})
    return Entry(at, size, found[0] if found else None)


def _absent(place: str, is_made_by_a_write: bool) -> Exception:
    kind = Unlistable if is_made_by_a_write else readers.Down
    return kind(f"its {place} does not exist")


def _files(reader: Any) -> Iterator[Entry]:
    """Glance makes neither folders nor hidden files in a store."""
    for folder in folders.of(reader.store):
        # A check of the copies finds out if an empty folder should have any.
        readers.require_mounted(folder, may_be_empty=True)
        with os.scandir(folder) as files:
            for file in files:
                with contextlib.suppress(FileNotFoundError):
                    if file.is_file() and not file.name.startswith("."):
                        url, size = f"file://{file.path}", file.stat().st_size
                        yield _entry(reader.store, url, size, file.name)


def _s3_objects(reader: Any) -> Iterator[Entry]:
    (prefix,) = s3.S3Writer(reader.driver, "-", "", None).urls()
    at = reader.at(prefix).store_location
    client = reader.client(at)
    # Glance's keys have no "/", so this passes over the folders of others.
    pages = client.get_paginator("list_objects").paginate(
        Bucket=at.bucket, Delimiter="/"
    )
    try:
        for page in pages:
            for found in page.get("Contents", ()):
                url = prefix.removesuffix("-") + found["Key"]
                yield _entry(reader.store, url, found["Size"], found["Key"])
    except client.exceptions.ClientError as error:
        code = error.response["Error"]["Code"]
        if code == "AccessDenied":
            raise Unlistable("Glance may not list the bucket") from error
        if code != "NoSuchBucket":
            raise
        makes_it = reader.driver._option_get("s3_store_create_bucket_on_put")
        raise _absent("bucket", makes_it) from error


def _swift_containers(connection: Any, own: str, plain: str) -> list[str]:
    """Images may be spread over containers by the start of their ids."""
    if own == plain:
        return [own]
    _, found = connection.get_account(prefix=f"{plain}_", full_listing=True)
    return [each["name"] for each in found if len(each["name"]) == len(own)]


def _swift_pages(connection: Any, container: str) -> Iterator[Any]:
    marker = ""
    while page := connection.get_container(container, marker=marker)[1]:
        yield from page
        marker = page[-1]["name"]


def _manifest_name(found: dict[str, Any]) -> str:
    segment = _SEGMENT.fullmatch(found["name"])
    return segment[1] if segment else found["name"]


def _swift_objects(reader: Any) -> Iterator[Entry]:
    """Segments count as part of their manifest, even if that is not there."""
    if reader.is_multi_tenant:
        raise Unlistable("its data is in each project's own account")
    driver = reader.driver
    at = driver.create_location(str(uuid.uuid4()))
    account = driver.url_prefix.rstrip("/").rpartition("/")[0]
    with reader.asking(at, Unlistable("its account does not exist")) as swift:
        containers = _swift_containers(swift, at.container, driver.container)
    options = locations.swift_options(reader.store, driver)
    absent = _absent("container", options.swift_store_create_container_on_put)
    for container in containers:
        with reader.asking(at, absent) as swift:
            objects = _swift_pages(swift, container)
            for name, parts in itertools.groupby(objects, _manifest_name):
                url = f"{account}/{container}/{name}"
                size = sum(part["bytes"] for part in parts)
                yield _entry(reader.store, url, size, name)


def _rbd_images(reader: Any) -> Iterator[Entry]:
    """Nova and Cinder may share the pool, but use no bare id as a name."""
    driver = reader.driver
    with rbd_writer.open_pool(driver) as pool:
        names = rbd.rbd.RBD().list(pool)
    for name in filter(_ID.fullmatch, names):
        url = f"{driver.url_prefix}{name}/snap"
        yield _entry(reader.store, url, None, name)


def _volumes(reader: Any) -> Iterator[Entry]:
    """Only those that the driver has made for an image."""
    if reader.lacks_token:
        raise Unlistable("its volumes are in each user's own project")
    own_type = reader.driver.store_conf.cinder_volume_type
    client = reader.driver.get_cinderclient(reader.context)
    for volume in client.volumes.list():
        image_id = volume.metadata.get("glance_image_id")
        is_ours = image_id and own_type in (None, "", volume.volume_type)
        if is_ours and volume.status != "deleting":
            url = f"cinder://{reader.store}/{volume.id}"
            yield _entry(reader.store, url, None, image_id)


_LISTERS: dict[str, Callable[[Any], Iterator[Entry]]] = {
    "cinder": _volumes,
    "file": _files,
    "rbd": _rbd_images,
    "s3": _s3_objects,
    "swift": _swift_objects,
}


def entries(store: str, context: Any) -> Iterator[Entry]:
    """May hang, or raise Unlistable or readers.Down."""
    lister = _LISTERS.get(cfg.CONF.enabled_backends[store])
    if lister is None:
        raise Unlistable("its driver cannot list")
    return lister(readers.open_reader(store, context))
