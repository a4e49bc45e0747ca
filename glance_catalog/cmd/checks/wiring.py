"""Checks that requests and notifications reach the plugin."""

import pathlib

from glance_catalog import conf
from glance_catalog.cmd import pipelines
from glance_catalog.cmd.checks import results
from glance_catalog.host import deployment

_BUS_DRIVERS = {"messaging", "messagingv2"}
# What Glance announces after the answer has left, unseen by the filter.
_LATE_EVENTS = ("image.update", "image.upload", "image.activate")


def check_pipeline() -> results.Result:
    try:
        path = pathlib.Path(deployment.paste_file())
        text = path.read_text(encoding="utf-8", errors="replace")
        mistake = pipelines.Pipeline(text, deployment.flavor()).mistake()
    except (RuntimeError, OSError, pipelines.Unreadable) as error:
        return results.failure(
            f"The paste file cannot be read: {str(error).rstrip('.')}. Check "
            "config_file and flavor in [paste_deploy]."
        )
    return (
        results.failure(f"{mistake} The file is {path}.")
        if mistake
        else results.success()
    )


def check_notifications() -> results.Result:
    if not conf.indexing_enabled():
        return results.success(results.SEARCH_OFF)
    late = "changes that Glance makes in the background reach search late"
    if off := [e for e in _LATE_EVENTS if not deployment.is_notified(e)]:
        return results.failure(
            f"[DEFAULT] disabled_notifications covers {', '.join(off)}, so "
            f"{late}. Take them, and the group 'image', out of it."
        )
    drivers = deployment.notification_drivers()
    if "catalog" in drivers:
        return results.success()
    mend = "Add a line 'driver = catalog' to [oslo_messaging_notifications]"
    if any("catalog" in driver for driver in drivers):
        return results.failure(
            f"The drivers are {drivers}: each needs a line of its own. {mend}."
        )
    if _BUS_DRIVERS.intersection(drivers):
        return results.warning(
            f"The catalog driver is missing. {mend}, unless "
            "glance-catalog-indexer listens on the bus."
        )
    return results.failure(
        f"The catalog driver is missing, so {late}. {mend}."
    )
