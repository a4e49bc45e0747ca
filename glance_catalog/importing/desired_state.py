"""Decides what an image's record must say, given the state of its import.

This compares instead of stepping. So it can be repeated by whoever takes over
from a dead worker, and it mends what a simultaneous PATCH has overwritten:
Glance saves the whole image as it was when the PATCH read it.
"""

from collections.abc import Collection
import dataclasses
import itertools
from typing import Any

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base as store_base
from glance_catalog.importing import state
from glance_catalog.importing import whereabouts

# Restored on failure, and not open to change while the data is checked.
DATA_COLUMNS = (
    "checksum",
    "container_format",
    "disk_format",
    "os_hash_algo",
    "os_hash_value",
    "size",
    "virtual_size",
)
_BEFORE_ACTIVE = ("queued", "uploading", "importing")


def location_of(
    store: state.Store, image: image_updates.Snapshot
) -> image_updates.Location | None:
    """Return the image's location for what was written to the store."""
    if store.url is not None:
        url = image_updates.unseal(store.url)
        for location in image.locations:
            if store_base.names(location, store.id, url):
                return location
    return None


def is_lost(store: state.Store, image: image_updates.Snapshot) -> bool:
    """Whether the image lacks the store's location, however it is spelled."""
    if store.url is None:
        return True
    if not store.published:
        return location_of(store, image) is None
    url = image_updates.unseal(store.url)
    return whereabouts.is_lost(image, store.id, url)


def is_unlisted(store: state.Store, image: image_updates.Snapshot) -> bool:
    """Whether written data is listed by neither the record nor the image."""
    is_open = not store.published and store.url is not None
    return is_open and is_lost(store, image)


def was_never_listed(
    store: state.Store, image: image_updates.Snapshot
) -> bool:
    """Whether no user can have deleted the store's data with its location.

    The record cannot tell: its worker may have died just after it had added
    the location.
    """
    if store.url is None or not is_unlisted(store, image):
        return False
    url = image_updates.unseal(store.url)
    # Glance deletes locations only of active images, and keeps their rows.
    return image.status in _BEFORE_ACTIVE or not any(
        store_base.may_name(at, store.id, url) for at in image.former_locations
    )


def _columns(
    job: state.Job, image: image_updates.Snapshot, final: bool
) -> dict[str, Any]:
    if job.is_copy or image.status not in _BEFORE_ACTIVE:
        return job.columns if job.usable else {}
    if job.usable:
        return {**job.columns, "status": "active"}
    if final:
        return job.earlier_columns
    return {**job.columns, "status": "importing"}


def _properties(job: state.Job, final: bool) -> dict[str, str | None]:
    def listed(*states: str) -> str:
        return ",".join(store.id for store in job.having(*states))

    properties: dict[str, str | None] = {
        image_updates.IMPORTING_TO: listed(state.WAITING, state.WRITING),
        image_updates.FAILED_IN: listed(state.FAILED),
    }
    # Until then a retry, or a delete, must find the node with the data.
    if job.usable:
        properties[image_updates.STAGE_HOST] = None
    if final:
        properties[image_updates.LOCK] = None
        if not job.usable:
            properties.update(job.earlier_properties)
    return properties


def _placed(
    job: state.Job, image: image_updates.Snapshot, with_data: Collection[str]
) -> list[image_updates.Location]:
    """Add the missing locations, keeping the order of the request.

    Glance lists locations by their ids, and reads from the first. So a store
    that finishes late takes the row of the one after it.
    """
    ours = []
    for store in job.having(state.SUCCEEDED):
        if (present := location_of(store, image)) is not None:
            ours.append(present)
        elif store.url and store.id in with_data:
            url = image_updates.unseal(store.url)
            ours.append(image_updates.Location(url, store.metadata))
    ours = [location for location in ours if location.status == "active"]
    ids = sorted(location.id for location in ours if location.id is not None)
    if len(ids) == len(ours):
        return []
    return [
        dataclasses.replace(location, id=row_id)
        for location, row_id in itertools.zip_longest(ours, ids)
    ]


def _may_be_cancelled(job: state.Job, at: image_updates.Location) -> bool:
    return any(
        store_base.may_name(at, store.id, image_updates.unseal(store.url))
        for store in job.having(state.CANCELLED)
        if store.url
    )


def _dropped(
    job: state.Job, image: image_updates.Snapshot
) -> list[image_updates.Location]:
    active = [at for at in image.locations if at.status == "active"]
    ours = [location_of(store, image) for store in job.having(state.CANCELLED)]
    dropped = [at for at in active if at in ours]
    if not (job.is_copy or job.usable):
        # The image had none before, so these are ours though rewritten.
        dropped = [at for at in active if _may_be_cancelled(job, at)]
    # The owner may have deleted the original, trusting in a finished copy.
    return dropped[1:] if job.is_copy and dropped == active else dropped


def change(
    job: state.Job,
    image: image_updates.Snapshot,
    with_data: Collection[str],
    final: bool,
) -> image_updates.Change:
    """``with_data`` are the stores known to hold what was written to them."""
    placed = _placed(job, image, with_data)
    columns = _columns(job, image, final)
    if columns.get("status") == "active" and not (placed or image.locations):
        columns = {}
    return image_updates.Change(
        columns, _properties(job, final), placed, _dropped(job, image)
    )


def looks_overwritten(image: image_updates.Snapshot) -> bool:
    """Whether an image that nobody is importing says that it is."""
    listed = image.properties.get(image_updates.IMPORTING_TO)
    return bool(listed) or image.status == "importing"
