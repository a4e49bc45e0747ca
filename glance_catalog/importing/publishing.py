"""Brings the image, the task and the notifications in line with an import."""

from collections.abc import Callable, Collection
from concurrent import futures
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog.db import imports
from glance_catalog.db import journal
from glance_catalog.host.importing import image_row
from glance_catalog.host.importing import reports
from glance_catalog.host.importing import stores
from glance_catalog.host.importing import threads
from glance_catalog.importing import claims
from glance_catalog.importing import lease
from glance_catalog.importing import projection
from glance_catalog.importing import staging
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

# For how long after its end a request that overlapped an import may still
# overwrite its result, or delete the image without knowing all locations.
REVIEW_TIME = 120.0
# How long the end of an import waits for a store. The rest is done later.
_PATIENCE = 10.0

_PREPARE = "image.prepare"
_UPLOAD = "image.upload"


class Dispossessed(Exception):
    """The image is gone, or no longer locked for this import."""


def require_lock(job: state.Job, image: image_row.Snapshot) -> None:
    if image.deleted:
        raise Dispossessed("The image was deleted.")
    if image.lock != job.task_id:
        raise Dispossessed("Another operation took over the image.")


def amend(
    image_id: str, decide: Callable[[image_row.Snapshot], image_row.Change]
) -> image_row.Change:
    """Change the image, and tell the search mirror and the bus."""
    change = image_row.amend(image_id, decide)
    if change:
        # Operators can switch the notification off.
        try:
            if conf.indexing_enabled():
                journal.record("image", [image_id])
        except Exception as error:
            LOG.warning("Could not journal image %s: %s", image_id, error)
        reports.notify("image.update", image_id)
    return change


def _holds(job: state.Job, store: state.Store, url: str, context: Any) -> bool:
    place = stores.open_target(store.id, job.image_id, job.task_id, context)
    return place.holds(image_row.unseal(url))


def stores_with_data(job: state.Job, context: Any) -> set[str]:
    """Return the stores whose location should be added to the image.

    A location that it has lost was either overwritten by accident or deleted
    on purpose. Only in the first case is the data still there.
    """
    done = job.having(state.SUCCEEDED)
    found = {store.id for store in done if not store.published}
    if len(found) == len(done):
        return found
    image = image_row.read(job.image_id)
    for store in done:
        if image.deleted or store.id in found or not store.url:
            continue
        if projection.location_of(store, image) is None:
            asked = threads.spawn(_holds, job, store, store.url, context)
            try:
                if asked.result(lease.duration() / 4):
                    found.add(store.id)
                else:
                    store.url = None
            except Exception as error:
                LOG.warning("Store %s did not answer: %r", store.id, error)
    return found


def publish(held: lease.Lease, context: Any, final: bool = False) -> None:
    """Record the job, and only then act on it, so that others can go on."""
    job = held.job
    job.settle()
    held.save()
    with_data = stores_with_data(job, context)

    def decide(image: image_row.Snapshot) -> image_row.Change:
        require_lock(job, image)
        return projection.change(job, image, with_data, final)

    change = amend(job.image_id, decide)
    first = any(not store.published for store in job.having(state.SUCCEEDED))
    for store in job.having(state.SUCCEEDED):
        store.published = True
    _announce(job, first and change.columns.get("status") == "active")


def _announce(job: state.Job, activated: bool = False) -> None:
    def once(event: str, store: state.Store, reason: str | None) -> None:
        if event not in store.notified:
            store.notified.append(event)
            reports.notify(event, job.image_id, store.id, reason)

    for store in job.stores:
        if not store.unfinished:
            once(_PREPARE, store, None)
            once(_UPLOAD, store, store.reason)
    if activated:
        reports.notify("image.activate", job.image_id)
    for store in job.having(state.WRITING):
        once(_PREPARE, store, None)


def wait(held: lease.Lease, work: Collection[futures.Future[Any]]) -> None:
    """Give the work some time to end, and keep the lease meanwhile."""
    deadline = time.monotonic() + _PATIENCE
    while futures.wait(work, 1).not_done and time.monotonic() < deadline:
        held.renew()


def _clear_stores(held: lease.Lease, context: Any) -> None:
    job = held.job
    unwanted = {s.id for s in job.having(state.FAILED, state.CANCELLED)}
    work = {
        threads.spawn(claims.settle_for, held, claim, context): store
        for store, claim in imports.claims_of(job.image_id).items()
        if store in unwanted
    }
    wait(held, work)
    for future, store in work.items():
        if error := future.exception() if future.done() else "no answer":
            LOG.warning(
                "Data of image %s may be left in store %s, and will be "
                "removed later: %r",
                job.image_id,
                store,
                error,
            )


def _clear_staging(job: state.Job) -> None:
    workspace = staging.Workspace(job.image_id, job.task_id)
    try:
        if job.usable or image_row.read(job.image_id).deleted:
            workspace.remove_staged()
        workspace.clear()
    except OSError as error:
        LOG.warning("Could not clear staging of %s: %s", job.image_id, error)


def _publish_or_cancel(held: lease.Lease, context: Any, final: bool) -> None:
    job = held.job
    try:
        publish(held, context, final)
    except Dispossessed as cause:
        image = image_row.read(job.image_id)
        # A worker that died as it finished has dropped the lock itself.
        if image.deleted or not _has_its_locations(job, image):
            job.cancel(str(cause))
    _announce(job)


def _has_its_locations(job: state.Job, image: image_row.Snapshot) -> bool:
    done = job.having(state.SUCCEEDED)
    return job.usable and any(projection.location_of(s, image) for s in done)


def conclude(
    held: lease.Lease,
    context: Any,
    stopping: Collection[futures.Future[Any]] = (),
) -> None:
    """End an import that has its verdict. May be repeated after a crash."""
    job = held.job
    # With nothing to clear, the image is unlocked as it becomes active.
    if job.having(state.FAILED, state.CANCELLED):
        _publish_or_cancel(held, context, final=False)
        wait(held, stopping)
        _clear_stores(held, context)
    held.save()
    _clear_staging(job)
    had_succeeded = job.usable
    _publish_or_cancel(held, context, final=True)
    if had_succeeded and not job.usable:
        # Deleted at the last moment. Later there is no token for the stores.
        _clear_stores(held, context)
    if job.verdict == state.SUCCEEDED:
        outcome = {"image_id": job.image_id}
        reports.update_task(job.task_id, job.failures(), outcome)
    else:
        reports.fail_task(job.task_id, job.reason or job.failures())
    if kept := [store.id for store in job.having(state.SUCCEEDED)]:
        imports.schedule_claims(job.image_id, kept, time.time() + REVIEW_TIME)
    job.finished_at = job.updated_at = time.time()
    held.release(review_in=1)
    LOG.info(
        "Import %s of image %s %s. %s",
        job.task_id,
        job.image_id,
        job.verdict,
        job.failures() or job.reason or "",
    )
