"""The "catalog" notifier driver, which journals what Glance announces."""

from typing import Any

from oslo_log import log as logging
from oslo_messaging.notify import notifier

from glance_catalog import background
from glance_catalog import conf

LOG = logging.getLogger(__name__)


class JournalDriver(notifier.Driver):
    """Glance builds many of these, so the constructor must start nothing."""

    def notify(
        self, ctxt: Any, msg: dict[str, Any], priority: str, retry: Any
    ) -> None:
        try:
            if conf.indexing_enabled():
                _journal(msg["event_type"], msg["payload"])
        except Exception:
            LOG.exception("Cannot journal a notification")


def _journal(event_type: str, payload: Any) -> None:
    # Imported late: Glance loads drivers while it is still importing itself.
    from glance_catalog.indexing import changes
    from glance_catalog.indexing import loops

    # The filter does this too, where there is one.
    loops.enable_in_api()
    background.serving()
    for doc_type, ids in changes.named_by(event_type, payload).items():
        changes.note(doc_type, ids)
