"""Render an image record as Glance's API shows it."""

from collections.abc import Callable
import datetime
import functools
from typing import Any

from glance.api.v2 import images as glance_images
from glance.common import crypt
from glance.common import utils as glance_utils
from oslo_config import cfg

from glance_catalog import errors
from glance_catalog.host.images import records

USES = (
    "glance.api.v2.images:get_schema",
    "glance.api.v2.images:load_custom_properties",
    "glance.common.crypt:urlsafe_decrypt",
    "glance.common.utils:sort_image_locations",
)

cfg.CONF.import_opt("show_multiple_locations", "glance.common.config")
cfg.CONF.import_opt("enabled_backends", "glance.common.wsgi")


def page_size(limit: int | None) -> int:
    """Apply Glance's default and maximum to a requested page size."""
    if limit is None:
        limit = cfg.CONF.limit_param_default
    return min(limit, cfg.CONF.api_limit_max)


def shows_stores() -> bool:
    """Tell whether images have a ``stores`` field in this deployment."""
    return bool(cfg.CONF.enabled_backends)


@functools.cache
def _declared_properties() -> frozenset[str]:
    custom = glance_images.load_custom_properties()
    return frozenset(glance_images.get_schema(custom).properties)


def isotime(moment: datetime.datetime) -> str:
    return moment.isoformat("T", "seconds") + "Z"


class Renderer:
    """Renders images for one caller, under today's options."""

    def __init__(
        self, is_admin: bool, may_read: Callable[[str], bool], urls: bool
    ) -> None:
        self._is_admin = is_admin
        self._may_read = may_read
        self._readable: set[str] = set()
        self._stores = shows_stores()
        self._locations = urls and cfg.CONF.show_multiple_locations
        self._direct_url = urls and cfg.CONF.show_image_direct_url
        self._key = cfg.CONF.metadata_encryption_key
        self._orders: dict[tuple[Any, ...], list[int]] = {}

    def render(self, record: records.ImageRecord) -> dict[str, Any]:
        view = self._properties(record.properties)
        link = f"/v2/images/{record.id}"
        view |= {
            "name": record.name,
            "disk_format": record.disk_format,
            "container_format": record.container_format,
            "visibility": record.visibility,
            "size": record.size,
            "virtual_size": record.virtual_size,
            "status": record.status,
            "checksum": record.checksum,
            "protected": record.protected,
            "min_ram": record.min_ram,
            "min_disk": record.min_disk,
            "owner": record.owner,
            "os_hidden": record.os_hidden,
            "os_hash_algo": record.os_hash_algo,
            "os_hash_value": record.os_hash_value,
            "id": record.id,
            "created_at": isotime(record.created_at),
            "updated_at": isotime(record.updated_at or record.created_at),
            "tags": list(record.tags),
            "self": link,
            "file": f"{link}/file",
            "schema": "/v2/schemas/image",
        }
        locations = self._shown_locations(record)
        if self._locations:
            view["locations"] = [
                {"url": self._url(location), "metadata": location.metadata}
                for location in locations
            ]
        if self._direct_url and locations:
            view["direct_url"] = self._url(locations[0])
        if self._stores:
            named = [location.metadata.get("store") for location in locations]
            if stores := ",".join([str(store) for store in named if store]):
                view["stores"] = stores
        return view

    def _properties(self, stored: dict[str, str | None]) -> dict[str, Any]:
        if self._readable.issuperset(stored):
            shown = stored.copy()
        else:
            shown = {k: v for k, v in stored.items() if self._may_read(k)}
            self._readable.update(shown)
        if None in shown.values():
            # Only a property that the schema declares may be null.
            for name in shown.keys() - _declared_properties():
                shown[name] = shown[name] or ""
        return shown

    def _shown_locations(
        self, record: records.ImageRecord
    ) -> list[records.Location]:
        """Return the locations that the caller may see, best store first."""
        if record.status == "deactivated" and not self._is_admin:
            return []
        locations = record.locations
        if len(locations) < 2:
            return locations
        stores = tuple(str(p.metadata.get("store") or "") for p in locations)
        if stores not in self._orders:
            ranked = glance_utils.sort_image_locations(
                [
                    {"metadata": {"store": store}, "position": position}
                    for position, store in enumerate(stores)
                ]
            )
            self._orders[stores] = [
                location["position"] for location in ranked
            ]
        return [locations[position] for position in self._orders[stores]]

    def _url(self, location: records.Location) -> str:
        if not self._key:
            return location.url
        try:
            return crypt.urlsafe_decrypt(self._key, location.url)
        except (ValueError, TypeError):
            raise errors.Unavailable(
                "An image's location cannot be decrypted. The operator needs "
                "to check metadata_encryption_key."
            ) from None
