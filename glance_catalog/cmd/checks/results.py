"""What a check returns."""

import functools

from oslo_upgradecheck import upgradecheck

Result = upgradecheck.Result
success = functools.partial(Result, upgradecheck.Code.SUCCESS)
warning = functools.partial(Result, upgradecheck.Code.WARNING)
failure = functools.partial(Result, upgradecheck.Code.FAILURE)

SEARCH_OFF = "Search is off."
