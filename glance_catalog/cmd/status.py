"""glance-catalog-status: finds the usual mistakes in a deployment."""

from collections.abc import Callable
import functools
import pathlib
import sys

from oslo_config import cfg
from oslo_db import exception as db_exception
from oslo_upgradecheck import upgradecheck
import sqlalchemy as sa

from glance_catalog import conf
from glance_catalog.cmd import pipelines
from glance_catalog.db import schema
from glance_catalog.engine import client
from glance_catalog.host import config
from glance_catalog.host import contexts
from glance_catalog.host import contract
from glance_catalog.host import deployment
from glance_catalog.indexing import status
from glance_catalog.resources import image_access

Result = upgradecheck.Result
success = functools.partial(Result, upgradecheck.Code.SUCCESS)
warning = functools.partial(Result, upgradecheck.Code.WARNING)
failure = functools.partial(Result, upgradecheck.Code.FAILURE)

_SEARCH_OFF = "Search is off."
_BUS_DRIVERS = {"messaging", "messagingv2"}
# What Glance announces after the answer has left, unseen by the filter.
_LATE_EVENTS = ("image.update", "image.upload", "image.activate")
_DATABASE_ERRORS = (
    db_exception.CantStartEngineError,
    db_exception.DBError,
    sa.exc.SQLAlchemyError,
)


def _glance() -> Result:
    try:
        contract.check()
    except contract.UnsupportedGlance as error:
        return failure(str(error))
    version = contract.glance_version()
    if contract.is_tested():
        return success(f"Glance {version}.")
    tested = " and ".join(map(str, contract.TESTED_RELEASES))
    return warning(
        f"The plugin is tested on Glance {tested}, not on {version}. "
        "Upgrade the plugin, or try it on a copy of your cloud first."
    )


def _pipeline() -> Result:
    try:
        path = pathlib.Path(deployment.paste_file())
        text = path.read_text(encoding="utf-8", errors="replace")
        mistake = pipelines.Pipeline(text, deployment.flavor()).mistake()
    except (RuntimeError, OSError, pipelines.Unreadable) as error:
        return failure(
            f"The paste file cannot be read: {str(error).rstrip('.')}. Check "
            "config_file and flavor in [paste_deploy]."
        )
    return failure(f"{mistake} The file is {path}.") if mistake else success()


def _notifications() -> Result:
    if not conf.indexing_enabled():
        return success(_SEARCH_OFF)
    late = "changes that Glance makes in the background reach search late"
    if off := [e for e in _LATE_EVENTS if not deployment.is_notified(e)]:
        return failure(
            f"[DEFAULT] disabled_notifications covers {', '.join(off)}, so "
            f"{late}. Take them, and the group 'image', out of it."
        )
    drivers = deployment.notification_drivers()
    if "catalog" in drivers:
        return success()
    mend = "Add a line 'driver = catalog' to [oslo_messaging_notifications]"
    if any("catalog" in driver for driver in drivers):
        return failure(
            f"The drivers are {drivers}: each needs a line of its own. {mend}."
        )
    if _BUS_DRIVERS.intersection(drivers):
        return warning(
            f"The catalog driver is missing. {mend}, unless "
            "glance-catalog-indexer listens on the bus."
        )
    return failure(f"The catalog driver is missing, so {late}. {mend}.")


def _tables() -> Result:
    if schema.is_current():
        return success()
    return failure(
        "The plugin's tables are missing or out of date. Run "
        "'glance-manage catalog db-sync'."
    )


def _engine() -> Result:
    if not conf.indexing_enabled():
        return success(f"{_SEARCH_OFF} It needs [catalog] engine_url.")
    try:
        client.get().describe()
    except client.EngineError as error:
        return failure(
            f"{error} Check that it runs, and engine_url, the credentials "
            "and engine_ca_file in [catalog]."
        )
    return success()


def _indexes() -> Result:
    if not conf.indexing_enabled():
        return success(_SEARCH_OFF)
    found = status.gather()
    if not found.tables_current or found.engine["state"] != "up":
        return warning("Mend the tables and the engine, then check again.")
    if not found.problems:
        return success()
    rebuild_needed = any(state.rebuild for state in found.types.values())
    return (failure if rebuild_needed else warning)(" ".join(found.problems))


def _policy() -> Result:
    context = contexts.make("some-project", ["member", "reader"])
    member = image_access.Viewer(context)
    if member.needs_image_checks:
        return warning(
            "The get_image policy rule has a check that must be run image by "
            "image. Counting and search are slow, and are refused past "
            f"{image_access.MAX_POLICY_CHECKS} such images. Keep to roles "
            "and plain comparisons, as in 'x86_64':%(architecture)s."
        )
    if member.policy_may_hide:
        return warning(
            "The get_image policy rule hides images that Glance's default "
            "shows, so each search and count first looks them up in SQL. "
            "That is slow if they are many. Where you can, hide images by "
            "their visibility instead."
        )
    return success()


def _guarded(check: Callable[[], Result]) -> Callable[[object], Result]:
    """Keep one check's trouble from hiding what the others find."""

    def run(commands: object) -> Result:
        try:
            return check()
        except _DATABASE_ERRORS as error:
            cause = str(error).partition("\n")[0]
            return failure(
                f"The database cannot be read: {cause}. Check connection in "
                "[database] and [catalog_database]."
            )
        except Exception as error:
            return failure(f"{type(error).__name__}: {error}")

    return run


class Checks(upgradecheck.UpgradeCommands):
    _upgrade_checks = (
        ("Glance release", _guarded(_glance)),
        ("Paste pipeline", _guarded(_pipeline)),
        ("Notifications", _guarded(_notifications)),
        ("Tables", _guarded(_tables)),
        ("Engine", _guarded(_engine)),
        ("Indexes", _guarded(_indexes)),
        ("Policy", _guarded(_policy)),
    )


def main() -> None:
    # Not upgradecheck.main(), which would not read glance-api.conf.
    upgradecheck.CONF = conf.CONF
    upgradecheck.register_cli_options(conf.CONF, Checks())
    try:
        config.load(sys.argv[1:], prog="glance-catalog-status", to_stderr=True)
    except cfg.Error as error:
        print(f"ERROR: {error}", file=sys.stderr)
        sys.exit(255)
    if getattr(conf.CONF.command, "check", None) != "check":
        print("Usage: glance-catalog-status upgrade check", file=sys.stderr)
        sys.exit(255)
    sys.exit(upgradecheck.run(conf.CONF))
