"""Find the versions and the build dates in an image's name.

The results are stored in indexes of format 2, so a change here needs a new
format.
"""

from collections.abc import Iterator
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
    rf"""(?<![0-9])(?:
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
    r"""(?<![a-z])(?:x86[-_ ]?64|x86|x64|i[3-6]86|s390|k[038]s
        |(?:amd|arm|aarch|ppc|riscv|mips)(?:32|64))(?![0-9])
    |(?<![0-9])(?:32|64)[-_ ]?(?:bit|位)""",
    re.VERBOSE | re.IGNORECASE,
)
_NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)*")
_CURRENT = frozenset({"latest", "current"})
_EARLIER = frozenset({"prev", "previous"})


def versions(name: str) -> Iterator[re.Match[str]]:
    """Yield the numbers, with their dots, that are no date or architecture."""
    others = [
        match.span()
        for pattern in (_DATE, _TERMS_OF_ART)
        for match in pattern.finditer(name)
    ]
    for number in _NUMBER.finditer(name):
        if not any(start <= number.start() < end for start, end in others):
            yield number


def beginnings(version: str) -> list[str]:
    """Return 22, 22.04 and 22.04.1 for 22.04.1."""
    numbers = version[: words.LONGEST_WORD].split(".")[:_DEPTH]
    return list(itertools.accumulate(numbers, "{}.{}".format))


def terms(name: str) -> list[str]:
    """Return the versions, and each two neighbouring words joined."""
    found = [
        one + other
        for one, other in itertools.pairwise(words.split(name))
        if one.isalpha() and other.isalpha()
    ]
    for at, version in enumerate(versions(words.fold(name))):
        mark = "" if at else FIRST
        found += [mark + each for each in beginnings(version[0])]
    return found


def stem(name: str) -> str:
    """Return the words that all builds of an image have in common."""
    return " ".join(
        word
        for word in words.split(_DATE.sub(" ", name))
        if word not in _CURRENT and word not in _EARLIER
    )


def is_dated(name: str) -> bool:
    """Tell whether the name marks one build, rather than the current one."""
    return bool(_DATE.search(name)) or not _EARLIER.isdisjoint(
        words.split(name)
    )


def build_day(name: str) -> datetime.date | None:
    """Return the day in the name, if it has one."""
    if not (found := _DATE.search(name)):
        return None
    day = "".join(filter(None, found.group("year", "month", "day")))
    day = day or f"20{found['short'] or ''}"
    try:
        return datetime.date(int(day[:4]), int(day[4:6]), int(day[6:]))
    except ValueError:
        return None


def sort_key(name: str) -> str:
    """Return text that sorts without case, and with 9 before 10."""
    return " ".join(map(_sortable, words.split(name)))


def _sortable(word: str) -> str:
    if not word.isdigit():
        return word
    digits = word.lstrip("0")
    # The length goes first, as one character that is below every letter.
    return chr(ord("0") + min(len(digits), 40)) + digits
