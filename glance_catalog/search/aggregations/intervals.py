"""The steps of histograms, by number and by date.

The engine returns only buckets that have something in them. The empty ones
are added here, across types and within the limit on buckets.
"""

import dataclasses
import datetime
import math
import re
from typing import Any

from glance_catalog.resources import scalars
from glance_catalog.search.parsing import dates
from glance_catalog.search.parsing import parts

_CALENDAR = {
    "minute": "m",
    "hour": "h",
    "day": "d",
    "week": "w",
    "month": "M",
    "quarter": "q",
    "year": "y",
}
_CALENDAR |= {f"1{unit}": unit for unit in _CALENDAR.values()}
_FIXED = re.compile(r"([1-9][0-9]{0,5})([smhd])")
_SECONDS = {**dates.SECONDS, "d": 86400}


@dataclasses.dataclass(frozen=True)
class NumberSteps:
    interval: float
    offset: float

    def request(self) -> dict[str, Any]:
        return {"interval": self.interval, "offset": self.offset}

    def bound(self, where: str, value: Any) -> float:
        if (number := scalars.double(value)) is None:
            raise parts.invalid(where, value, "a number")
        return self._key(math.floor((number - self.offset) / self.interval))

    def after(self, key: float) -> float:
        return self._key(round((key - self.offset) / self.interval) + 1)

    def _key(self, step: int) -> float:
        return step * self.interval + self.offset

    def label(self, key: float) -> dict[str, Any]:
        return {"key": key}


@dataclasses.dataclass(frozen=True)
class DateSteps:
    reader: dates.DateReader
    unit: str
    #: How many of the unit; None for one of the calendar.
    amount: int | None

    def request(self) -> dict[str, Any]:
        zone = self.reader.zone
        name = getattr(zone, "key", None) or str(zone)[3:] or "UTC"
        if self.amount is None:
            return {"calendar_interval": f"1{self.unit}", "time_zone": name}
        fixed = f"{self.amount}{self.unit}"
        return {"fixed_interval": fixed, "time_zone": name}

    def bound(self, where: str, value: Any) -> float:
        span = self.reader.span(value)
        try:
            if span:
                moment = dates.moment_of(span[0], self.reader.zone)
                return scalars.milliseconds(self._floor(moment))
        except OverflowError:
            pass
        raise parts.invalid(where, value, dates.WANTED)

    def _floor(self, moment: datetime.datetime) -> datetime.datetime:
        if self.amount is None:
            return dates.floor(moment, self.unit)
        on_the_clock = (
            moment.replace(tzinfo=datetime.timezone.utc) - scalars.EPOCH
        )
        return moment - on_the_clock % self._length(self.amount)

    def _length(self, amount: int) -> datetime.timedelta:
        return datetime.timedelta(seconds=amount * _SECONDS[self.unit])

    def after(self, key: float) -> float:
        try:
            moment = dates.moment_of(key, self.reader.zone)
            if (
                self.amount
                and self._length(self.amount).total_seconds() > 3600
            ):
                later = moment + self._length(self.amount)
            else:
                later = dates.shift(moment, self.amount or 1, self.unit)
            if self.unit not in dates.SECONDS or self.amount:
                # A step that began in a gap of the clock began late.
                floored = self._floor(later)
                later = floored if floored > moment else later
            return scalars.milliseconds(later)
        except (OverflowError, ValueError):
            return math.inf

    def label(self, key: float) -> dict[str, Any]:
        return {"key_as_string": dates.show(key, self.reader.zone), "key": key}


Steps = NumberSteps | DateSteps


def by_number(part: parts.Part) -> NumberSteps:
    part.required("interval")
    return NumberSteps(
        part.number("interval", 1, 1e-6, 1e30),
        part.number("offset", 0, -1e30, 1e30),
    )


def by_date(part: parts.Part) -> DateSteps:
    key = part.either("calendar_interval", "fixed_interval", "interval")
    given = part.text(key)
    reader = dates.DateReader(dates.zone(part))
    if key != "fixed_interval" and given in _CALENDAR:
        return DateSteps(reader, _CALENDAR[given], None)
    if key != "calendar_interval" and (fixed := _FIXED.fullmatch(given)):
        return DateSteps(reader, fixed[2], int(fixed[1]))
    wanted = "like 30s, 15m, 12h or 7d"
    if key != "fixed_interval":
        wanted = f"one of {', '.join(_CALENDAR)}"
    raise parts.invalid(part.at(key), given, wanted)
