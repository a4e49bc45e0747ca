"""Tells what has become of a location that an import gave to an image.

Glance rewrites a location in its row when a node does not know its store. A
location that was removed leaves a deleted row. So a location that is spelled
otherwise now is told from a lost one by which rows are the newer.
"""

from collections.abc import Iterable

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base as store_base


def _newest(locations: Iterable[image_updates.Location]) -> int:
    return max((at.id or 0 for at in locations), default=0)


def _newest_alike(image: image_updates.Snapshot, store: str, url: str) -> int:
    return _newest(
        at for at in image.locations if store_base.may_name(at, store, url)
    )


def is_named(image: image_updates.Snapshot, store: str, url: str) -> bool:
    """Whether a location surely stands for the data."""
    return any(store_base.names(at, store, url) for at in image.locations)


def _was_swapped(
    image: image_updates.Snapshot, gone: image_updates.Location
) -> bool:
    """Whether an old snapshot has put the location back in its earlier row.

    An import had given that row to another location, which left no trace.
    """
    return any(
        (at.id or 0) < (gone.id or 0)
        and store_base.may_name(at, gone.metadata.get("store", ""), gone.url)
        for at in image.locations
    )


def is_lost(image: image_updates.Snapshot, store: str, url: str) -> bool:
    """Whether the location was removed from the image, not rewritten."""
    removed = _newest(
        at
        for at in image.former_locations
        if store_base.names(at, store, url) or _was_swapped(image, at)
    )
    return not is_named(image, store, url) and (
        _newest_alike(image, store, url) <= removed
    )


def may_be_named(image: image_updates.Snapshot, store: str, url: str) -> bool:
    """Whether a location may stand for the data, which must then stay."""
    removed = _newest(
        at for at in image.former_locations if store_base.names(at, store, url)
    )
    return is_named(image, store, url) or (
        _newest_alike(image, store, url) > removed
    )
