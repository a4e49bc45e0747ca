"""The source side of an import: from download and plugins to the checks."""

from collections.abc import Mapping
from concurrent import futures
import contextlib
import functools
import os
import threading
import time
from typing import Any

from glance_catalog import background
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import preparation
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import transfers
from glance_catalog.importing import copying
from glance_catalog.importing import desired_state
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import staging
from glance_catalog.importing.sources import download
from glance_catalog.importing.sources import intake
from glance_catalog.importing.sources import receiver


class Source:
    """Works in threads. The import's loop calls ``follow`` under ``lock``."""

    def __init__(
        self,
        lease: import_lease.Lease,
        body: Mapping[str, Any],
        plan: intake.Plan,
        caller: Any,
    ) -> None:
        self._lease = lease
        self._job = job = lease.job
        self._body = body
        self._caller = caller
        # Policy can let a user copy another project's image.
        self.context = caller.elevated() if job.is_copy else caller
        # The plugins' thread also changes the job.
        self.lock = threading.Lock()
        self._workspace = staging.Workspace(job.image_id, job.task_id)
        self._transfer = transfers.Transfer(lease.is_certain)
        quotas = functools.partial(checks.enforce_quotas, caller, job.image_id)
        self._intake = intake.Intake(plan, self._transfer, quotas)
        self._receiver = receiver.Receiver(
            self._intake, self._transfer, self._workspace.path
        )
        self.answered = self._receiver.answered
        self._receiving = True
        self._preparing: futures.Future[store_base.Data] | None = None
        self._checking: futures.Future[Any] | None = None
        # Set when the stores may start, which is before the checks are over.
        self.data: store_base.Data | None = None
        # Set when the checks have passed.
        self.hashes: dict[str, str] | None = None
        # What the owner should know even if the import succeeds.
        self.remark = ""

    @property
    def work(self) -> futures.Future[Any] | None:
        return self._checking or self._preparing

    @property
    def has_failed(self) -> bool:
        work = self.work
        return work is not None and work.done() and bool(work.exception())

    def stop(self) -> None:
        # A staged import's file may be a link to the user's only copy.
        if self._receiving and not self._job.is_staged:
            self._workspace.drop_download()
        self._transfer.stop()

    def follow(self, image: image_updates.Snapshot) -> None:
        """Bring the job up to date, and start the next step if it is due."""
        job = self._job
        if self.work is None:
            self._transfer.moved_at = time.monotonic()
            self._preparing = background.spawn(self._prepare, image)
        work = self.work
        assert work is not None
        done = work.done()
        if job.source is not None:
            job.source = self._receiver.progress()
        if not done:
            self._watch()
        elif error := work.exception():
            job.abort(self._explain(error))
        elif self._checking is None:
            self.data = data = work.result()
            job.total = job.columns["size"] = data.size
            self._transfer = transfers.Transfer(self._lease.is_certain)
            self._checking = background.spawn(self._check, data, image)
        else:
            job.columns["virtual_size"], self.hashes = work.result()
            if fault := checks.mismatch(job.columns, self.hashes or {}):
                job.abort(fault)

    def _watch(self) -> None:
        # A plugin gives no sign of its progress.
        watched = self._receiving or self._checking is not None
        if watched and (stall := self._transfer.stall()):
            downloading = self._receiving and not self._job.is_staged
            what = "download" if downloading else "check of the data"
            self._job.abort(f"The {what} {stall}")

    def _explain(self, error: BaseException) -> str:
        otherwise = "The data could not be fetched, prepared or checked."
        reason = reasons.log_and_explain(
            self._job.task_id, self._job.image_id, error, otherwise
        )
        if reasons.is_about_format(error):
            return f"{reason} {self._intake.hint()}".strip()
        return reason

    def _prepare(self, image: image_updates.Snapshot) -> store_base.Data:
        job, workspace, transfer = self._job, self._workspace, self._transfer
        checks.enforce_limits(
            self._caller, job.columns["size"], staged=job.is_staged
        )
        transfer.checkpoint()
        try:
            self._receive(image)
            path = workspace.path if job.is_copy else self._run_plugins()
        finally:
            if transfer.stopped:
                workspace.clear()
        return self._measure(path)

    def _receive(self, image: image_updates.Snapshot) -> None:
        """Fill the import's file, unless Glance's own download must."""
        job, workspace = self._job, self._workspace
        url = self._body["method"].get("uri", "")
        if job.is_staged:
            self._link_staged()
            self._receiver.read_staged(job.columns["size"])
        else:
            # Glance's own copy-image leaves one there when it fails.
            workspace.remove_staged()
            if job.is_copy:
                self.remark = copying.fetch(
                    job, image, self._caller, workspace.path, self._transfer
                )
            elif download.is_supported(url):
                self._receiver.download(url)
            else:
                return
        self._received()

    def _link_staged(self) -> None:
        # It may be a copy, which gives no sign of its progress.
        self._receiving = False
        try:
            self._workspace.link_staged(self._job.columns["size"])
        except staging.DataLost:
            self._give_up_staged()
            raise
        self._transfer.checkpoint()
        self._receiving = True

    def _take(self, chunks: Any, hang_up: Any) -> int:
        size = self._receiver.take(chunks, hang_up)
        self._received()
        return size

    def _received(self) -> None:
        self._receiving = False
        if self._intake.unpacked and self._job.columns["size"] is not None:
            size = os.path.getsize(self._workspace.path)
            self._commit(image_updates.Change({"size": size}))

    def _run_plugins(self) -> str:
        job, workspace = self._job, self._workspace
        # Conversion also deletes the file when a later plugin fails. Only a
        # plugin that fails and deletes it itself has refused the data.
        emptied: list[bool] = []
        try:
            return preparation.prepare(
                preparation.Inputs(
                    job.task_id,
                    job.image_id,
                    self._body,
                    [store.id for store in job.stores],
                    self._caller,
                    workspace.path,
                    self._take if self._receiving else None,
                    self._commit,
                    lambda: emptied.append(not workspace.files()),
                )
            )
        except Exception:
            if job.is_staged and emptied and emptied[0]:
                self._give_up_staged()
            raise

    def _commit(self, change: image_updates.Change) -> None:
        """Change the image, having recorded how to undo it."""
        job = self._job

        def decide(image: image_updates.Snapshot) -> image_updates.Change:
            publishing.require_lock(job, image)
            return change

        with self.lock:
            self._transfer.raise_if_stopped()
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
        with self.lock:
            self._transfer.raise_if_stopped()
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
        checks.enforce_storage_quota(self.context, self._job.image_id, size)
        if columns["size"] not in (None, size):
            raise reasons.ImportFailure(
                f"The data has {size} bytes, but the image's size is "
                f"{columns['size']}."
            )
        return store_base.Data(path, size)

    def _check(
        self, data: store_base.Data, image: image_updates.Snapshot
    ) -> tuple[int | None, dict[str, str]]:
        job = self._job
        if not job.is_copy:
            # The plugins may have changed it.
            image = image_updates.read(job.image_id)
        columns = {**image.columns, **job.columns}
        # A copy's source was held to this hash as it was fetched.
        is_proved = job.is_copy and columns["os_hash_algo"]
        proved = columns["os_hash_value"] if is_proved else None
        reader = transfers.ReportingFile(data.path, self._transfer.advance)
        with contextlib.closing(reader):
            return checks.inspect(
                self.context, columns, image.properties, reader, proved
            )
