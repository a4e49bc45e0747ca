"""Dates in queries: ISO 8601, date math such as now-1d/d, and time zones."""

import calendar
import contextlib
import dataclasses
import datetime
import re
from typing import Any
import zoneinfo

from glance_catalog import compat
from glance_catalog.resources import scalars
from glance_catalog.search.parsing import parts

#: The seconds in each unit that is always as long.
SECONDS = {"s": 1, "m": 60, "h": 3600, "H": 3600}
FORMATS = (
    "date",
    "date_optional_time",
    "epoch_millis",
    "epoch_second",
    "strict_date",
    "strict_date_optional_time",
    "yyyy-mm-dd",
)
WANTED = "an ISO 8601 date, milliseconds since 1970, or like now-1d/d"

_MATH = re.compile(r"(?:([-+][0-9]{1,9})|/)([yMwdhHms])")
_PARTIAL = re.compile(r"([0-9]{4})(-[0-9]{2})?(-[0-9]{2})?")
# Python takes any character before the time, even the sign of a zone.
_TIME = re.compile(
    r"[0-9]{4}-?(?:[0-9]{2}-?[0-9]{2}|W[0-9]{2}(?:-?[0-9])?)"
    r"(?:[Tt ]([0-9]{2})(:?[0-9]{2})?(:?[0-9]{2})?([.,][0-9]+)?"
    r" ?(?:Z|[-+][0-9:]+)?)?"
)
_BASIC = re.compile(r"(?:19|2[0-9])[0-9]{6}")
_OFFSET = re.compile(r"([-+])(0[0-9]|1[0-7]):?([0-5][0-9])")
_FIRST = {"month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0}
_KEPT = {"y": 0, "M": 1, "q": 1, "w": 2, "d": 2, "h": 3, "H": 3, "m": 4}
_MONTHS = {"y": 12, "q": 3, "M": 1}


@dataclasses.dataclass(frozen=True)
class DateReader:
    zone: datetime.tzinfo = datetime.timezone.utc
    #: Milliseconds in the unit of a bare number, if a format names it.
    scale: int | None = None

    def span(self, value: Any) -> tuple[int, int] | None:
        """Return the first and last millisecond that a value stands for."""
        is_date = (
            isinstance(value, str)
            and not self.scale
            and (_PARTIAL.fullmatch(value) or _BASIC.fullmatch(value))
        )
        if not is_date and (number := scalars.number(value)) is not None:
            found = scalars.date(round(number * (self.scale or 1)))
            return None if found is None else (found, found)
        if not isinstance(value, str):
            return None
        try:
            return self._compute(value)
        except (ValueError, OverflowError):
            return None

    def _compute(self, text: str) -> tuple[int, int] | None:
        unit = None
        if text.startswith("now"):
            moment, math = datetime.datetime.now(self.zone), text[3:]
        else:
            anchor, _, math = text.partition("||")
            if partial := _PARTIAL.fullmatch(anchor):
                unit = "yMd"[(partial.lastindex or 1) - 1]
                anchor = f"{anchor}-01-01"[:10]
            elif timed := _TIME.fullmatch(anchor):
                unit = ("d", "h", "m", "s", None)[timed.lastindex or 0]
            else:
                return None
            # Date math starts from an instant, and only / makes it a span.
            unit = None if math else unit
            moment = compat.fromisoformat(anchor)
            moment = moment.replace(tzinfo=moment.tzinfo or self.zone)
        if _MATH.sub("", math):
            return None
        for amount, name in _MATH.findall(math):
            moment = moment.astimezone(self.zone)
            if amount:
                moment = shift(moment, int(amount), name)
            else:
                moment = floor(moment, unit := name)
        first = scalars.milliseconds(moment)
        if unit is None:
            return first, first
        try:
            return first, scalars.milliseconds(shift(moment, 1, unit)) - 1
        except (ValueError, OverflowError):
            # 9999-12-31, the usual way to say "never", has no next day.
            last = datetime.datetime.max.replace(tzinfo=moment.tzinfo)
            return first, scalars.milliseconds(last)


def is_math(value: Any) -> bool:
    """Tell whether a value is like now-1d or 2024-05-01||+1M."""
    if not isinstance(value, str) or not re.match(r"now|[^|]*\|\|", value):
        return False
    return DateReader().span(value) is not None


def reader(part: parts.Part) -> DateReader:
    """Return a reader for the time_zone and format of a request's part."""
    scales = {"epoch_millis": 1, "epoch_second": 1000}
    return DateReader(
        zone(part), scales.get(part.choice("format", "", FORMATS))
    )


def zone(part: parts.Part) -> datetime.tzinfo:
    if not part.has("time_zone") or part.get("time_zone") in ("Z", "UTC"):
        return datetime.timezone.utc
    name = part.text("time_zone", 64)
    if offset := _OFFSET.fullmatch(name):
        minutes = int(offset[2]) * 60 + int(offset[3])
        sign = -1 if offset[1] == "-" else 1
        return datetime.timezone(datetime.timedelta(minutes=sign * minutes))
    # "localtime" would be the server's zone, not the caller's.
    if name != "localtime":
        with contextlib.suppress(LookupError, OSError, ValueError, TypeError):
            return zoneinfo.ZoneInfo(name)
    wanted = "a zone such as Europe/Paris or +01:00"
    raise parts.invalid(part.at("time_zone"), name, wanted)


def shift(
    moment: datetime.datetime, amount: int, unit: str
) -> datetime.datetime:
    if unit in SECONDS:
        step = datetime.timedelta(seconds=amount * SECONDS[unit])
        later = moment.astimezone(datetime.timezone.utc) + step
        return later.astimezone(moment.tzinfo)
    if unit not in _MONTHS:
        return moment + datetime.timedelta(amount * (7 if unit == "w" else 1))
    months = moment.year * 12 + moment.month - 1 + amount * _MONTHS[unit]
    year, month = months // 12, months % 12 + 1
    day = min(moment.day, calendar.monthrange(year, month)[1])
    return moment.replace(year=year, month=month, day=day)


def floor(moment: datetime.datetime, unit: str) -> datetime.datetime:
    reset: dict[str, Any] = dict(list(_FIRST.items())[_KEPT.get(unit, 5) :])
    if unit == "q":
        reset["month"] = moment.month - (moment.month - 1) % 3
    moment = moment.replace(microsecond=0, **reset)
    return moment - datetime.timedelta(moment.weekday() if unit == "w" else 0)


def moment_of(
    milliseconds: float, tzinfo: datetime.tzinfo = datetime.timezone.utc
) -> datetime.datetime:
    since = datetime.timedelta(milliseconds=milliseconds)
    return (scalars.EPOCH + since).astimezone(tzinfo)


def show(
    milliseconds: float, tzinfo: datetime.tzinfo = datetime.timezone.utc
) -> str:
    try:
        moment = moment_of(milliseconds, tzinfo)
    except OverflowError:
        return str(milliseconds)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
