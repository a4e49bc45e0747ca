"""Starts downloads and copies for the import form."""

import dataclasses
import logging

from keystoneauth1 import exceptions

from glance_catalog import client
from glance_catalog import digests
from glance_catalog.dashboard import backend
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Download:
    name: str
    url: str
    disk_format: str
    stores: list[str]
    checksum: str | None
    decompress: bool | None


def parse_download(body: Json) -> Download:
    decompress = body.get("decompress")
    if decompress is not None and not isinstance(decompress, bool):
        raise backend.Invalid("'decompress' must be true or false.")
    checksum = None
    if body.get("checksum") not in (None, ""):
        try:
            checksum = str(digests.guess(_text(body, "checksum")))
        except ValueError as error:
            raise backend.Invalid(str(error)) from None
    return Download(
        name=_text(body, "name"),
        url=_text(body, "url"),
        disk_format=_text(body, "disk_format"),
        stores=parse_stores(body),
        checksum=checksum,
        decompress=decompress,
    )


def parse_stores(body: Json) -> list[str]:
    stores = body.get("stores")
    if not (
        isinstance(stores, list)
        and stores
        and all(isinstance(store, str) for store in stores)
    ):
        raise backend.Invalid("'stores' must list at least one store.")
    return stores


def _text(body: Json, key: str) -> str:
    value = body.get(key)
    if not isinstance(value, str) or not value.strip():
        raise backend.Invalid(f"'{key}' must be text that is not empty.")
    return value.strip()


def options(glance: backend.Backend, info: Json) -> Json:
    """Return what the form may offer on this cloud."""
    offered = info.get("import", {})
    if not offered.get("multiple_stores"):
        return {"download": False, "copy": False, "stores": []}
    methods = glance.get("/v2/info/import")["import-methods"]["value"]
    return {
        "download": "web-download" in methods,
        "copy": "copy-image" in methods,
        "checksum": "checksum_algorithms" in offered,
        "decompress": "compression_formats" in offered,
        "decompress_by_default": offered.get("decompress_by_default", False),
        "cancel": offered.get("cancel", False),
        "stores": [
            {
                "id": store["id"],
                "description": store.get("description", ""),
                "default": _is_true(store.get("default")),
            }
            for store in glance.get("/v2/info/stores")["stores"]
            if not _is_true(store.get("read-only"))
        ],
    }


def _is_true(flag: object) -> bool:
    return flag in (True, "true")


def create(glance: backend.Backend, download: Download) -> str:
    """Create an image, start its download and return its id."""
    image_id = glance.create_image(
        name=download.name,
        disk_format=download.disk_format,
        container_format="bare",
    )["id"]
    try:
        _start(glance, image_id, download)
    except (client.NotOffered, client.Refused) as error:
        # After a 5xx the import may be running, so the image stays.
        if getattr(error, "status", 400) < 500:
            _discard(glance, image_id)
        raise
    return image_id


def retry(glance: backend.Backend, image_id: str, download: Download) -> None:
    """Download into an image that has no data yet."""
    image = glance.get(f"/v2/images/{image_id}")
    wanted = {
        "name": download.name,
        "disk_format": download.disk_format,
        "container_format": image["container_format"] or "bare",
    }
    changes = {key: text for key, text in wanted.items() if image[key] != text}
    # In any other status the import is refused, and nothing may change.
    if changes and image["status"] == "queued":
        glance.update_image(image_id, **changes)
    _start(glance, image_id, download)


def copy(glance: backend.Backend, image_id: str, stores: list[str]) -> None:
    """Copy an image's data; each store that succeeds keeps its copy."""
    glance.catalog.start_import(
        image_id,
        method="copy-image",
        stores=stores,
        all_stores_must_succeed=False,
    )


def _start(glance: backend.Backend, image_id: str, download: Download) -> None:
    # All stores must succeed, since only then can a member try again:
    # filling one store of an active image is a copy, which is for admins.
    glance.catalog.start_import(
        image_id,
        method="web-download",
        parameters={"uri": download.url},
        stores=download.stores,
        checksum=download.checksum,
        decompress=download.decompress,
    )


def _discard(glance: backend.Backend, image_id: str) -> None:
    try:
        glance.delete_image(image_id)
    except (client.ClientError, exceptions.ClientException) as error:
        LOG.warning("The empty image %s was not deleted: %s", image_id, error)
