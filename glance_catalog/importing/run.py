"""Carries one import out: threads move the data, and one loop keeps score."""

from collections.abc import Callable, Mapping
from concurrent import futures
import contextlib
import functools
import os
import threading
import time
from typing import Any

from oslo_log import log as logging
from oslo_utils import units

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import preparation
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.import_flow import reports
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import transfers
from glance_catalog.importing import copying
from glance_catalog.importing import desired_state
from glance_catalog.importing import import_lease
from glance_catalog.importing import outbox
from glance_catalog.importing import publishing
from glance_catalog.importing import staging
from glance_catalog.importing import state
from glance_catalog.importing import uploads

LOG = logging.getLogger(__name__)

_TICK = 1.0
# Glance breaks the lock of a task that has not been saved for an hour.
_TASK_INTERVAL = 60.0


def _mismatch(
    expected: Mapping[str, Any], found: Mapping[str, Any]
) -> str | None:
    for name, value in found.items():
        if expected[name] not in (None, value):
            return f"The data's {name} differs from the image's."
    return None


class Run:
    def __init__(
        self, lease: import_lease.Lease, body: dict[str, Any], context: Any
    ) -> None:
        self._lease = lease
        self._job = job = lease.job
        self._body = body
        self._caller = context
        # Policy can let a user copy another project's image.
        self._context = context.elevated() if job.is_copy else context
        self._workspace = staging.Workspace(job.image_id, job.task_id)
        # The plugins' thread also changes the job.
        self._lock = threading.Lock()
        self._source = transfers.Transfer(lease.is_certain)
        self._downloading = not job.is_staged
        self._preparing: futures.Future[store_base.Data] | None = None
        self._checking: futures.Future[Any] | None = None
        self._data: store_base.Data | None = None
        self._checked = False
        self._hashes: dict[str, str] = {}
        self._destinations = uploads.Destinations()
        self._uploads: dict[str, uploads.Upload] = {}
        self._task_saved_at = float("-inf")
        self._task_saving: futures.Future[None] | None = None
        # What the owner should know even if the import succeeds.
        self._remark = ""

    def execute(self) -> None:
        """Never raises: what is left undone here is left to recovery."""
        self._caller.update_store()
        try:
            try:
                self._work()
            finally:
                stopping = self._stop()
            publishing.conclude(
                self._lease, self._context, stopping, self._remark
            )
        except import_lease.LeaseLost:
            LOG.warning("Import %s was taken over", self._job.task_id)
        except Exception:
            LOG.exception("Import %s is left to recovery", self._job.task_id)
        finally:
            self._lease.let_go()

    def _work(self) -> None:
        self._lease.renew()
        self._stepped_at = self._source.moved_at = time.monotonic()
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
        awaited: list[Any] = [self._checking or self._preparing]
        if self._checked:
            writing = self._job.having(state.WRITING)
            awaited = [self._uploads[store.id].future for store in writing]
        futures.wait(filter(None, awaited), _TICK, futures.FIRST_COMPLETED)

    def _stop(self) -> list[futures.Future[Any]]:
        """Stop all threads, and return those that are worth waiting for."""
        self._source.stop()
        if self._downloading:
            self._workspace.drop_download()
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
        if not self._checked:
            self._follow_source()
        for store in job.having(state.WRITING):
            self._follow_store(store)
        if self._data is not None and job.verdict == state.RUNNING:
            self._start_uploads(self._data)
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
            save = functools.partial(
                reports.update_task, job.task_id, f"Copied {copied} MiB"
            )
            self._task_saving = outbox.put(job.image_id, save)
            self._task_saved_at = time.monotonic()

    def _follow_source(self) -> None:
        """Go from download and plugins to the checks, and past them."""
        if self._preparing is None:
            self._preparing = background.spawn(self._prepare)
        current = self._checking or self._preparing
        if not current.done():
            # A plugin gives no sign of its progress.
            watched = self._downloading or self._checking is not None
            if watched and (stall := self._source.stall()):
                what = "download" if self._downloading else "check of the data"
                self._job.abort(f"The {what} {stall}")
        elif error := current.exception():
            otherwise = "The data could not be fetched, prepared or checked."
            self._job.abort(self._explain(error, otherwise))
        elif self._checking is None:
            self._data = self._preparing.result()
            self._job.total = self._job.columns["size"] = self._data.size
            self._source = transfers.Transfer(self._lease.is_certain)
            self._checking = background.spawn(self._check, self._data)
        else:
            virtual_size, self._hashes = self._checking.result()
            self._job.columns["virtual_size"] = virtual_size
            self._checked = True
            if fault := _mismatch(self._job.columns, self._hashes):
                self._job.abort(fault)

    def _explain(self, error: BaseException, otherwise: str) -> str:
        LOG.error(
            "Import %s of image %s: %s",
            self._job.task_id,
            self._job.image_id,
            otherwise,
            exc_info=error,
        )
        return reasons.explain(error, otherwise)

    def _prepare(self) -> store_base.Data:
        job, workspace, transfer = self._job, self._workspace, self._source
        checks.enforce_limits(
            self._caller, job.columns["size"], staged=job.is_staged
        )
        transfer.checkpoint()
        if job.is_staged:
            try:
                workspace.link_staged(job.columns["size"])
            except staging.DataLost:
                self._give_up_staged()
                raise
        else:
            # Glance's own copy-image leaves one there when it fails.
            workspace.remove_staged()
        if job.is_copy:
            self._remark = copying.fetch(
                job, self._caller, workspace.path, transfer
            )
            self._downloading = False
            return self._measure(workspace.path)
        # Conversion also deletes the file when a later plugin fails. Only a
        # plugin that fails and deletes it itself has refused the data.
        emptied: list[bool] = []
        try:
            path = preparation.prepare(
                preparation.Inputs(
                    job.task_id,
                    job.image_id,
                    self._body,
                    [store.id for store in job.stores],
                    self._caller,
                    workspace.path,
                    self._download,
                    self._commit,
                    lambda: emptied.append(not workspace.files()),
                )
            )
        except Exception:
            if job.is_staged and emptied and emptied[0]:
                self._give_up_staged()
            raise
        finally:
            if transfer.stopped:
                workspace.clear()
        return self._measure(path)

    def _download(self, chunks: Any, hang_up: Callable[[], None]) -> int:
        self._source.interrupt = hang_up
        self._source.raise_if_stopped()
        size = self._workspace.download(self._source, chunks)
        self._downloading = False
        return size

    def _commit(self, change: image_updates.Change) -> None:
        """Apply a plugin's change, having recorded how to undo it."""
        job = self._job

        def decide(image: image_updates.Snapshot) -> image_updates.Change:
            publishing.require_lock(job, image)
            return change

        with self._lock:
            self._source.raise_if_stopped()
            if not change:
                return
            for name in desired_state.DATA_COLUMNS & change.columns.keys():
                job.columns[name] = change.columns[name]
            before = image_updates.read(job.image_id).properties
            for name in change.properties:
                job.earlier_properties.setdefault(name, before.get(name))
            self._lease.save()
            publishing.amend(job.image_id, decide)

    def _give_up_staged(self) -> None:
        """Let the image be staged anew, since its data is lost or refused."""
        job = self._job
        with self._lock:
            self._source.raise_if_stopped()
            job.earlier_columns.update(
                status="queued", size=None, virtual_size=None
            )
            job.earlier_properties[image_updates.STAGE_HOST] = None
            self._lease.save()
            self._workspace.remove_staged()

    def _measure(self, path: str) -> store_base.Data:
        columns = self._job.columns
        size = os.path.getsize(path)
        checks.enforce_size_cap(size)
        checks.enforce_storage_quota(self._context, self._job.image_id, size)
        if columns["size"] not in (None, size):
            raise reasons.ImportFailure(
                f"The data has {size} bytes, but the image's size is "
                f"{columns['size']}."
            )
        return store_base.Data(path, size)

    def _check(
        self, data: store_base.Data
    ) -> tuple[int | None, dict[str, str]]:
        image = image_updates.read(self._job.image_id)
        columns = {**image.columns, **self._job.columns}
        reader = transfers.ReportingFile(data.path, self._source.advance)
        with contextlib.closing(reader):
            return checks.inspect(
                self._context, columns, image.properties, reader
            )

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
            store.end(state.FAILED, self._explain(error, otherwise))
        elif self._checked:
            self._accept(store, each.future.result())

    def _accept(self, store: state.Store, written: store_base.Written) -> None:
        """Hold the data to the image's hashes, and the store to both."""
        expected = {**self._job.columns, **self._hashes}
        if fault := _mismatch(expected, written.digest):
            store.end(state.FAILED, fault)
            return
        self._job.columns.update(expected, **written.digest)
        store.url = image_updates.seal(written.location.url)
        store.metadata = dict(written.location.metadata)
        store.bytes = written.digest["size"]
        store.end(state.SUCCEEDED)
