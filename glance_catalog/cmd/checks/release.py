"""Checks that the plugin fits the installed Glance."""

from glance_catalog.cmd.checks import results
from glance_catalog.host import contract


def check() -> results.Result:
    try:
        contract.check()
    except contract.UnsupportedGlance as error:
        return results.failure(str(error))
    version = contract.glance_version()
    if contract.is_tested():
        return results.success(f"Glance {version}.")
    tested = " and ".join(map(str, contract.TESTED_RELEASES))
    return results.warning(
        f"The plugin is tested on Glance {tested}, not on {version}. "
        "Upgrade the plugin, or try it on a copy of your cloud first."
    )
