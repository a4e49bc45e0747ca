"""What Python 3.10 lacks and later versions have."""

import datetime
import re
import sys
from typing import TYPE_CHECKING

__all__ = ["Self", "fromisoformat"]

if sys.version_info >= (3, 11):
    from typing import Self
elif TYPE_CHECKING:
    from typing_extensions import Self
else:
    from typing import Any as Self

_ISO_8601 = re.compile(
    r"""
    (?P<year>\d{4})(?P<dash>-?)
    (?:(?P<month>\d\d)(?P=dash)(?P<day>\d\d)
      |W(?P<week>\d\d)(?:(?P=dash)(?P<weekday>\d))?)
    (?:\D(?P<hour>\d\d)
      (?:(?P<colon>:?)(?P<minute>\d\d)(?:(?P=colon)(?P<second>\d\d))?)?
      (?:[.,](?P<fraction>\d+))?
      (?:\ ?(?P<zone>Z|[-+]\d\d(?:(?:\d\d){1,2}|(?::\d\d){1,2})?))?
    )?
    """,
    re.ASCII | re.VERBOSE,
)


def fromisoformat(text: str) -> datetime.datetime:
    """Read ISO 8601 as Python 3.11 does, or raise ValueError.

    Python 3.10 reads only what its own isoformat() writes: no Z, no week
    dates, and a fraction of exactly three or six digits.
    """
    if sys.version_info < (3, 11):
        text = extended_form(text)
    return datetime.datetime.fromisoformat(text)


def extended_form(text: str) -> str:
    """Spell an ISO 8601 time as YYYY-MM-DDTHH:MM:SS.ffffff[+HH:MM:SS]."""
    found = _ISO_8601.fullmatch(text)
    if not found:
        raise ValueError(f"Invalid isoformat string: {text!r}")
    part = found.groupdict("")
    day = f"{part['year']}-{part['month']}-{part['day']}"
    if part["week"]:
        day = datetime.date.fromisocalendar(
            int(part["year"]), int(part["week"]), int(part["weekday"] or 1)
        ).isoformat()
    clock = ":".join(part[n] or "00" for n in ("hour", "minute", "second"))
    if zone := part["zone"].replace("Z", "+").replace(":", ""):
        zone = f"{zone:0<7}"
        zone = f"{zone[:3]}:{zone[3:5]}:{zone[5:]}"
    return f"{day}T{clock}.{part['fraction']:0<6.6}{zone}"
