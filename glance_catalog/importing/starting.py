"""Takes an import on, between Glance's checks and the answer to the caller."""

from collections.abc import Callable
import contextlib
from typing import Any

from oslo_db import api as db_api
from oslo_log import log as logging
import webob
import webob.exc

from glance_catalog import background
from glance_catalog import errors
from glance_catalog.db import imports
from glance_catalog.host.importing import admission
from glance_catalog.host.importing import image_row
from glance_catalog.host.importing import reports
from glance_catalog.host.importing import stores
from glance_catalog.importing import lease
from glance_catalog.importing import projection
from glance_catalog.importing import publishing
from glance_catalog.importing import request as import_request
from glance_catalog.importing import run
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)

# Accepted, and waiting for one of Glance's task threads.
_queued: set[lease.Lease] = set()


def _renew_queued() -> float:
    for held in list(_queued):
        try:
            held.renew()
        except lease.Lost:
            _queued.discard(held)
    return lease.duration() / 5


KEEPER = background.Loop("catalog-import-queue", _renew_queued)


class _NothingToCopy(Exception):
    pass


def _gone(image_id: str) -> errors.Gone:
    return errors.Gone(
        f"Image {image_id} was deleted while the import was being started.",
        code="catalog.import.image_deleted",
    )


def _conflict(message: str) -> errors.Conflict:
    return errors.Conflict(message, code="catalog.import.wrong_status")


class _Applicant:
    def __init__(
        self, call: import_request.Request, image_id: str, context: Any
    ) -> None:
        self._call = call
        self._image_id = image_id
        self._context = context
        self.held: lease.Lease | None = None

    def is_under_way(self, task_id: str) -> bool:
        return any(
            row.task_id == task_id and row.phase != imports.FINISHED
            for row in imports.of_image(self._image_id)
        )

    def before_lock(self, task_id: str, chosen: list[str]) -> None:
        writable = stores.writable_by_id()
        chosen[:] = filter(writable.get, chosen)
        if not chosen:
            raise _NothingToCopy()
        self.held = lease.Lease.create(
            state.Job(
                task_id,
                self._image_id,
                self._call.method["name"],
                self._call.strict,
                [state.Store(name) for name in chosen],
            )
        )

    def after_lock(self) -> Callable[[], None]:
        held = self.held
        assert held is not None
        job = held.job
        image = image_row.read(job.image_id)
        publishing.require_lock(job, image)
        _check_again(job, image)
        job.columns = {n: image.columns[n] for n in projection.DATA_COLUMNS}
        job.earlier_columns = {**job.columns, "status": image.status}
        earlier = [row.task_id for row in imports.of_image(job.image_id)]
        publishing.publish(held, self._context)
        earlier.remove(job.task_id)
        _forget(job.image_id, earlier)
        work = run.Run(held, self._body(), self._context)
        _queued.add(held)

        def execute() -> None:
            _queued.discard(held)
            work.execute()

        return execute

    def _body(self) -> dict[str, Any]:
        body = self._call.body()
        if body["method"]["name"] == "glance-download":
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


def _check_again(job: state.Job, image: image_row.Snapshot) -> None:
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


def withdraw(held: lease.Lease) -> None:
    """Undo an admission that did not get as far as the work."""
    job = held.job

    def decide(image: image_row.Snapshot) -> image_row.Change:
        if image.lock != job.task_id:
            return image_row.Change()
        return image_row.Change(properties={image_row.LOCK: None})

    publishing.amend(job.image_id, decide)
    reports.fail_task(job.task_id, "The import was not started.")
    held.discard()


def _abandon(held: lease.Lease, context: Any) -> None:
    try:
        _queued.discard(held)
        if held.job.earlier_columns:
            held.job.abort("The import could not be started.")
            publishing.conclude(held, context)
        else:
            withdraw(held)
    except Exception:
        LOG.exception("Import %s is left to recovery", held.job.task_id)


# Simultaneous calls can deadlock in Glance's lock, which does not retry.
@db_api.wrap_db_retry(
    max_retries=5,
    retry_interval=0.05,  # type: ignore[arg-type]
    max_retry_interval=1,
    retry_on_deadlock=True,
    jitter=True,
)
def start(
    request: webob.Request, image_id: str, call: import_request.Request
) -> None:
    """Return once the import is recorded, or raise the refusal."""
    image_id = admission.find(request.context, image_id).image_id
    applicant = _Applicant(call, image_id, request.context)
    try:
        with contextlib.suppress(_NothingToCopy):
            admission.admit(request, image_id, call.body(), applicant)
    except Exception as error:
        if applicant.held is not None:
            _abandon(applicant.held, request.context)
        image = image_row.read(image_id)
        if image.deleted:
            raise _gone(image_id) from None
        if isinstance(error, publishing.Dispossessed | lease.Lost):
            raise _conflict("Another operation took over the image.") from None
        if isinstance(error, webob.exc.HTTPConflict) and any(
            row.task_id == image.lock for row in imports.of_image(image_id)
        ):
            raise _in_progress(request, image_id) from None
        raise


def _in_progress(request: webob.Request, image_id: str) -> errors.Conflict:
    path = f"/v2/images/{image_id}/import"
    base = request.path_url.rpartition("/images/")[0]
    return errors.Conflict(
        f"An import of this image is under way. GET {path} shows its "
        "progress.",
        code="catalog.import.in_progress",
        headers={"Location": f"{base}/images/{image_id}/import"},
    )
