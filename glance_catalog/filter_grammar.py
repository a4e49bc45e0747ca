"""Reads and writes one filter value: its operator, quoting and list items.

Listing, search and the client all use this, so a filter means one thing.
The terms of a listing's ``sort`` are read here for the same reason.
"""

from collections.abc import Iterable
import dataclasses
import enum
import re

from glance_catalog import error_codes
from glance_catalog import errors

MAX_LIST_ITEMS = 1000
PROPERTY_PREFIX = "properties."

_QUOTED = r'"([^"\\]*(?:\\.[^"\\]*)*)"'
_WHOLLY_QUOTED = re.compile(_QUOTED, re.DOTALL)
_ITEM = re.compile(rf'(?:{_QUOTED}|([^",]*))(?:,|\Z)', re.DOTALL)
_ESCAPE = re.compile(r'\\(["\\nr])')
_ESCAPED = {'"': '"', "\\": "\\", "n": "\n", "r": "\r"}
_ESCAPES = {ord(plain): f"\\{code}" for code, plain in _ESCAPED.items()}
_QUOTING = (
    "put double quotes around a whole item, and write a quote inside it "
    'as \\" and a backslash as \\\\'
)


class Test(enum.Enum):
    """What a filter asks of a field, before any negation."""

    ANY_OF = enum.auto()
    ALL_OF = enum.auto()
    GT = enum.auto()
    GTE = enum.auto()
    LT = enum.auto()
    LTE = enum.auto()
    LIKE = enum.auto()
    REGEX = enum.auto()
    EXISTS = enum.auto()


@dataclasses.dataclass(frozen=True)
class Operator:
    test: Test
    negated: bool = False
    takes_list: bool = False


OPERATORS = {
    "eq": Operator(Test.ANY_OF),
    "neq": Operator(Test.ANY_OF, negated=True),
    "in": Operator(Test.ANY_OF, takes_list=True),
    "nin": Operator(Test.ANY_OF, negated=True, takes_list=True),
    "gt": Operator(Test.GT),
    "gte": Operator(Test.GTE),
    "lt": Operator(Test.LT),
    "lte": Operator(Test.LTE),
    "like": Operator(Test.LIKE),
    "regex": Operator(Test.REGEX),
    "exists": Operator(Test.EXISTS),
}


class Invalid(ValueError):
    """A value is wrong. The message says what would be accepted."""

    code = error_codes.FILTER_INVALID


class OverLimit(Invalid):
    code = error_codes.FILTER_LIMIT


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda found: _ESCAPED[found[1]], text)


def split_list(text: str) -> list[str]:
    """Split at the commas outside quotes. A last comma adds no item."""
    items: list[str] = []
    position = 0
    while position < len(text):
        if len(items) == MAX_LIST_ITEMS:
            raise OverLimit(f"a list may have {MAX_LIST_ITEMS} items at most")
        found = _ITEM.match(text, position)
        if not found:
            raise Invalid(
                f"a quote is misplaced or not closed at "
                f"{errors.quote(text[position:])}; {_QUOTING}"
            )
        items.append(found[2] if found[1] is None else _unescape(found[1]))
        position = found.end()
    return items


def join_list(items: Iterable[str]) -> str:
    """Spell any items so that split_list() returns them."""
    return ",".join(f'"{item.translate(_ESCAPES)}"' for item in items)


def split_operator(text: str) -> tuple[str | None, str]:
    """Return the operator that a value starts with, if any, and the rest."""
    name, colon, operand = text.partition(":")
    # To release 1.0 all such text was a value, and the rest still is.
    if name == "exists" and operand.lower() not in ("true", "false"):
        return None, text
    return (name, operand) if colon and name in OPERATORS else (None, text)


def is_negated(name: str, operands: list[str]) -> bool:
    """Tell whether the result of split() asks for its test to fail."""
    if OPERATORS[name].test is Test.EXISTS:
        return operands[0].lower() == "false"
    return OPERATORS[name].negated


def split(text: str) -> tuple[str, list[str]]:
    """Return the name of a value's operator, and its operands."""
    explicit, operand = split_operator(text)
    name = explicit or "eq"
    if OPERATORS[name].takes_list:
        return name, split_list(operand)
    if quoted := _WHOLLY_QUOTED.fullmatch(operand):
        return name, [_unescape(quoted[1])]
    # Clients send names and JSON as they are, so a bare value may have
    # quotes anywhere.
    if explicit and operand.startswith('"'):
        raise Invalid(f"the opening quote must close at the end; {_QUOTING}")
    return name, [operand]


def sorted_property(key: str) -> str | None:
    """Return the property that a sort key names, if it names one."""
    name = key.removeprefix(PROPERTY_PREFIX)
    return name if name and name != key else None


def split_sort_term(term: str) -> tuple[str, str]:
    """Return a key and its direction. A property's name may have colons."""
    if ":" in term and sorted_property(term.strip()):
        key, _, direction = term.rpartition(":")
    else:
        key, _, direction = term.partition(":")
    return key.strip(), (direction or "desc").strip()
