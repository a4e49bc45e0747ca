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
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import reviews
from glance_catalog.importing import staging
from glance_catalog.importing import starting
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

_PAUSE = 2.0
_STAGING_INTERVAL = 10.0
_BATCH = 32
_REVIEW_BATCH = 256


def _recover(lease: import_lease.Lease) -> None:
    job = lease.job
    LOG.warning("Recovering import %s of image %s", job.task_id, job.image_id)
    cancelling.heed(job)
    if job.verdict == state.RUNNING:
        job.abort("The API worker that ran the import stopped.")
    publishing.conclude(lease, reports.service_context())


_BY_PHASE = {
    imports.ADMITTING: starting.withdraw,
    imports.RUNNING: _recover,
    imports.FINISHED: reviews.review,
}


def _is_for_another_node(row: imports.Row) -> bool:
    """Leave a review to a node that has its stores, if one comes in time."""
    if row.phase != imports.FINISHED:
        return False
    here = store_registry.writable_by_id()
    written = state.Job.load(row.document).having(state.SUCCEEDED)
    lacks_one = any(s.url and s.id not in here for s in written)
    return lacks_one and time.time() < row.due_at + import_lease.duration()


def _needing_work(rows: list[imports.Row]) -> list[imports.Row]:
    finished = [row for row in rows if row.phase == imports.FINISHED]
    try:
        done = reviews.postpone_unchanged(finished) if finished else set()
    except Exception as error:
        # One at a time, a faulty record holds up no other.
        LOG.debug("Could not review imports together: %r", error)
        return rows
    return [row for row in rows if row.task_id not in done]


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
            rows = imports.due(_REVIEW_BATCH)
        except Exception as error:
            if session.is_missing_table(error):
                return 15 * _PAUSE
            raise
        for row in _needing_work(rows)[:_BATCH]:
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
