"""Writes an image to a Swift store.

The driver overwrites whatever has the image's name, and leaves its segments
behind on several errors. A manifest takes in all segments of that name, so
those left over would lengthen the data of a shorter retry.
"""

from collections.abc import Iterator
import contextlib
import copy
import dataclasses
import re
from typing import Any

from glance_store._drivers.swift import store as swift
from glance_store._drivers.swift import utils as swift_utils
from oslo_log import log as logging

from glance_catalog.host.stores import base
from glance_catalog.host.stores import transfers

LOG = logging.getLogger(__name__)

USES = (
    "glance_store._drivers.swift.store:BaseStore._delete_stale_chunks",
    "glance_store._drivers.swift.store:BaseStore.create_location",
    "glance_store._drivers.swift.store:BaseStore.get_manager",
    "glance_store._drivers.swift.store:MultiTenantStore",
    "glance_store._drivers.swift.utils:"
    "is_multiple_swift_store_accounts_enabled",
)
PATCHES = {
    "glance_store._drivers.swift.store:BaseStore.add": (
        "self._delete_stale_chunks",
        "self.get_manager",
    ),
    "glance_store._drivers.swift.store:MultiTenantStore.set_acls": (
        "self.get_connection",
    ),
}

#: A pattern for what the driver adds to an object's name for each segment.
SEGMENT_SUFFIX = "-[0-9]{5,}"


@contextlib.contextmanager
def _unless(*statuses: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if getattr(error, "http_status", None) not in statuses:
            raise


def _delete_trust(keystone: Any) -> None:
    """The driver means to, but looks for the id where the client has none."""
    trust_id = keystone.session.auth.trust_id
    if keystone.trust_id is None:
        try:
            keystone.trusts.delete(trust_id)
        except Exception as error:
            LOG.warning("Could not delete the trust %s: %s", trust_id, error)


class SwiftWriter(base.StoreWriter):
    _CLEAN_UP = "_delete_stale_chunks"

    def __init__(self, driver: Any, *args: Any) -> None:
        # A multi-tenant driver keeps its latest caller's account on itself.
        super().__init__(copy.copy(driver), *args)

    @property
    def needs_token(self) -> bool:
        return isinstance(self.driver, swift.MultiTenantStore)

    def _location(self) -> Any:
        return self.driver.create_location(self.image_id, context=self.context)

    def urls(self) -> list[str]:
        driver = self.driver
        by_reference = swift_utils.is_multiple_swift_store_accounts_enabled(
            driver.conf, backend=driver.backend_group
        )
        at = self._location()
        return [at.get_uri(credentials_included=not by_reference)]

    def identities(self) -> list[str]:
        driver = self.driver
        realm = f"{driver.region} {driver.conf_endpoint}"
        return [f"{realm} {url}" for url in self.urls()]

    def _connect(self, url: str) -> tuple[Any, Any]:
        at = self._at(url).store_location
        # Unlike get_connection, this heeds swift_store_endpoint, as add does.
        with self.driver.get_manager(at, self.context) as manager:
            return manager.get_connection(), at

    def _splits(self, data: base.Data) -> bool:
        return not 0 < data.size < self.driver.large_object_size

    def write(
        self, data: base.Data, transfer: transfers.Transfer
    ) -> base.Written:
        if self._splits(data):
            # Told the size, the driver declares a full length for a short last
            # segment, and Swift waits for the rest.
            data = dataclasses.replace(data, size=0)
        return super().write(data, transfer)

    @contextlib.contextmanager
    def session(self, data: base.Data) -> Iterator[None]:
        """Keep the driver's trust until the access list is set too."""
        driver = self.driver
        with driver.get_manager(
            self._location(), self.context, allow_reauth=self._splits(data)
        ) as manager:
            self.driver = copy.copy(driver)
            kept = contextlib.nullcontext(manager)
            self.driver.get_manager = lambda *args, **kwargs: kept
            self.driver.get_connection = lambda *args, **kwargs: (
                manager.get_connection()
            )
            try:
                yield
            finally:
                self.driver = driver
                if self.needs_token and manager.allow_reauth:
                    _delete_trust(manager.client)

    def holds(self, url: str) -> bool:
        connection, at = self._connect(url)
        with _unless(404):
            connection.head_object(at.container, at.obj)
            return True
        return False

    def is_link(self, url: str) -> bool:
        """Also if it is a manifest of segments that another store wrote."""
        connection, at = self._connect(url)
        headers = connection.head_object(at.container, at.obj)
        container, _, prefix = headers.get("x-object-manifest", "").partition(
            "/"
        )
        is_borrowed = prefix == f"{at.obj}-" and container != at.container
        # Swift adds this header when it has followed a symlink.
        return is_borrowed or "content-location" in headers

    def remove(self, url: str, guard: base.Guard) -> None:
        connection, at = self._connect(url)
        if at.obj != self.image_id:
            # Not Glance's own upload, so other names may begin alike.
            super().remove(url, guard)
            return
        with _unless(404):
            _, alike = connection.get_container(
                at.container, prefix=f"{at.obj}-", full_listing=True
            )
            segment = re.compile(re.escape(at.obj) + SEGMENT_SUFFIX)
            names = (found["name"] for found in alike)
            for name in [*filter(segment.fullmatch, names), at.obj]:
                guard()
                self.log_delete(f"the object {name}")
                with _unless(404):
                    connection.delete_object(at.container, name)
            if self.needs_token:
                # The container is the image's own. Swift may take a while to
                # see that it is empty.
                self.log_delete(f"the container {at.container}")
                with _unless(409):
                    connection.delete_container(at.container)
