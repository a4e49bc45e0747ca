"""glance-catalog-status: finds the usual mistakes in a deployment."""

from collections.abc import Callable
import sys

from oslo_config import cfg
from oslo_db import exception as db_exception
from oslo_upgradecheck import upgradecheck
import sqlalchemy as sa

from glance_catalog import conf
from glance_catalog.cmd.checks import folders
from glance_catalog.cmd.checks import listing
from glance_catalog.cmd.checks import options
from glance_catalog.cmd.checks import policy
from glance_catalog.cmd.checks import release
from glance_catalog.cmd.checks import results
from glance_catalog.cmd.checks import storage
from glance_catalog.cmd.checks import wiring
from glance_catalog.conf import audit
from glance_catalog.host import config

Check = Callable[[], results.Result]

CHECKS: dict[str, Check] = {
    "Glance release": release.check,
    "Options": options.check,
    "Paste pipeline": wiring.check_pipeline,
    "Notifications": wiring.check_notifications,
    "Tables": storage.check_tables,
    "Listing speed": listing.check,
    "Engine": storage.check_engine,
    "Indexes": storage.check_indexes,
    "Policy": policy.check,
    "Staging folder": folders.check,
}

_DATABASE_ERRORS = (
    db_exception.CantStartEngineError,
    db_exception.DBError,
    sa.exc.SQLAlchemyError,
)


def _guarded(check: Check) -> Callable[[object], results.Result]:
    """Keep one check's trouble from hiding what the others find."""

    def run(commands: object) -> results.Result:
        try:
            return check()
        except _DATABASE_ERRORS as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            return results.failure(
                f"The database cannot be read: {cause}. Check connection in "
                "[database] and [catalog_database]."
            )
        except Exception as error:
            return results.failure(audit.describe(error))

    return run


class Checks(upgradecheck.UpgradeCommands):
    _upgrade_checks = tuple(
        (name, _guarded(check)) for name, check in CHECKS.items()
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
