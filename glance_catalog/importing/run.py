"""Carries one import out: threads move the data, and one loop keeps score."""

from concurrent import futures
import threading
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
_SHORTEST_PAUSE = 0.05
# Glance breaks the lock of a task that has not been saved for an hour.
_TASK_INTERVAL = 60.0


class Run:
    def __init__(
        self,
        lease: import_lease.Lease,
        body: dict[str, Any],
        plan: intake.Plan,
        context: Any,
        image: image_updates.Snapshot,
    ) -> None:
        """Make the image, which was just read, show the import."""
        self._lease = lease
        self._job = lease.job
        self._caller = context
        self._source = source.Source(lease, body, plan, context)
        self._context, self._lock = self._source.context, self._source.lock
        # The source has sent its first bytes, or the import is over.
        self.under_way = self._source.answered
        # The import has ended, and that is on record.
        self.concluded = threading.Event()
        self._destinations = uploads.Destinations()
        self._uploads: dict[str, uploads.Upload] = {}
        self._task_saved_at = float("-inf")
        self._task_saving: futures.Future[Any] | None = None
        self._image = image
        self._description = publishing.publish(lease, context, image)
        self._stepped_at = time.monotonic()

    def execute(self) -> None:
        """Never raises: what is left undone here is left to recovery."""
        self._caller.update_store()
        try:
            try:
                self._work()
            finally:
                stopping = self._stop()
            publishing.conclude(
                self._lease,
                self._context,
                stopping,
                self._source.remark,
                self._image,
            )
            self.concluded.set()
        except import_lease.LeaseLost:
            LOG.warning("Import %s was taken over", self._job.task_id)
        except Exception:
            LOG.exception("Import %s is left to recovery", self._job.task_id)
        finally:
            self._lease.let_go()
            self.under_way.set()

    def _work(self) -> None:
        if not self._may_hurry():
            self._lease.renew()
        began = time.monotonic()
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
                stuck = time.monotonic() - max(began, self._stepped_at)
                if stuck > import_lease.duration():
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
        next_tick = self._stepped_at + _TICK
        left = max(next_tick - time.monotonic(), _SHORTEST_PAUSE)
        futures.wait(filter(None, awaited), left, futures.FIRST_COMPLETED)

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

    def _may_hurry(self) -> bool:
        """Whether the next threads may start without a look at the database.

        A copy changes nothing in the image until a store ends. Until then,
        one whole step for each tick is enough.
        """
        is_recent = time.monotonic() - self._stepped_at < _TICK
        return self._job.is_copy and is_recent and self._lease.is_certain()

    def _step(self) -> None:
        job = self._job
        # A source also fails if the image is deleted, which a whole step sees.
        if self._may_hurry() and not self._source.has_failed:
            self._save_task()
            self._follow_source()
            if job.verdict != state.RUNNING:
                return
            if not self._has_news():
                self._start_uploads()
                publishing.announce(job, self._description)
                return
        # First, so that no thread is started for an image that is gone.
        image = image_updates.read(job.image_id)
        publishing.require_lock(job, image)
        self._image = image
        self._save_task()
        cancelling.heed(job)
        self._follow_source()
        for store in job.having(state.WRITING):
            self._follow_store(store)
        self._start_uploads()
        if job.verdict == state.RUNNING:
            self._description = publishing.publish(
                self._lease, self._context, image
            )
        self._stepped_at = time.monotonic()

    def _follow_source(self) -> None:
        if self._source.hashes is None and self._job.verdict == state.RUNNING:
            self._source.follow(self._image)

    def _has_news(self) -> bool:
        """Whether a store's write has ended, and that is yet to be noted."""
        writing = self._job.having(state.WRITING)
        return any(self._uploads[store.id].future.done() for store in writing)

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

    def _start_uploads(self) -> None:
        job, data = self._job, self._source.data
        if data is None or job.verdict != state.RUNNING:
            return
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
        store.is_fresh = True
        store.end(state.SUCCEEDED)
