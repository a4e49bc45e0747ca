"""Finds the import of an image, for a caller who may follow it."""

from typing import Any

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import imports
from glance_catalog.host.import_flow import admission
from glance_catalog.importing import state


def _is_owner_or_admin(context: Any, image: Any) -> bool:
    is_owner = image.owner is not None and image.owner == context.project_id
    return is_owner or context.is_admin


def may_follow(context: Any, image: Any) -> bool:
    """Whether ``latest`` would answer this caller."""
    return _is_owner_or_admin(context, image) and admission.may_read(
        context, image
    )


def latest(context: Any, image_id: str) -> state.Job:
    """Return the image's last import, to its owner or an admin."""
    image = admission.find(context, image_id, for_reading=True)
    if not _is_owner_or_admin(context, image):
        raise errors.Forbidden(
            "Only the image's owner or an admin may follow its import.",
            code=error_codes.IMPORT_FORBIDDEN,
        )
    jobs = [
        state.Job.load(row.document)
        for row in imports.of_image(image.image_id)
        if row.phase != imports.ADMITTING
    ]
    if not jobs:
        raise errors.NotFound(
            f"No import of image {image.image_id} is on record.",
            code=error_codes.IMPORT_NOT_FOUND,
        )
    return max(jobs, key=lambda job: job.started_at)
