"""Brings the image, the task and the notifications in line with an import."""

from collections.abc import Callable, Collection
from concurrent import futures
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.db import imports
from glance_catalog.db import journal
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import reports
from glance_catalog.host.stores import readers
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.importing import claims
from glance_catalog.importing import desired_state
from glance_catalog.importing import import_lease
from glance_catalog.importing import outbox
from glance_catalog.importing import staging
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

# For how long after its end a request that overlapped an import may still
# overwrite its result, or delete the image without knowing all locations.
REVIEW_TIME = 120.0
# How long the end of an import waits for a store, or for the bus.
_PATIENCE = 10.0

_PREPARE = "image.prepare"
_UPLOAD = "image.upload"


class LockLost(Exception):
    """The image is gone, or no longer locked for this import."""


def require_lock(job: state.Job, image: image_updates.Snapshot) -> None:
    if image.deleted:
        raise LockLost("The image was deleted.")
    if image.lock != job.task_id:
        raise LockLost("Another operation took over the image.")


def amend(
    image_id: str,
    decide: Callable[[image_updates.Snapshot], image_updates.Change],
) -> image_updates.Change:
    """Change the image, and tell the search mirror and the bus."""
    change = image_updates.amend(image_id, decide)
    if change:
        _tell_of_update(image_id, reports.Description(image_id))
    return change


def _tell_of_update(image_id: str, description: reports.Description) -> None:
    # Operators can switch the notification off.
    try:
        if conf.indexing_enabled():
            journal.record("image", [image_id])
    except Exception as error:
        LOG.warning("Could not journal image %s: %s", image_id, error)
    outbox.put(image_id, description.notification("image.update"))


def _holds(job: state.Job, store: state.Store, url: str, context: Any) -> bool:
    writer = store_registry.open_writer(
        store.id, job.image_id, job.task_id, context
    )
    url = image_updates.unseal(url)
    if writer.holds(url):
        return True
    if not store.published:
        # The import must not succeed on the word of a store that is away.
        reader = readers.open_reader(store.id, context)
        with reader.session():
            reader.require_up(url)
    return False


def stores_with_data(job: state.Job, context: Any) -> set[str]:
    """Return the stores whose location should be added to the image.

    A location that it has lost was either overwritten by accident or deleted
    on purpose. Only in the first case is the data still there.
    """
    done = job.having(state.SUCCEEDED)
    found = {store.id for store in done if store.is_fresh}
    if len(found) == len(done):
        return found
    image = image_updates.read(job.image_id)
    found |= {s.id for s in done if desired_state.was_never_listed(s, image)}
    here = store_registry.writable_by_id()
    asked = {
        background.spawn(_holds, job, store, store.url, context): store
        for store in done
        if store.url
        and store.id in here.keys() - found
        and not image.deleted
        and desired_state.is_lost(store, image)
    }
    futures.wait(asked, _PATIENCE)
    for future, store in asked.items():
        if error := future.exception() if future.done() else "too slow":
            LOG.warning("Store %s did not answer: %r", store.id, error)
        elif future.result():
            found.add(store.id)
        else:
            store.url = None
    return found


def _fail_unconfirmed(job: state.Job, context: Any) -> None:
    """Fail the finished stores that cannot be listed after an interruption.

    The import would otherwise succeed without them, and leave their data.
    """
    done = job.having(state.SUCCEEDED)
    if all(store.is_fresh or store.published for store in done):
        return
    image = image_updates.read(job.image_id)
    if image.lock != job.task_id:
        return
    with_data = stores_with_data(job, context)
    for store in done:
        store.is_fresh = store.id in with_data
        if not store.is_fresh and desired_state.is_unlisted(store, image):
            store.end(
                state.FAILED,
                "The import was interrupted, and the store did not confirm "
                "that it has the data.",
            )


def publish(
    lease: import_lease.Lease,
    context: Any,
    seen: image_updates.Snapshot,
) -> reports.Description:
    """Record the job, and only then act on it, so that others can go on."""
    _record(lease)
    return _apply(lease.job, context, False, seen)


def _record(lease: import_lease.Lease) -> None:
    lease.job.settle()
    lease.save()


def _apply(
    job: state.Job,
    context: Any,
    final: bool,
    seen: image_updates.Snapshot | None,
) -> reports.Description:
    with_data = stores_with_data(job, context)
    # The change may land even if it raises.
    for store in job.stores:
        store.is_fresh = False
    done = job.having(state.SUCCEEDED)
    unlisted: set[str] = set()

    def decide(image: image_updates.Snapshot) -> image_updates.Change:
        nonlocal unlisted
        require_lock(job, image)
        doubted = (store for store in done if store.id not in with_data)
        unlisted = {
            s.id for s in doubted if desired_state.is_unlisted(s, image)
        }
        return desired_state.change(job, image, with_data, final)

    change = image_updates.amend(job.image_id, decide, seen)
    description = reports.Description(job.image_id)
    if change:
        _tell_of_update(job.image_id, description)
    first = any(not store.published for store in done)
    for store in done:
        store.published = store.id not in unlisted
    activated = first and change.columns.get("status") == "active"
    announce(job, description, activated)
    return description


def announce(
    job: state.Job, description: reports.Description, activated: bool = False
) -> None:
    """Send the notifications that are due, each one once."""

    def once(event: str, store: state.Store, reason: str | None) -> None:
        if event not in store.announced:
            store.announced.add(event)
            send = description.notification(event, store.id, reason)
            outbox.put(job.image_id, send)
            outbox.put(job.image_id, lambda: store.notified.append(event))

    for store in job.stores:
        if not store.unfinished:
            once(_PREPARE, store, None)
            once(_UPLOAD, store, store.reason)
    if activated:
        outbox.put(job.image_id, description.notification("image.activate"))
    for store in job.having(state.WRITING):
        once(_PREPARE, store, None)


def _clear_stores(lease: import_lease.Lease, context: Any) -> None:
    job = lease.job
    lease.save()
    unwanted = {s.id for s in job.having(state.FAILED, state.CANCELLED)}
    work = {
        background.spawn(claims.settle_for, lease, claim, context): store
        for store, claim in imports.claims_of(job.image_id).items()
        if store in unwanted
    }
    futures.wait(work, _PATIENCE)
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
        if job.usable or image_updates.read(job.image_id).deleted:
            workspace.remove_staged()
        workspace.clear()
    except OSError as error:
        LOG.warning("Could not clear staging of %s: %s", job.image_id, error)


def _apply_or_cancel(
    job: state.Job,
    context: Any,
    final: bool,
    seen: image_updates.Snapshot | None = None,
) -> None:
    try:
        _apply(job, context, final, seen)
    except LockLost as cause:
        image = image_updates.read(job.image_id)
        # A worker that died as it finished has dropped the lock itself.
        if image.deleted or not _has_its_locations(job, image):
            job.cancel(str(cause))
        # Without this, a review would double a location that is rewritten.
        for store in job.having(state.SUCCEEDED):
            if desired_state.location_of(store, image) is not None:
                store.published = True
        announce(job, reports.Description(job.image_id))


def _has_its_locations(job: state.Job, image: image_updates.Snapshot) -> bool:
    done = job.having(state.SUCCEEDED)
    return job.usable and not all(
        desired_state.is_lost(s, image) for s in done
    )


def save_task(
    job: state.Job, status: str, message: str
) -> futures.Future[Any]:
    """Save the task whatever the bus does, and announce that in its turn."""
    saving = outbox.put(
        job.task_id,
        lambda: reports.save_task(job.task_id, job.image_id, status, message),
    )
    outbox.put(job.image_id, lambda: saving.result()())
    return saving


def _end_task(job: state.Job, remark: str) -> futures.Future[Any]:
    succeeded = job.verdict == state.SUCCEEDED
    failures = job.failures() if succeeded else job.reason or job.failures()
    message = f"{remark} {failures}".strip()
    return save_task(job, "success" if succeeded else "failure", message)


def conclude(
    lease: import_lease.Lease,
    context: Any,
    stopping: Collection[futures.Future[Any]] = (),
    remark: str = "",
    locked: image_updates.Snapshot | None = None,
) -> None:
    """End an import that has its verdict. May be repeated after a crash.

    The caller must be keeping the lease. ``locked`` is the image as it was
    last seen with this import's lock, and only saves a read.
    """
    job = lease.job
    _fail_unconfirmed(job, context)
    # With nothing to clear, the image is unlocked as it becomes active.
    if job.having(state.FAILED, state.CANCELLED):
        _record(lease)
        _apply_or_cancel(job, context, final=False)
        futures.wait(stopping, _PATIENCE)
        _clear_stores(lease, context)
    _record(lease)
    _clear_staging(job)
    had_succeeded = job.usable
    _apply_or_cancel(job, context, final=True, seen=locked)
    if had_succeeded and not job.usable:
        # Deleted at the last moment. Later there is no token for the stores.
        _clear_stores(lease, context)
    claims.give_up(job)
    ending = _end_task(job, remark)
    sent = outbox.put(job.image_id, lambda: None)
    futures.wait([sent], _PATIENCE)
    job.finished_at = job.updated_at = time.time()
    if not sent.done():
        # The owner need not wait for the bus. The lease does, so that a death
        # leaves the notifications to recovery.
        lease.save()
        futures.wait([sent])
        # The time for reviews counts from here.
        job.updated_at = time.time()
    ending.result()
    lease.release(review_in=1)
    LOG.info(
        "Import %s of image %s %s. %s",
        job.task_id,
        job.image_id,
        job.verdict,
        job.failures() or job.reason or "",
    )
