"""Gives an image's locations the present names of their stores."""

from typing import Any

from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import labels
from glance_catalog.importing import publishing


def relabel(image_id: str, context: Any) -> image_updates.Snapshot:
    """Correct the labels, as Glance does on a read, and return the image.

    Glance would save the whole image, and take /images2 for /images.
    """
    before = image_updates.read(image_id)
    corrected = labels.corrected(before.locations, context)
    if not corrected:
        return before

    def decide(image: image_updates.Snapshot) -> image_updates.Change:
        unchanged = [at for at in image.locations if at in before.locations]
        placed = [corrected[at.id] for at in unchanged if at.id in corrected]
        return image_updates.Change(placed=placed)

    publishing.amend(image_id, decide)
    return image_updates.read(image_id)
