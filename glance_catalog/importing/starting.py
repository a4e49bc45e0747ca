"""Takes an import on, between Glance's checks and the answer to the caller."""

from collections.abc import Callable
import contextlib
import threading
import time
from typing import Any

from oslo_db import api as db_api
from oslo_log import log as logging
import webob
import webob.exc

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import imports
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import admission
from glance_catalog.host.stores import labels
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.importing import cancelling
from glance_catalog.importing import desired_state
from glance_catalog.importing import import_lease
from glance_catalog.importing import progress
from glance_catalog.importing import publishing
from glance_catalog.importing import relabelling
from glance_catalog.importing import request as import_request
from glance_catalog.importing import run
from glance_catalog.importing import staging
from glance_catalog.importing import state
from glance_catalog.importing.sources import intake

LOG = logging.getLogger(__name__)

# So that the copy of a small image takes one request.
_LONGEST_WAIT = 2
# Each call that waits keeps a thread, and the sample for uWSGI has eight.
_MOST_WAITING = 6
_waiting = background.per_process(lambda: threading.Semaphore(_MOST_WAITING))


class _NothingToCopy(Exception):
    pass


def _gone(image_id: str) -> errors.Gone:
    return errors.Gone(
        f"Image {image_id} was deleted while the import was being started.",
        code=error_codes.IMPORT_IMAGE_DELETED,
    )


def _conflict(message: str) -> errors.Conflict:
    return errors.Conflict(message, code=error_codes.IMPORT_WRONG_STATUS)


class _Handler:
    def __init__(
        self, call: import_request.Request, image_id: str, context: Any
    ) -> None:
        self._call = call
        self._image_id = image_id
        self._context = context
        self.lease: import_lease.Lease | None = None
        self.run: run.Run | None = None

    def is_under_way(self, task_id: str) -> bool:
        return any(
            row.task_id == task_id and row.phase != imports.FINISHED
            for row in imports.of_image(self._image_id)
        )

    def before_lock(self, task_id: str, chosen: list[str]) -> None:
        writable = store_registry.writable_by_id()
        chosen[:] = filter(writable.get, chosen)
        if not chosen:
            raise _NothingToCopy()
        image = image_updates.read(self._image_id)
        staging.require_safe(self._image_id, image.locations, chosen)
        self._plan = plan = intake.plan(
            self._call, image.columns, image.properties
        )
        reads = self._call.is_download or plan.checksum or plan.decompress
        self.lease = import_lease.Lease.create(
            state.Job(
                task_id,
                self._image_id,
                self._call.method["name"],
                self._call.strict,
                [state.Store(name) for name in chosen],
                source=state.Source() if reads else None,
                revision=state.REVISION,
            )
        )
        # Glance may now wait for the bus, and the work for a task thread.
        self.lease.keep()

    def after_lock(self) -> Callable[[], None]:
        lease = self.lease
        assert lease is not None
        job = lease.job
        image = image_updates.read(job.image_id)
        publishing.require_lock(job, image)
        _check_again(job, image)
        job.columns = {n: image.columns[n] for n in desired_state.DATA_COLUMNS}
        job.earlier_columns = {**job.columns, "status": image.status}
        earlier = [row.task_id for row in imports.of_image(job.image_id)]
        self.run = run.Run(
            lease, self._body(), self._plan, self._context, image
        )
        earlier.remove(job.task_id)
        _forget(job.image_id, earlier)
        return cancelling.while_queued(lease, self.run.execute)

    def _body(self) -> dict[str, Any]:
        body = self._call.body()
        if body["method"]["name"] == import_request.REMOTE:
            body["method"].setdefault("glance_service_interface", "public")
        return body


def _forget(image_id: str, task_ids: list[str]) -> None:
    """Drop earlier imports, but not rivals that are yet to be refused."""
    if task_ids:
        imports.forget(
            [
                row.task_id
                for row in imports.of_image(image_id)
                if row.task_id in task_ids and row.phase != imports.ADMITTING
            ]
        )


def _check_again(job: state.Job, image: image_updates.Snapshot) -> None:
    """Glance checks before it locks, and a whole import fits in between."""
    wanted = "uploading" if job.is_staged else "queued"
    wanted = "active" if job.is_copy else wanted
    if image.status != wanted:
        raise _conflict(
            f"The image is '{image.status}', and {job.method} needs it to be "
            f"'{wanted}'."
        )
    if job.is_staged and image.columns["size"] is None:
        raise _conflict("The image's data is still being staged.")
    present = {
        location.metadata.get("store")
        for location in image.locations
        if location.status == "active"
    }
    for store in job.stores:
        if store.id in present:
            raise webob.exc.HTTPBadRequest(
                f"Image is already present at store '{store.id}'"
            )


def withdraw(lease: import_lease.Lease) -> None:
    """Undo an admission that did not get as far as the work."""
    job = lease.job

    def decide(image: image_updates.Snapshot) -> image_updates.Change:
        if image.lock != job.task_id:
            return image_updates.Change()
        return image_updates.Change(properties={image_updates.LOCK: None})

    publishing.amend(job.image_id, decide)
    publishing.save_task(
        job, "failure", "The import was not started."
    ).result()
    lease.discard()


def _abandon(lease: import_lease.Lease, context: Any) -> None:
    try:
        if lease.job.earlier_columns:
            lease.job.abort("The import could not be started.")
            publishing.conclude(lease, context)
        else:
            withdraw(lease)
    except Exception:
        LOG.exception("Import %s is left to recovery", lease.job.task_id)
    finally:
        lease.let_go()


# Simultaneous calls can deadlock in Glance's lock, which does not retry.
@db_api.wrap_db_retry(
    max_retries=5,
    retry_interval=0.05,  # type: ignore[arg-type]
    max_retry_interval=1,
    retry_on_deadlock=True,
    jitter=True,
)
def start(
    request: webob.Request,
    image_id: str,
    call: import_request.Request,
    wait: int,
) -> state.Job | None:
    """Return once the import is recorded, or raise the refusal.

    Return the import if it ends within ``wait`` seconds, or two at most, and
    if the caller may follow it.

    A download also waits for its source. Some clients stop waiting when they
    see "importing", and would take a wrong URL for a success.
    """
    found = admission.find(request.context, image_id)
    image_id = found.image_id
    places = (
        image_updates.Location(at["url"], at["metadata"])
        for at in found.locations
    )
    if any(labels.is_outdated(at, request.context) for at in places):
        relabelling.relabel(image_id, request.context)
    handler = _Handler(call, image_id, request.context)
    try:
        with contextlib.suppress(_NothingToCopy):
            admission.admit(request, image_id, call.body(), handler)
    except Exception as error:
        if handler.lease is not None:
            _abandon(handler.lease, request.context)
        image = image_updates.read(image_id)
        if image.deleted:
            raise _gone(image_id) from None
        if isinstance(error, publishing.LockLost | import_lease.LeaseLost):
            raise _conflict("Another operation took over the image.") from None
        if isinstance(error, webob.exc.HTTPConflict) and any(
            row.task_id == image.lock for row in imports.of_image(image_id)
        ):
            raise _in_progress(request, image_id) from None
        raise
    if handler.run is None or handler.lease is None:
        return None
    until = time.monotonic() + min(wait, _LONGEST_WAIT)
    if call.is_download:
        handler.run.under_way.wait(conf.CONF.catalog.import_answer_wait)
    is_awaited = wait and progress.may_follow(request.context, found)
    if is_awaited and _ends_by(handler.run, until):
        return handler.lease.job
    return None


def _ends_by(running: run.Run, moment: float) -> bool:
    """Wait for the import's end, unless too many calls are waiting."""
    if not _waiting().acquire(blocking=False):
        return False
    try:
        return running.concluded.wait(max(0.0, moment - time.monotonic()))
    finally:
        _waiting().release()


def _in_progress(request: webob.Request, image_id: str) -> errors.Conflict:
    path = f"/v2/images/{image_id}/import"
    base = request.path_url.rpartition("/images/")[0]
    return errors.Conflict(
        f"An import of this image is under way. GET {path} shows its "
        "progress.",
        code=error_codes.IMPORT_IN_PROGRESS,
        headers={"Location": f"{base}/images/{image_id}/import"},
    )
