"""Tells of an import where Glance does: notifications and the task record."""

from collections.abc import Callable
import functools
from typing import Any

from glance import context as glance_context
from glance import notifier
from glance.common import timeutils
from oslo_log import log as logging

from glance_catalog.host import policy
from glance_catalog.host.images import records
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import admission
from glance_catalog.host.import_flow import domain
from glance_catalog.host.import_flow import tasks

LOG = logging.getLogger(__name__)

USES = (
    "glance.common.timeutils:isotime",
    "glance.context:RequestContext",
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
    context = service_context()
    for live in records.load([image_id]):
        columns = domain.columns_of(live)
        image = domain.build(context, columns, live.properties, live.tags)
        return notifier.format_image_notification(image)
    deleted = image_updates.read(image_id)
    image = domain.build(context, deleted.columns, deleted.properties, ())
    return {
        **notifier.format_image_notification(image),
        "deleted": True,
        "deleted_at": timeutils.isotime(deleted.columns["deleted_at"]),
    }


class Description:
    """An image as it is when first needed, for all events of one step."""

    def __init__(self, image_id: str) -> None:
        self._image_id = image_id
        self._payload: dict[str, Any] | None = None

    def notification(
        self, event: str, store: str | None = None, failure: str | None = None
    ) -> Callable[[], None]:
        """Return the call that sends the event.

        Neither raises. The call waits for as long as the message bus is down.
        """
        try:
            self._payload = self._payload or _payload(self._image_id)
        except Exception:
            LOG.exception(
                "Could not describe image %s for %s", self._image_id, event
            )
            return lambda: None
        payload = dict(self._payload)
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
    task = tasks.read(task_id)
    if task is None:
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
        tasks.save(task)
    # Also if it had ended so: a dead worker may not have announced that.
    if task.status == status != "processing":
        payloads.append(notifier.format_task_notification(task))

    def announce() -> None:
        for payload in payloads:
            _send(f"task.{payload['status']}", payload)

    return announce
