"""Tells of an import where Glance does: notifications and the task record."""

from collections.abc import Callable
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
    "glance.db:TaskRepo.save",
    "glance.db:get_api",
    "glance.domain:Task.begin_processing",
    "glance.notifier:_send_notification",
    "glance.notifier:format_image_notification",
    "glance.notifier:format_task_notification",
)


@functools.cache
def service_context() -> Any:
    """Return an admin's context without a token, for work of nobody's."""
    return glance_context.RequestContext(
        is_admin=True, overwrite=False, policy_enforcer=policy.enforcer()
    )


def _payload(image_id: str) -> dict[str, Any]:
    context, db_api = service_context(), glance.db.get_api()
    # Glance's image_get takes several times as long.
    found = image_updates.read(image_id)
    properties = [
        {"name": name, "value": value, "deleted": False}
        for name, value in found.properties.items()
    ]
    row = {**found.columns, "properties": properties, "locations": []}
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

    return functools.partial(_send, event, payload, failure is not None)


def _send(event: str, payload: dict[str, Any], is_error: bool = False) -> None:
    try:
        sender = admission.controller().notifier
        method = sender.error if is_error else sender.info
        notifier._send_notification(method, event, payload)
    except Exception:
        LOG.exception("Could not send %s for %s", event, payload["id"])


@image_updates.retry
def save_task(
    task_id: str, image_id: str, status: str, message: str
) -> Callable[[], None]:
    """Record the task's status, and return the call that announces it.

    Glance's own repository announces first, and so waits for the message bus.
    """
    repository = glance.db.TaskRepo(service_context(), glance.db.get_api())
    try:
        task = repository.get(task_id)
    except exception.NotFound:
        return lambda: None
    payloads = []
    if task.status in ("pending", "processing"):
        if task.status == "pending" and status != "failure":
            task.begin_processing()
            payloads.append(notifier.format_task_notification(task))
        task.message = message
        if status == "success":
            task.succeed({"image_id": image_id})
        elif status == "failure":
            task.fail(message)
        repository.save(task)
    # Also if it had ended so: a dead worker may not have announced that.
    if task.status == status != "processing":
        payloads.append(notifier.format_task_notification(task))

    def announce() -> None:
        for payload in payloads:
            _send(f"task.{payload['status']}", payload)

    return announce
