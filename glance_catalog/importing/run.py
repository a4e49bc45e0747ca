"""Carries one import out: threads move the data, and one loop keeps score."""

from concurrent import futures
import time
from typing import Any

from oslo_log import log as logging
from oslo_utils import units

from glance_catalog import conf
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import base as store_base
from glance_catalog.importing import cancelling
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import state
from glance_catalog.importing import uploads
from glance_catalog.importing.sources import intake
from glance_catalog.importing.sources import source

LOG = logging.getLogger(__name__)

_TICK = 1.0
# Glance breaks the lock of a task that has not been saved for an hour.
_TASK_INTERVAL = 60.0


class Run:
    def __init__(
        self,
        lease: import_lease.Lease,
        body: dict[str, Any],
        plan: intake.Plan,
        context: Any,
    ) -> None:
        self._lease = lease
        self._job = lease.job
        self._caller = context
        self._source = source.Source(lease, body, plan, context)
        self._context, self._lock = self._source.context, self._source.lock
        # The source has sent its first bytes, or the import is over.
        self.under_way = self._source.answered
        self._destinations = uploads.Destinations()
        self._uploads: dict[str, uploads.Upload] = {}
        self._task_saved_at = float("-inf")
        self._task_saving: futures.Future[Any] | None = None

    def execute(self) -> None:
        """Never raises: what is left undone here is left to recovery."""
        self._caller.update_store()
        try:
            try:
                self._work()
            finally:
                stopping = self._stop()
            publishing.conclude(
                self._lease, self._context, stopping, self._source.remark
            )
        except import_lease.LeaseLost:
            LOG.warning("Import %s was taken over", self._job.task_id)
        except Exception:
            LOG.exception("Import %s is left to recovery", self._job.task_id)
        finally:
            self._lease.let_go()
            self.under_way.set()

    def _work(self) -> None:
        self._lease.renew()
        self._stepped_at = time.monotonic()
        while self._job.verdict == state.RUNNING:
            try:
                with self._lock:
                    self._step()
            except publishing.LockLost as cause:
                self._job.cancel(str(cause))
            except import_lease.LeaseLost:
                raise
            except Exception:
                # The database may come back before the lease runs out.
                if self._lease.age > import_lease.duration():
                    raise
                LOG.exception("Import %s could not go on", self._job.task_id)
                if (
                    time.monotonic() - self._stepped_at
                    > import_lease.duration()
                ):
                    self._job.abort("The import could not be recorded.")
                time.sleep(_TICK)
            if self._job.verdict == state.RUNNING:
                self._pause()

    def _pause(self) -> None:
        """Wait for the next tick, or for something that calls for a step."""
        awaited: list[Any] = [self._source.work]
        if self._source.hashes is not None:
            writing = self._job.having(state.WRITING)
            awaited = [self._uploads[store.id].future for store in writing]
        futures.wait(filter(None, awaited), _TICK, futures.FIRST_COMPLETED)

    def _stop(self) -> list[futures.Future[Any]]:
        """Stop all threads, and return those that are worth waiting for."""
        self._source.stop()
        with self._lock:
            for each in self._uploads.values():
                each.transfer.stop()
        return [
            each.future
            for each in self._uploads.values()
            if not each.transfer.stall()
        ]

    def _step(self) -> None:
        job = self._job
        # First, so that no thread is started for an image that is gone.
        publishing.require_lock(job, image_updates.read(job.image_id))
        self._save_task()
        cancelling.heed(job)
        if self._source.hashes is None and job.verdict == state.RUNNING:
            self._source.follow()
        for store in job.having(state.WRITING):
            self._follow_store(store)
        if self._source.data is not None and job.verdict == state.RUNNING:
            self._start_uploads(self._source.data)
        if job.verdict == state.RUNNING:
            publishing.publish(self._lease, self._context)
        self._stepped_at = time.monotonic()

    def _save_task(self) -> None:
        job, saving = self._job, self._task_saving
        if saving is not None:
            if not saving.done():
                return
            self._task_saving = None
            if error := saving.exception():
                LOG.warning("Could not save task %s: %r", job.task_id, error)
        if time.monotonic() - self._task_saved_at > _TASK_INTERVAL:
            copied = sum(store.bytes for store in job.stores) // units.Mi
            self._task_saving = publishing.save_task(
                job, "processing", f"Copied {copied} MiB"
            )
            self._task_saved_at = time.monotonic()

    def _start_uploads(self, data: store_base.Data) -> None:
        job = self._job
        limit = conf.CONF.catalog.max_parallel_stores
        free = limit - len(job.having(state.WRITING))
        for store in job.having(state.WAITING)[:free]:
            self._uploads[store.id] = uploads.Upload(
                self._lease, store.id, data, self._context, self._destinations
            )
            store.state, store.started_at = state.WRITING, time.time()

    def _follow_store(self, store: state.Store) -> None:
        each = self._uploads[store.id]
        done = each.future.done()
        store.bytes = each.transfer.bytes
        if not done:
            if stall := each.transfer.stall():
                each.transfer.stop()
                store.end(state.FAILED, f"The store {stall}")
        elif error := each.future.exception():
            otherwise = f"Writing to store '{store.id}' failed."
            reason = reasons.log_and_explain(
                self._job.task_id, self._job.image_id, error, otherwise
            )
            store.end(state.FAILED, reason)
        elif self._source.hashes is not None:
            self._accept(store, each.future.result())

    def _accept(self, store: state.Store, written: store_base.Written) -> None:
        """Hold the data to the image's hashes, and the store to both."""
        expected = {**self._job.columns, **(self._source.hashes or {})}
        if fault := checks.mismatch(expected, written.digest):
            store.end(state.FAILED, fault)
            return
        self._job.columns.update(expected, **written.digest)
        store.url = image_updates.seal(written.location.url)
        store.metadata = dict(written.location.metadata)
        store.bytes = written.digest["size"]
        store.end(state.SUCCEEDED)
