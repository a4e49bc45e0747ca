"""Starts downloads and copies for the import form."""

import dataclasses
import logging
import uuid

from keystoneauth1 import exceptions

from glance_catalog import client
from glance_catalog import digests
from glance_catalog.dashboard import backend
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)
_ID_NAMESPACE = uuid.UUID("6f0c1f0e-7d0b-4c58-9a3e-52b8c1d4e7a9")
_IDS_PER_KEY = 50
# All that an image shows of an import whose call has not been answered yet.
_LOCK = "os_glance_import_task"


@dataclasses.dataclass(frozen=True)
class Download:
    name: str
    url: str
    disk_format: str
    stores: list[str]
    checksum: str | None
    decompress: bool | None


@dataclasses.dataclass(frozen=True)
class Created:
    id: str
    name: str | None
    #: Whether an earlier request with the same key had started the import.
    earlier: bool


def parse_key(body: Json) -> str:
    """Return what a request has in common with its repetitions."""
    return _text(body, "key") if "key" in body else str(uuid.uuid4())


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


def create(glance: backend.Backend, download: Download, key: str) -> Created:
    """Create an image and start its download, at most once for each key."""
    image = _image_for(glance, download, key)
    if _has_begun(image):
        return Created(image["id"], image["name"], earlier=True)
    try:
        _download_into(glance, image, download)
    except (client.NotOffered, client.Refused) as error:
        # After a 5xx the import may be running, so the image stays.
        status = getattr(error, "status", 400)
        if status >= 500:
            raise
        # A request that the browser has given up on may have come first.
        now = _find(glance, image["id"])
        if now and (_has_begun(now) or (status == 409 and _LOCK in now)):
            return Created(now["id"], now["name"], earlier=True)
        _discard(glance, image["id"])
        raise
    return Created(image["id"], download.name, earlier=False)


def _image_for(glance: backend.Backend, download: Download, key: str) -> Json:
    """Create the image whose id follows from the key, or else find it."""
    for number in range(_IDS_PER_KEY):
        image_id = str(uuid.uuid5(_ID_NAMESPACE, f"{number} {key}"))
        try:
            return glance.create_image(
                id=image_id,
                name=download.name,
                disk_format=download.disk_format,
                container_format="bare",
            )
        except client.Refused as refusal:
            # Whatever the status, since Glance checks quotas before the id.
            if image := _find(glance, image_id):
                return image
            # The id of a deleted image stays taken, so 409 asks for the next.
            if refusal.status != 409:
                raise
    raise backend.Invalid(
        "This form was sent too often. Close it, and open it again."
    )


def _find(glance: backend.Backend, image_id: str) -> Json | None:
    try:
        return glance.get(f"/v2/images/{image_id}")
    except client.Refused as refusal:
        if refusal.status != 404:
            raise
        return None


def _has_begun(image: Json) -> bool:
    # Glance's own import leaves the image queued while it downloads.
    return image["status"] != "queued" or bool(
        image.get("os_glance_importing_to_stores")
    )


def retry(glance: backend.Backend, image_id: str, download: Download) -> None:
    """Download into an image that has no data yet."""
    _download_into(glance, glance.get(f"/v2/images/{image_id}"), download)


def _download_into(
    glance: backend.Backend, image: Json, download: Download
) -> None:
    wanted = {
        "name": download.name,
        "disk_format": download.disk_format,
        "container_format": image["container_format"] or "bare",
    }
    changes = {key: text for key, text in wanted.items() if image[key] != text}
    # In any other status the import is refused, and nothing may change.
    if changes and image["status"] == "queued":
        glance.update_image(image["id"], **changes)
    _start(glance, image["id"], download)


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
