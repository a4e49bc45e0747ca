"""Finds out whether another image has a location on the same data.

Glance lets a service give an image any URL but a file's, also one that
another image has.
"""

from collections.abc import Iterator
import contextlib

from oslo_log import log as logging
import sqlalchemy as sa

from glance_catalog import jsontext
from glance_catalog.host import database
from glance_catalog.host.images import tables
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import locations

LOG = logging.getLogger(__name__)


def _may_share(
    connection: sa.Connection, image_id: str, name: str, of_any_size: bool
) -> tables.Condition:
    """Narrow the locations down by their URL, or else by the image's size."""
    images, url = tables.IMAGES.c, tables.LOCATIONS.c.value
    is_encrypted = image_updates.seal(name) != name
    if not is_encrypted:
        # An RBD URL may spell the name with percent signs.
        return url.contains(name, autoescape=True) | (
            url.startswith("rbd") & url.contains("%", autoescape=True)
        )
    if of_any_size:
        return sa.true()
    size = connection.scalar(
        sa.select(images.size).where(images.id == image_id)
    )
    if size is None:
        return sa.true()
    return (images.size == size) | images.size.is_(None)


def other_users(
    image_id: str, store: str, url: str, *, of_any_size: bool = False
) -> Iterator[str]:
    """Yield the ids of the other images that have a location on the data."""
    if url.startswith("file"):
        return
    images, rows = tables.IMAGES.c, tables.LOCATIONS.c
    name = locations.name_of(url)
    with database.read() as connection:
        candidates = connection.execute(
            sa.select(images.id, rows.value, rows.meta_data).where(
                rows.image_id == images.id,
                rows.status == "active",
                images.id != image_id,
                tables.live(tables.IMAGES),
                _may_share(connection, image_id, name, of_any_size),
            )
        ).all()
    ours = image_updates.Location(url, {"store": store})
    for other_id, sealed, metadata in candidates:
        # One that cannot be decrypted is of no use to its image either.
        with contextlib.suppress(ValueError, TypeError):
            theirs = image_updates.unseal(sealed)
            if locations.name_of(theirs) == name:
                labels = jsontext.decode(metadata or "{}") or {}
                at = image_updates.Location(theirs, labels)
                if locations.may_be_same_data(ours, at):
                    yield other_id


def is_used_by_another(image_id: str, store: str, url: str) -> bool:
    """Tell whether the data must stay for another image, and log it if so."""
    other_id = next(other_users(image_id, store, url), None)
    if other_id:
        LOG.warning(
            "Kept the data of image %s in store %s: image %s uses it too",
            image_id,
            store,
            other_id,
        )
    return other_id is not None
