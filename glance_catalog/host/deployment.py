"""What Glance would make of its configuration, for the upgrade check."""

from glance import notifier
from glance.common import config
from oslo_messaging.notify import notifier as messaging

from glance_catalog import conf

USES = (
    "glance.common.config:_get_deployment_config_file",
    "glance.notifier:_is_notification_enabled",
)


def paste_file() -> str:
    """Return the path of the paste file, or raise RuntimeError."""
    return config._get_deployment_config_file()


def flavor() -> str | None:
    return conf.CONF.paste_deploy.flavor


def notification_drivers() -> list[str]:
    # oslo.messaging registers the option when it first makes a notifier.
    group = "oslo_messaging_notifications"
    conf.CONF.register_opts(messaging._notifier_opts, group=group)
    return conf.CONF[group].driver


def is_notified(event_type: str) -> bool:
    return notifier._is_notification_enabled(event_type)
