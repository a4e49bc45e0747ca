"""Read JSON values as text, numbers, booleans and dates.

Each reader returns None for a value that is not of its kind.
"""

import datetime
import math
import re
from typing import Any

from glance_catalog import compat

LONGEST = 2**63 - 1
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)

_MILLISECOND = datetime.timedelta(milliseconds=1)
# Years 1 to 9999.
_DATES = range(-62135596800000, 253402300800000)
# No exponents: 1e5 in a property is likelier a piece of an id.
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}(\.[0-9]{1,30})?")
# Python would take the zone for a time of day.
_DAY_AND_ZONE = re.compile(r"[0-9]{4}-?W?[0-9]{2}-?[0-9]{1,2}[-+]")
_BOOLEANS = {"true": True, "false": False}


def text(value: Any) -> str | None:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return str(value) if isinstance(value, int | float) else None


def number(value: Any) -> int | float | None:
    if isinstance(value, str):
        if not (match := _NUMBER.fullmatch(value)):
            return None
        return float(value) if match[1] else int(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return value if abs(value) < 1e300 else None


def double(value: Any) -> float | None:
    found = number(value)
    # Adding zero turns -0.0, which the engine keeps apart, into 0.0.
    return None if found is None else float(found) + 0.0


def integer(value: Any) -> int | None:
    found = number(value)
    if found is None or found != math.floor(found) or abs(found) > LONGEST:
        return None
    return int(found)


def boolean(value: Any) -> bool | None:
    if isinstance(value, str):
        return _BOOLEANS.get(value.lower())
    return value if isinstance(value, bool) else None


def date(
    value: Any, zone: datetime.tzinfo = datetime.timezone.utc
) -> int | None:
    """Return milliseconds since 1970, given those or ISO 8601 text."""
    if isinstance(value, str):
        if _DAY_AND_ZONE.match(value):
            return None
        try:
            moment = compat.fromisoformat(value)
        except ValueError:
            return None
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone)
        found: int | None = milliseconds(moment)
    else:
        found = integer(value)
    return found if found is not None and found in _DATES else None


def milliseconds(moment: datetime.datetime) -> int:
    return (moment - EPOCH) // _MILLISECOND
