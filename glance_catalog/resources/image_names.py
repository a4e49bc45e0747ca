"""Find the versions and the build dates in an image's name.

The results are stored in indexes of format 2, so a change here needs a new
format.
"""

import datetime
import itertools
import re

from glance_catalog.resources import words

#: Put before the terms of a name's first version.
FIRST = "^"
#: How many of a version's numbers get a term; 1.2.3 has 1, 1.2 and 1.2.3.
_DEPTH = 4

_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12][0-9]|3[01])"
_DATE = re.compile(
    rf"""(?=[12])(?<![0-9])(?:
        (?P<year>20[0-9][0-9])(?P<dash>[-_./]?)
        (?P<month>{_MONTH})(?P=dash)(?P<day>{_DAY})
        |(?<![0-9]\.)(?P<short>[12][0-9]{_MONTH}{_DAY})
        |(?<![0-9]\.)20[12][0-9]{_MONTH}
    )
    # A time of day or a serial number may follow.
    (?:[-_ t]?(?:[01][0-9]|2[0-3])(?::?[0-5][0-9]){{1,2}}z?
        |(?:\.[0-9]{{1,2}})+
        |[-_][0-9](?![.\w])
    )?(?![0-9])""",
    re.VERBOSE | re.IGNORECASE,
)
# Their numbers are no versions: centos 6 does not begin x86_64.
_TERMS_OF_ART = re.compile(
    r"""(?=[xiskaprm36])(?:  # The first letters, which make it faster.
    (?<![a-z])(?:x86[-_ ]?64|x86|x64|i[3-6]86|s390|k[038]s
        |(?:amd|arm|aarch|ppc|riscv|mips)(?:32|64))(?![0-9])
    |(?<![0-9])(?:32|64)[-_ ]?(?:bit|位))""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)*")
_EARLIER = frozenset({"prev", "previous"})
_OF_A_BUILD = _EARLIER | {"latest", "current"}


class Name:
    """A name, taken apart once: a rebuild does this for every image."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._words = words.split(text)
        self._dates = list(_DATE.finditer(text))

    def versions(self) -> list[re.Match[str]]:
        """Return the dotted numbers that are no date or architecture."""
        others = [*self._dates, *_TERMS_OF_ART.finditer(self._text)]
        taken = {at for each in others for at in range(*each.span())}
        numbers = _NUMBER.finditer(self._text)
        return [number for number in numbers if number.start() not in taken]

    def terms(self) -> list[str]:
        """Return the versions, and each two neighbouring words joined."""
        found = [
            one + other
            for one, other in itertools.pairwise(self._words)
            if one.isalpha() and other.isalpha()
        ]
        # Folding makes plain digits of wide ones.
        plain = self if self._text.isascii() else Name(words.fold(self._text))
        mark = FIRST
        for version in plain.versions():
            found += beginnings(version[0], mark)
            mark = ""
        return found

    def stem(self) -> str:
        """Return the words that all builds of an image have in common."""
        row = self._words
        if self._dates:
            row = words.split(_DATE.sub(" ", self._text))
        return " ".join([word for word in row if word not in _OF_A_BUILD])

    def is_dated(self) -> bool:
        """Tell whether it marks one build, rather than the current one."""
        return bool(self._dates) or not _EARLIER.isdisjoint(self._words)

    def day(self) -> datetime.date | None:
        """Return the day in the name, if it has one."""
        if not self._dates:
            return None
        found = self._dates[0]
        year, month, day = found.group("year", "month", "day")
        if short := found["short"]:
            year, month, day = f"20{short[:2]}", short[2:4], short[4:]
        try:
            return datetime.date(
                int(year or 0), int(month or 0), int(day or 0)
            )
        except ValueError:
            return None

    def sort_key(self) -> str:
        """Return text that sorts without case, and with 9 before 10."""
        return " ".join(
            [_sortable(w) if w.isdigit() else w for w in self._words]
        )


def beginnings(version: str, mark: str = "") -> list[str]:
    """Return 22, 22.04 and 22.04.1 for 22.04.1, each after the mark."""
    first, *rest = version[: words.LONGEST_WORD].split(".")[:_DEPTH]
    found = [mark + first]
    for number in rest:
        found.append(f"{found[-1]}.{number}")
    return found


def _sortable(number: str) -> str:
    digits = number.lstrip("0")
    # The length goes first, as one character that is below every letter.
    return chr(ord("0") + min(len(digits), 40)) + digits
