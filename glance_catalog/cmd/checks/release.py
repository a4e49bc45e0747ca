"""Checks that the plugin fits the installed Glance."""

from glance_catalog.cmd.checks import results
from glance_catalog.host import contract
from glance_catalog.host import releases


def check() -> results.Result:
    try:
        contract.check()
    except contract.UnsupportedGlance as error:
        return results.failure(str(error))
    version = releases.version()
    if releases.is_tested():
        return results.success(f"Glance {version}.")
    return results.warning(
        f"The plugin is tested on Glance {releases.SUPPORTED}, not on "
        f"{version}. Upgrade the plugin, or try it on a copy of your cloud "
        "first."
    )
