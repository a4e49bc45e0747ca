"""Cancels an import, from whichever node is asked."""

from collections.abc import Callable
import threading
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import cancellations
from glance_catalog.db import imports
from glance_catalog.host.import_flow import admission
from glance_catalog.importing import import_lease
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

REASON = "The import was cancelled."

_TICK = 1.0


def request(context: Any, image_id: str) -> None:
    """Leave word for the worker that runs the image's import."""
    image = admission.find(context, image_id)
    jobs = [
        state.Job.load(row.document)
        for row in imports.of_image(image.image_id)
        if row.phase == imports.RUNNING
    ]
    job = max(jobs, key=lambda each: each.started_at, default=None)
    admission.require_may_import(context, image, job.is_copy if job else None)
    if job is None or job.verdict != state.RUNNING:
        raise errors.Conflict(
            f"No import of image {image.image_id} is running.",
            code=error_codes.IMPORT_NOT_RUNNING,
        )
    if job.revision == 1:
        raise errors.Conflict(
            "An API node of an older release runs this import, and cannot "
            "cancel it."
        )
    cancellations.add(job.task_id)
    LOG.info("Import %s is to be cancelled", job.task_id)


def heed(job: state.Job) -> None:
    """Fail the unfinished stores if the import is to be cancelled."""
    if job.verdict == state.RUNNING and cancellations.exists(job.task_id):
        job.abort(REASON)


def while_queued(
    lease: import_lease.Lease, execute: Callable[[], None]
) -> Callable[[], None]:
    """Return the work for Glance's pool, but run it now upon a cancel.

    It then only ends the import, which need not wait for a task thread.
    """
    taken = threading.Lock()

    def once() -> None:
        if taken.acquire(blocking=False):
            execute()

    def watch() -> None:
        time.sleep(_TICK)
        while lease.is_kept and not taken.locked():
            try:
                if cancellations.exists(lease.job.task_id):
                    once()
            except Exception as error:
                LOG.warning("Could not look for a cancel: %r", error)
            time.sleep(_TICK)

    background.spawn(watch)
    return once
