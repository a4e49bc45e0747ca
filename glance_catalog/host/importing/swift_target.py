"""An image's place in a Swift store.

The driver overwrites whatever has the image's name, and leaves its segments
behind on several errors. A manifest takes in all segments of that name, so
those left over would lengthen the data of a shorter retry.
"""

from collections.abc import Iterator
import contextlib
from typing import Any

from glance_store._drivers.swift import store as swift
from glance_store._drivers.swift import utils as swift_utils

from glance_catalog.host.importing import target

USES = (
    "glance_store._drivers.swift.store:BaseStore._delete_stale_chunks",
    "glance_store._drivers.swift.store:BaseStore.create_location",
    "glance_store._drivers.swift.store:BaseStore.get_connection",
    "glance_store._drivers.swift.store:MultiTenantStore",
    "glance_store._drivers.swift.utils:"
    "is_multiple_swift_store_accounts_enabled",
)


@contextlib.contextmanager
def _unless(*statuses: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if getattr(error, "http_status", None) not in statuses:
            raise


class SwiftTarget(target.Target):
    _CLEAN_UP = "_delete_stale_chunks"

    @property
    def needs_token(self) -> bool:
        return isinstance(self.driver, swift.MultiTenantStore)

    def urls(self) -> list[str]:
        driver = self.driver
        by_reference = swift_utils.is_multiple_swift_store_accounts_enabled(
            driver.conf, backend=driver.backend_group
        )
        at = driver.create_location(self.image_id, context=self.context)
        return [at.get_uri(credentials_included=not by_reference)]

    def identities(self) -> list[str]:
        driver = self.driver
        realm = f"{driver.region} {driver.conf_endpoint}"
        return [f"{realm} {url}" for url in self.urls()]

    def _connect(self, url: str) -> tuple[Any, Any]:
        at = self._at(url).store_location
        return self.driver.get_connection(at, context=self.context), at

    def holds(self, url: str) -> bool:
        connection, at = self._connect(url)
        with _unless(404):
            connection.head_object(at.container, at.obj)
            return True
        return False

    def remove(self, url: str, guard: target.Guard) -> None:
        connection, at = self._connect(url)
        with _unless(404):
            _, segments = connection.get_container(
                at.container, prefix=f"{at.obj}-", full_listing=True
            )
            for name in [*(segment["name"] for segment in segments), at.obj]:
                guard()
                with _unless(404):
                    connection.delete_object(at.container, name)
            if self.needs_token:
                # The container is the image's own. Swift may take a while to
                # see that it is empty.
                with _unless(409):
                    connection.delete_container(at.container)
