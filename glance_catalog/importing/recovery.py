"""Finishes what dead workers have left, in every worker's background."""

from collections.abc import Callable
from concurrent import futures
import contextlib
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.db import imports
from glance_catalog.db import session
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import reports
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.importing import cancelling
from glance_catalog.importing import claims
from glance_catalog.importing import desired_state
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import staging
from glance_catalog.importing import starting
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

_PAUSE = 2.0
_STAGING_INTERVAL = 10.0
_BATCH = 32
_LONGEST_REVIEW_PAUSE = 7 * 24 * 3600.0


def _recover(lease: import_lease.Lease) -> None:
    job = lease.job
    LOG.warning("Recovering import %s of image %s", job.task_id, job.image_id)
    cancelling.heed(job)
    if job.verdict == state.RUNNING:
        job.abort("The API worker that ran the import stopped.")
    publishing.conclude(lease, reports.service_context())


def _review(lease: import_lease.Lease) -> None:
    """Mend what a request that overlapped the import's end has undone.

    Reviews grow rarer with age, and later only look for the image's deletion.
    """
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
        lease.release(min(age * 10, _LONGEST_REVIEW_PAUSE))
        return
    if not _is_as_left(job, image):
        _mend(lease)
    lease.release(max(1.0, age / 2))


def _is_as_left(job: state.Job, image: image_updates.Snapshot) -> bool:
    done = job.having(state.SUCCEEDED)
    if any(s.url and desired_state.is_lost(s, image) for s in done):
        return False
    with_data = [store.id for store in done if not store.published]
    return not desired_state.change(job, image, with_data, True).beyond(image)


def _mend(lease: import_lease.Lease) -> None:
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


_BY_PHASE = {
    imports.ADMITTING: starting.withdraw,
    imports.RUNNING: _recover,
    imports.FINISHED: _review,
}


def _is_for_another_node(row: imports.Row) -> bool:
    """Leave a review to a node that has its stores, if one comes in time."""
    if row.phase != imports.FINISHED:
        return False
    here = store_registry.writable_by_id()
    written = state.Job.load(row.document).having(state.SUCCEEDED)
    lacks_one = any(s.url and s.id not in here for s in written)
    return lacks_one and time.time() < row.due_at + import_lease.duration()


def _attend(row: imports.Row) -> None:
    if _is_for_another_node(row):
        return
    lease = import_lease.Lease.take_over(row)
    if lease is not None:
        with lease.kept():
            _BY_PHASE[row.phase](lease)


def _settle(claim: imports.Claim) -> None:
    with contextlib.suppress(claims.Deferred):
        taken = claims.take_over(claim)
        claims.settle_abandoned(taken, reports.service_context())


def _sweep_staging() -> None:
    """Staging is local, and another node may have done the recovery."""
    for workspace in staging.workspaces():
        rows = imports.of_image(workspace.image_id)
        if all(row.phase == imports.FINISHED for row in rows):
            image = image_updates.read(workspace.image_id)
            if image.deleted or image.status in ("active", "deactivated"):
                workspace.remove_staged()
            workspace.clear()


class _Janitor:
    """Gives each chore a thread, so that a hung store delays no other."""

    def __init__(self) -> None:
        self._busy: dict[str, futures.Future[None]] = {}
        self._swept_at = float("-inf")

    def _start(self, name: str, chore: Callable[..., None], *of: Any) -> None:
        if name not in self._busy:
            self._busy[name] = background.spawn(chore, *of)

    def _reap(self) -> None:
        for name, future in list(self._busy.items()):
            if future.done():
                del self._busy[name]
                error = future.exception()
                if error and not isinstance(error, import_lease.LeaseLost):
                    LOG.warning("Will try again to tidy %s: %r", name, error)

    def step(self) -> float:
        self._reap()
        try:
            rows = imports.due(_BATCH)
        except Exception as error:
            if session.is_missing_table(error):
                return 15 * _PAUSE
            raise
        for row in rows:
            self._start(f"import {row.task_id}", _attend, row)
        for claim in imports.due_claims(
            list(store_registry.writable_by_id()), _BATCH
        ):
            name = f"image {claim.image_id} in store {claim.store}"
            self._start(name, _settle, claim)
        if time.monotonic() - self._swept_at > _STAGING_INTERVAL:
            self._swept_at = time.monotonic()
            self._start("the staging area", _sweep_staging)
        return _PAUSE


_janitor = background.per_process(_Janitor)

LOOP = background.Loop("catalog-import-recovery", lambda: _janitor().step())
