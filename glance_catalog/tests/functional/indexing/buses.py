"""One cloud's corner of the shared RabbitMQ."""

from oslo_config import cfg
import oslo_messaging

from glance_catalog.tests.functional import services


def options(cloud):
    return {
        "catalog": {"listener_pool": f"{cloud.name}-pool"},
        "oslo_messaging_notifications": {
            "transport_url": services.url("rabbitmq"),
            "topics": cloud.name,
        },
    }


def transport():
    """Return a connection on which Glance's exchange is the default."""
    conf = cfg.ConfigOpts()
    url = services.url("rabbitmq")
    oslo_messaging.get_notification_transport(conf, url).cleanup()
    conf.set_override("control_exchange", "glance")
    return oslo_messaging.get_notification_transport(conf, url)
