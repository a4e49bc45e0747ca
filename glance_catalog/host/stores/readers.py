"""Reads data back from each kind of store.

The drivers give one answer for an object that is gone and for a whole store
that is not there, and some give a size of 0 for any error. These classes tell
the cases apart.
"""

from collections.abc import Iterable, Iterator
import contextlib
import copy
import functools
import io
import os
import types
from typing import Any

import glance_store
from glance_store import exceptions
from glance_store import location
from glance_store._drivers.swift import store as swift
from oslo_config import cfg
from oslo_utils import units

from glance_catalog import background
from glance_catalog.host.stores import native
from glance_catalog.host.stores import rbd

USES = (
    "glance_store._drivers.cinder.store:Store.is_user_overriden",
    "glance_store._drivers.rbd:Store.get_connection",
    "glance_store._drivers.s3:Store._operation_set",
    "glance_store._drivers.swift.store:BaseStore.get_manager",
    "glance_store._drivers.swift.store:MultiTenantStore",
    "glance_store.exceptions:NotFound",
    "glance_store.location:get_location_from_uri_and_backend",
    "glance_store:get_store_from_store_identifier",
)
PATCHES = {
    "glance_store._drivers.cinder.store:Store._cinder_volume_data_iterator": (
        "self._open_cinder_volume",
    ),
}

_FSTAB = "/etc/fstab"
_CHUNK = units.Mi
_NO_TOKEN = "the store needs a user's token"


class Missing(Exception):
    """There is no such data, if the store is up."""


class Down(Exception):
    """The store is not there. The text names no path or address."""


class Undecidable(Exception):
    """This caller cannot learn about the data. The text is as for Down."""


class StoreReader:
    """Any method may hang. One thread at a time may use a reader."""

    def __init__(self, store: str, context: Any) -> None:
        self.store = store
        self.context = context

    @functools.cached_property
    def driver(self) -> Any:
        # Other threads may hold the same driver.
        shared = glance_store.get_store_from_store_identifier(self.store)
        return copy.copy(shared)

    @property
    def lacks_token(self) -> bool:
        """Whether the store is used in a user's name, and there is none."""
        return False

    def session(self) -> contextlib.AbstractContextManager[None]:
        """Enclose all other calls."""
        return contextlib.nullcontext()

    def at(self, url: str) -> Any:
        return location.get_location_from_uri_and_backend(
            url, self.store, conf=cfg.CONF
        )

    def size(self, url: str) -> int | None:
        """Return None if the store does not say."""
        try:
            size = self.driver.get_size(self.at(url), context=self.context)
        except exceptions.NotFound as error:
            raise Missing() from error
        return size or None

    def chunks(self, url: str) -> Iterator[bytes]:
        data, _ = self.driver.get(self.at(url), context=self.context)
        try:
            # Not "yield from", which would close the reader a second time.
            for chunk in data:  # noqa: UP028
                yield chunk
        finally:
            # A Cinder volume stays attached until its reader is closed.
            if hasattr(data, "close"):
                data.close()

    def stamp(self, url: str) -> object:
        """Return what tells this object from a copy of it, or None."""
        return None

    def require_up(self, url: str) -> None:
        """Raise unless the place in which that data belongs is there."""


def _mount_points() -> Iterable[str]:
    with contextlib.suppress(OSError), open(_FSTAB, errors="replace") as table:
        for line in table:
            fields = line.partition("#")[0].split()
            if len(fields) > 1 and fields[1].startswith("/"):
                yield os.path.realpath(fields[1].replace("\\040", " "))


def require_mounted(folder: str, may_be_empty: bool = False) -> None:
    """Raise Down if the folder may be only the place for a filesystem."""
    folder = os.path.realpath(folder)
    try:
        with os.scandir(folder) as entries:
            is_empty = next(entries, None) is None
    except FileNotFoundError:
        raise Down("its folder does not exist") from None
    # The driver makes the folder when it is loaded.
    if is_empty and not may_be_empty:
        raise Down("its folder is empty, and may not be mounted")
    for point in _mount_points():
        holds_it = os.path.commonpath([point, folder]) == point
        if holds_it and not os.path.ismount(point):
            raise Down("its filesystem is not mounted")


class FileReader(StoreReader):
    def path(self, url: str) -> str:
        return self.at(url).store_location.path

    def size(self, url: str) -> int:
        path = self.path(url)
        try:
            return background.offload(os.path.getsize, path)
        except FileNotFoundError as error:
            if background.offload(os.path.islink, path):
                raise Undecidable(
                    "it is a link to a file that is not there"
                ) from error
            raise Missing() from error

    def chunks(self, url: str) -> Iterator[bytes]:
        file = native.open_for_reading(self.path(url))
        with contextlib.closing(file):
            while chunk := file.read(_CHUNK):
                yield chunk

    def require_up(self, url: str) -> None:
        background.offload(require_mounted, os.path.dirname(self.path(url)))


@background.per_process
def _s3_clients() -> dict[tuple[Any, ...], Any]:
    """Making a client holds the interpreter for a tenth of a second."""
    return {}


class S3Reader(StoreReader):
    def client(self, at: Any) -> Any:
        # Older drivers take the credentials from the location.
        secrets = (getattr(at, key, "") for key in ("accesskey", "secretkey"))
        clients, key = _s3_clients(), (self.store, at.bucket, *secrets)
        if key not in clients:
            clients[key] = self.driver._operation_set(at)[0]
        return clients[key]

    @contextlib.contextmanager
    def _asking(self, at: Any, if_absent: Exception) -> Iterator[Any]:
        client = self.client(at)
        try:
            yield client
        except client.exceptions.ClientError as error:
            if error.response["Error"]["Code"] == "404":
                raise if_absent from error
            raise

    def _head(self, url: str) -> Any:
        at = self.at(url).store_location
        with self._asking(at, Missing()) as client:
            return client.head_object(Bucket=at.bucket, Key=at.key)

    def size(self, url: str) -> int:
        return self._head(url)["ContentLength"]

    def stamp(self, url: str) -> object:
        found = self._head(url)
        return found["ETag"], found["LastModified"]

    def chunks(self, url: str) -> Iterator[bytes]:
        at = self.at(url).store_location
        found = self.client(at).get_object(Bucket=at.bucket, Key=at.key)
        with contextlib.closing(found["Body"]) as body:
            yield from body.iter_chunks(_CHUNK)

    def require_up(self, url: str) -> None:
        at = self.at(url).store_location
        with self._asking(at, Down("its bucket does not exist")) as client:
            client.head_bucket(Bucket=at.bucket)


class SwiftReader(StoreReader):
    def __init__(self, store: str, context: Any) -> None:
        super().__init__(store, context)
        # By account. Making one takes a new token from Keystone.
        self._managers: dict[tuple[str, str], Any] = {}

    @property
    def is_multi_tenant(self) -> bool:
        return isinstance(self.driver, swift.MultiTenantStore)

    @property
    def lacks_token(self) -> bool:
        return self.is_multi_tenant and not self.context.auth_token

    @contextlib.contextmanager
    def asking(self, at: Any, if_absent: Exception) -> Iterator[Any]:
        if self.lacks_token:
            raise Undecidable(_NO_TOKEN)
        account = at.auth_or_store_url, at.user
        if account not in self._managers:
            # Unlike get_connection, this heeds swift_store_endpoint.
            self._managers[account] = self.driver.get_manager(
                at, self.context, allow_reauth=not self.is_multi_tenant
            )
        try:
            yield self._managers[account].get_connection()
        except Exception as error:
            if getattr(error, "http_status", None) == 404:
                raise if_absent from error
            raise

    def chunks(self, url: str) -> Iterator[bytes]:
        at = self.at(url).store_location
        with self.asking(at, Missing()) as connection:
            _, body = connection.get_object(
                at.container, at.obj, resp_chunk_size=_CHUNK
            )
        yield from body

    def _head(self, url: str) -> Any:
        at = self.at(url).store_location
        with self.asking(at, Missing()) as connection:
            return connection.head_object(at.container, at.obj)

    def size(self, url: str) -> int:
        return int(self._head(url)["content-length"])

    def stamp(self, url: str) -> object:
        return self._head(url).get("x-timestamp")

    def require_up(self, url: str) -> None:
        # There, the container is the image's own, and goes with its data.
        if not self.is_multi_tenant:
            at = self.at(url).store_location
            absent = Down("its container does not exist")
            with self.asking(at, absent) as connection:
                connection.head_container(at.container)


class RbdReader(StoreReader):
    def session(self) -> contextlib.AbstractContextManager[None]:
        return rbd.in_native_threads()

    def size(self, url: str) -> int:
        return super().size(url) or 0

    def require_up(self, url: str) -> None:
        at, driver = self.at(url).store_location, self.driver
        with driver.get_connection(driver.conf_file, driver.user) as cluster:
            if at.fsid not in (None, cluster.get_fsid()):
                raise Down("it is connected to another Ceph cluster")
            with cluster.open_ioctx(at.pool or driver.pool):
                pass


@contextlib.contextmanager
def _read_natively(attach: Any, *args: Any) -> Iterator[Any]:
    with attach(*args) as device:
        # For a volume on Ceph, os-brick gives an object of its own.
        if isinstance(device, io.BufferedReader):
            read = functools.partial(background.offload, device.read)
            yield types.SimpleNamespace(read=read)
        else:
            yield device


class CinderReader(StoreReader):
    @property
    def lacks_token(self) -> bool:
        return not (self.driver.is_user_overriden() or self.context.auth_token)

    def size(self, url: str) -> int:
        if self.lacks_token:
            raise Undecidable(_NO_TOKEN)
        try:
            size = super().size(url)
        except Missing as error:
            if self.driver.is_user_overriden() or self.context.is_admin:
                raise
            raise Undecidable(
                "its volume is gone, or belongs to another project"
            ) from error
        if size is None:
            raise Down("Cinder did not answer")
        return size

    def chunks(self, url: str) -> Iterator[bytes]:
        driver = self.driver
        if "_open_cinder_volume" not in vars(driver):
            driver.READ_CHUNKSIZE = native.BLOCK
            driver._open_cinder_volume = functools.partial(
                _read_natively, driver._open_cinder_volume
            )
        return super().chunks(url)


_READERS: dict[str, type[StoreReader]] = {
    "cinder": CinderReader,
    "file": FileReader,
    "rbd": RbdReader,
    "s3": S3Reader,
    "swift": SwiftReader,
}


def open_reader(store: str, context: Any) -> StoreReader:
    """Return at once: the store is reached by the reader's first call."""
    kind = _READERS.get(cfg.CONF.enabled_backends[store], StoreReader)
    return kind(store, context)
