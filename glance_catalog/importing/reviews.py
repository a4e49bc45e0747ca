"""Checks that no request which overlapped an import has undone its result.

Reviews grow rarer with age, and later only look for the image's deletion.
"""

from collections.abc import Sequence
import math
import time

from glance_catalog import background
from glance_catalog.db import imports
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import reports
from glance_catalog.importing import claims
from glance_catalog.importing import desired_state
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import state

_LONGEST_PAUSE = 7 * 24 * 3600.0


def _pause(age: float) -> float:
    """Return a power of two, so that many reviews fall due together."""
    return 2.0 ** round(math.log2(max(1.0, age / 2)))


def postpone_unchanged(rows: Sequence[imports.Row]) -> set[str]:
    """Review finished imports together; return the tasks that need no work.

    Each import has about ten reviews, and nearly all find nothing to fix.
    Those need no lease, because they change only the time of the next one.
    """
    images = image_updates.read_many({row.image_id for row in rows})
    now = time.time()
    postponed = []
    for row in rows:
        background.cooperate()
        job, image = state.Job.load(row.document), images.get(row.image_id)
        age = now - job.updated_at
        if image is None or image.deleted or age > publishing.REVIEW_TIME:
            continue
        if _is_as_left(job, image):
            postponed.append((row, now + _pause(age)))
    imports.postpone(postponed)
    return {row.task_id for row, _ in postponed}


def review(lease: import_lease.Lease) -> None:
    """Fix the image, or hand a deleted image's data to the clean-up."""
    job = lease.job
    image = image_updates.read(job.image_id)
    if image.deleted:
        everywhere = [store.id for store in job.stores]
        claims.restore(job)
        imports.schedule_claims(job.image_id, everywhere, time.time())
        lease.discard()
        return
    age = time.time() - job.updated_at
    if age > publishing.REVIEW_TIME:
        for store in job.stores:
            store.url = None  # It may hold credentials.
        lease.release(min(age * 10, _LONGEST_PAUSE))
        return
    if not _is_as_left(job, image):
        _fix(lease)
    lease.release(_pause(age))


def _is_as_left(job: state.Job, image: image_updates.Snapshot) -> bool:
    done = job.having(state.SUCCEEDED)
    if any(s.url and desired_state.is_lost(s, image) for s in done):
        return False
    return not desired_state.change(job, image, (), True).beyond(image)


def _fix(lease: import_lease.Lease) -> None:
    job = lease.job
    with_data = publishing.stores_with_data(job, reports.service_context())

    def decide(image: image_updates.Snapshot) -> image_updates.Change:
        idle = not (image.deleted or image.lock)
        if idle and (job.usable or desired_state.looks_overwritten(image)):
            # A later import replaces the row before it drops its lock.
            lease.renew()
            return desired_state.change(job, image, with_data, final=True)
        return image_updates.Change()

    publishing.amend(job.image_id, decide)
