"""Finds out whether another image has a location on the same data.

Glance lets a service give an image any URL but a file's, also one that
another image has.
"""

import contextlib

import sqlalchemy as sa

from glance_catalog import jsontext
from glance_catalog.host import database
from glance_catalog.host.images import tables
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import locations


def is_used_by_another(image_id: str, store: str, url: str) -> bool:
    """URLs may be encrypted, so those of all images of that size are read."""
    if url.startswith("file"):
        return False
    images, rows = tables.IMAGES.c, tables.LOCATIONS.c
    with database.read() as connection:
        size = connection.scalar(
            sa.select(images.size).where(images.id == image_id)
        )
        candidates = connection.execute(
            sa.select(rows.value, rows.meta_data).where(
                rows.image_id == images.id,
                rows.status == "active",
                images.id != image_id,
                tables.live(tables.IMAGES),
                (images.size == size) | images.size.is_(None),
            )
        ).all()
    ours = image_updates.Location(url, {"store": store})
    name = locations.name_of(url)
    for sealed, metadata in candidates:
        # One that cannot be decrypted is of no use to its image either.
        with contextlib.suppress(ValueError, TypeError):
            theirs = image_updates.unseal(sealed)
            if locations.name_of(theirs) == name:
                labels = jsontext.decode(metadata or "{}") or {}
                at = image_updates.Location(theirs, labels)
                if locations.may_be_same_data(ours, at):
                    return True
    return False
