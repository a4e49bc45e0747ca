"""Journals the notifications that arrive on the message bus."""

import collections
from collections.abc import Sequence
import contextlib
import time
from typing import Any

from oslo_config import cfg
from oslo_log import log as logging
import oslo_messaging

from glance_catalog import conf
from glance_catalog.db import journal
from glance_catalog.indexing import changes
from glance_catalog.indexing import loops
from glance_catalog.resources import registry

LOG = logging.getLogger(__name__)

_PAUSE_AFTER_FAILURE = 1.0


class _Endpoint:
    def info(
        self,
        ctxt: Any,
        publisher_id: str,
        event_type: str,
        payload: Any,
        metadata: Any,
    ) -> str:
        """Acknowledge a message only once its ids are in the journal."""
        try:
            for doc_type, ids in changes.named_by(event_type, payload).items():
                journal.record(doc_type, ids)
                loops.wake()
        except Exception as error:
            LOG.warning("Cannot journal %r yet: %s", event_type, error)
            time.sleep(_PAUSE_AFTER_FAILURE)
            return oslo_messaging.NotificationResult.REQUEUE
        return oslo_messaging.NotificationResult.HANDLED

    warn = error = info


def has_bus() -> bool:
    """Whether a bus is configured, and not merely oslo's default guess."""
    # This registers oslo.messaging's options, and connects to nothing.
    oslo_messaging.get_notification_transport(conf.CONF, "fake:/").cleanup()
    general = conf.CONF.get_location("transport_url")
    return bool(conf.CONF.catalog.listener_pool) and bool(
        conf.CONF.oslo_messaging_notifications.transport_url
        or (general and general.location != cfg.Locations.opt_default)
    )


def _targets() -> Sequence[oslo_messaging.Target]:
    configured = conf.CONF.oslo_messaging_notifications.topics
    topics: dict[str, set[str]] = collections.defaultdict(set)
    for plugin in registry.enabled().values():
        for exchange, topic in plugin.notification_exchanges:
            # An operator may have renamed Glance's exchange.
            renamed = [conf.CONF.control_exchange] * (exchange == "glance")
            for name in (exchange, *renamed):
                topics[name].update([topic] if topic else configured)
    return [
        oslo_messaging.Target(exchange=exchange, topic=topic)
        for exchange in sorted(topics)
        for topic in sorted(topics[exchange])
    ]


def start() -> Any:
    """Listen in a pool of our own, which takes nothing from other readers."""
    transport = oslo_messaging.get_notification_transport(conf.CONF)
    # By default RabbitMQ would push its whole queue into our memory.
    with contextlib.suppress(cfg.NoSuchGroupError):
        conf.CONF.set_default(
            "rabbit_qos_prefetch_count", 64, group="oslo_messaging_rabbit"
        )
    server = oslo_messaging.get_notification_listener(
        transport,
        _targets(),
        [_Endpoint()],
        allow_requeue=True,
        pool=conf.CONF.catalog.listener_pool,
    )
    server.start(override_pool_size=4)
    LOG.info("Listening for notifications")
    return server
