"""The fields that a listing can filter on, and the values each accepts."""

from collections.abc import Callable
import dataclasses
import datetime
import enum
import re
from typing import Any

from oslo_utils import timeutils

from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.listing import patterns
from glance_catalog.resources import image_access

_LARGEST = 2**63 - 1
#: An unescaped "+" before a time zone arrives as a space.
_LOST_PLUS = re.compile(r"(?<=\d:\d\d)([.,]\d+)? (?=\d\d(:?\d\d)?\Z)")


class Source(enum.Enum):
    """Where the values of a field are kept."""

    COLUMN = enum.auto()
    PROPERTY = enum.auto()
    TAG = enum.auto()
    STORE = enum.auto()
    # Not for users. Each value is a store's label, and a pattern for the URL.
    LOCATION = enum.auto()


@dataclasses.dataclass(frozen=True)
class Filter:
    """One condition. A negated one holds wherever the plain one does not."""

    source: Source
    field: str
    test: filter_grammar.Test
    values: tuple[Any, ...]
    negated: bool = False


def number(text: str) -> int:
    try:
        # No database takes more, and no image comes near.
        return max(-_LARGEST, min(int(text), _LARGEST))
    except ValueError:
        raise filter_grammar.Invalid(
            f"expected a whole number, not {errors.quote(text)}"
        ) from None


def _time(text: str) -> datetime.datetime:
    try:
        if len(text) > 64:
            raise ValueError(text)
        moment = timeutils.parse_isotime(_LOST_PLUS.sub(r"\1+", text))
        return timeutils.normalize_time(moment)
    except (ValueError, OverflowError):
        raise filter_grammar.Invalid(
            "expected an ISO 8601 time such as 2026-04-17T22:10:00Z, alone "
            f"or after an operator ({', '.join(_TIME.operators)}), not "
            f"{errors.quote(text)}"
        ) from None


def choice(text: str, accepted: tuple[str, ...]) -> str:
    if text not in accepted:
        raise filter_grammar.Invalid(
            f"expected one of {', '.join(accepted)}, not {errors.quote(text)}"
        )
    return text


def _strict_flag(text: str) -> bool:
    return choice(text, ("true", "false")) == "true"


def flag(text: str) -> bool:
    return _strict_flag(text.lower())


def _visibility(text: str) -> str:
    # Glance accepts an empty one, and finds nothing.
    return text and choice(text, (*sorted(image_access.VISIBILITIES), "all"))


@dataclasses.dataclass(frozen=True)
class Kind:
    operators: tuple[str, ...]
    convert: Callable[[str], Any]
    source: Source = Source.COLUMN


_EQUALITY = ("eq", "neq", "in", "nin")
_PLAIN = (*_EQUALITY, "exists")
_TEXT = Kind((*_EQUALITY, "like", "exists"), str)
_FREE_TEXT = Kind((*_EQUALITY, "like", "regex", "exists"), str)
_NUMBER = Kind((*_EQUALITY, "gt", "gte", "lt", "lte", "exists"), number)
_TIME = Kind(_NUMBER.operators, _time)
_NUMBERS = ("size", "virtual_size", "min_disk", "min_ram")

PROPERTY = Kind(_FREE_TEXT.operators, str, Source.PROPERTY)
FIELDS = {
    "id": _TEXT,
    "name": _FREE_TEXT,
    "status": _TEXT,
    "owner": _TEXT,
    "disk_format": _TEXT,
    "container_format": _TEXT,
    "checksum": _TEXT,
    "os_hash_algo": _TEXT,
    "os_hash_value": _TEXT,
    **dict.fromkeys(_NUMBERS, _NUMBER),
    "created_at": _TIME,
    "updated_at": _TIME,
    "visibility": Kind(_PLAIN, _visibility),
    # Glance documents the first as case-sensitive, and the second is not.
    "protected": Kind(_PLAIN, _strict_flag),
    "os_hidden": Kind(_PLAIN, flag),
    "tag": Kind(_FREE_TEXT.operators, str.strip, Source.TAG),
    "stores": Kind(_TEXT.operators, str, Source.STORE),
}

#: Keys that take a bare list of tags: the test, and whether it is negated.
TAG_LISTS = {
    "tags": (filter_grammar.Test.ALL_OF, False),
    "tags-any": (filter_grammar.Test.ANY_OF, False),
    "not-tags": (filter_grammar.Test.ALL_OF, True),
    "not-tags-any": (filter_grammar.Test.ANY_OF, True),
}
_BOUNDS = {
    f"{field}_{end}": (field, test)
    for field in _NUMBERS
    for end, test in (
        ("min", filter_grammar.Test.GTE),
        ("max", filter_grammar.Test.LTE),
    )
}
_PATTERNS: dict[filter_grammar.Test, Callable[[str], Any]] = {
    filter_grammar.Test.LIKE: patterns.parse_wildcard,
    filter_grammar.Test.REGEX: patterns.parse_regex,
}


def _tag_list(key: str, text: str) -> Filter:
    tags = tuple(tag.strip() for tag in filter_grammar.split_list(text))
    if not tags:
        raise filter_grammar.Invalid("expected tags, separated by commas")
    test, negated = TAG_LISTS[key]
    return Filter(Source.TAG, "tag", test, tags, negated)


def parse(key: str, text: str) -> Filter:
    """Read one query parameter. An unknown key names a custom property."""
    if key in TAG_LISTS:
        return _tag_list(key, text)
    if key in _BOUNDS:
        return Filter(Source.COLUMN, *_BOUNDS[key], (number(text),))
    kind = FIELDS.get(key, PROPERTY)
    name, operands = filter_grammar.split(text)
    if name not in kind.operators:
        hint = f'; to find text that starts with "{name}:", put eq: before it'
        raise filter_grammar.Invalid(
            f"this field takes the operators {', '.join(kind.operators)}, "
            f"not {name}{hint if 'like' in kind.operators else ''}"
        )
    test = filter_grammar.OPERATORS[name].test
    negated = filter_grammar.is_negated(name, operands)
    if test is filter_grammar.Test.EXISTS:
        return Filter(kind.source, key, test, (), negated)
    values = tuple(map(_PATTERNS.get(test, kind.convert), operands))
    return Filter(kind.source, key, test, values, negated)
