"""Checks that each option can be read, and that each has an effect."""

from glance_catalog import preflight
from glance_catalog.cmd.checks import results


def check() -> results.Result:
    found = preflight.review()
    said = " ".join(found.fatal + found.errors + found.warnings)
    if found.fatal or found.errors:
        return results.failure(said)
    return results.warning(said) if said else results.success()
