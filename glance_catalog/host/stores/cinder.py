"""Writes an image to a Cinder store: a new volume for each write.

The driver deletes its volume only after an error in the write itself. It
leaves one that Cinder could not create in time, or could not make read-only.
"""

from collections.abc import Iterator
import contextlib
import copy
import functools
import io
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.host.stores import base
from glance_catalog.host.stores import native

LOG = logging.getLogger(__name__)

USES = (
    "glance_store._drivers.cinder.store:Store.get_cinderclient",
    "glance_store._drivers.cinder.store:Store.is_user_overriden",
)
PATCHES = {
    "glance_store._drivers.cinder.store:Store.add": (
        "self.volume_api.create",
    ),
    "glance_store._drivers.cinder.store:Store._offline_extend": (
        "self._open_cinder_volume",
    ),
    "glance_store._drivers.cinder.store:Store._online_extend": (
        "self._open_cinder_volume",
    ),
}


class _Volumes:
    """The driver's volume API, which notes what one write has created."""

    def __init__(self, real: Any) -> None:
        self._real = real
        self.created: list[str] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def create(self, *args: Any, **kwargs: Any) -> Any:
        volume = self._real.create(*args, **kwargs)
        self.created.append(volume.id)
        return volume


@contextlib.contextmanager
def _written_natively(attach: Any, *args: Any) -> Iterator[Any]:
    with attach(*args) as device:
        # For a volume on Ceph, os-brick gives an object of its own.
        if isinstance(device, io.BufferedWriter):
            with native.Writer(device) as writer:
                yield writer
        else:
            yield device


class CinderWriter(base.StoreWriter):
    _NEEDS_MD5 = False

    @property
    def needs_token(self) -> bool:
        return not self.driver.is_user_overriden()

    @contextlib.contextmanager
    def session(self, data: base.Data) -> Iterator[None]:
        # Other threads hold the same driver.
        driver = self.driver = copy.copy(self.driver)
        volumes = driver.volume_api = _Volumes(driver.volume_api)
        if background.is_green():
            driver._open_cinder_volume = functools.partial(
                _written_natively, self.driver._open_cinder_volume
            )
        try:
            yield
        except Exception:
            # The claim may not name the volume yet, or be a retry's by now.
            self._discard(volumes)
            raise

    def _discard(self, volumes: _Volumes) -> None:
        for volume_id in volumes.created:
            url = f"cinder://{self.driver.backend_group}/{volume_id}"
            try:
                self.remove(url, lambda: None)
            except Exception as error:
                if self._is_being_deleted(volume_id):
                    continue
                LOG.warning(
                    "Volume %s of image %s may be left in store %s: %s",
                    volume_id,
                    self.image_id,
                    self.driver.backend_group,
                    error,
                )

    def _is_being_deleted(self, volume_id: str) -> bool:
        """Cinder refuses a delete while the driver's own is under way."""
        with contextlib.suppress(Exception):
            client = self.driver.get_cinderclient(self.context)
            return client.volumes.get(volume_id).status == "deleting"
        return False
