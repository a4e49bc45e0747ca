"""Tells of an import where Glance does: notifications and the task record."""

from collections.abc import Callable, Mapping
import functools
from typing import Any

from glance import context as glance_context
from glance import notifier
from glance.common import exception
from glance.common import timeutils
import glance.db
from oslo_log import log as logging

from glance_catalog.host import policy
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import admission

LOG = logging.getLogger(__name__)

USES = (
    "glance.common.exception:NotFound",
    "glance.common.timeutils:isotime",
    "glance.context:RequestContext",
    "glance.db:ImageRepo._format_image_from_db",
    "glance.db:get_api",
    "glance.domain:Task.begin_processing",
    "glance.gateway:Gateway.get_task_repo",
    "glance.notifier:_send_notification",
    "glance.notifier:format_image_notification",
)


@functools.cache
def service_context() -> Any:
    """Return an admin's context without a token, for work of nobody's."""
    return glance_context.RequestContext(
        is_admin=True, overwrite=False, policy_enforcer=policy.enforcer()
    )


def _payload(image_id: str) -> dict[str, Any]:
    context, db_api = service_context(), glance.db.get_api()
    row = dict(db_api.image_get(context, image_id, force_show_deleted=True))
    tags = db_api.image_tag_get_all(context, image_id)
    image = admission.repository(context)._format_image_from_db(row, tags)
    payload: dict[str, Any] = notifier.format_image_notification(image)
    if row["deleted"]:
        deleted_at = timeutils.isotime(row["deleted_at"])
        payload.update(deleted=True, deleted_at=deleted_at)
    return payload


def notification(
    event: str,
    image_id: str,
    store: str | None = None,
    failure: str | None = None,
) -> Callable[[], None]:
    """Describe the image as it is now, and return the call that sends that.

    Neither raises. The call waits for as long as the message bus is down.
    """
    try:
        payload = _payload(image_id)
    except Exception:
        LOG.exception("Could not describe image %s for %s", image_id, event)
        return lambda: None
    if store is not None:
        payload["backend"] = store
        for name in (image_updates.IMPORTING_TO, image_updates.FAILED_IN):
            listed = payload["properties"].get(name)
            payload[name] = listed.split(",") if listed else []
    if failure is not None:
        payload["reason"] = failure

    def send() -> None:
        try:
            sender = admission.controller().notifier
            method = sender.info if failure is None else sender.error
            notifier._send_notification(method, event, payload)
        except Exception:
            LOG.exception("Could not send %s for image %s", event, image_id)

    return send


@image_updates.retry
def update_task(
    task_id: str, message: str = "", outcome: Mapping[str, str] | None = None
) -> None:
    """Mark the task as under way or, given an outcome, as succeeded."""
    repository, task = _open_task(task_id)
    if task is not None:
        if task.status == "pending":
            task.begin_processing()
        task.message = message
        if outcome is not None:
            task.succeed(dict(outcome))
        repository.save(task)


@image_updates.retry
def fail_task(task_id: str, message: str) -> None:
    repository, task = _open_task(task_id)
    if task is not None:
        task.fail(message)
        repository.save(task)


def _open_task(task_id: str) -> tuple[Any, Any]:
    gateway = admission.controller().gateway
    repository = gateway.get_task_repo(service_context())
    try:
        task = repository.get(task_id)
    except exception.NotFound:
        return repository, None
    ended = task.status in ("success", "failure")
    return repository, None if ended else task
