"""Turn field:value into a filter, or leave it out while it is unfinished."""

import fractions
import math
import re

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.resources import fields
from glance_catalog.search.loose import text as texts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import dsl as query_dsl

#: Bytes in the unit of each field that has one.
_UNITS = {"size": 1, "virtual_size": 1, "min_ram": 2**20, "min_disk": 2**30}
_AMOUNT = re.compile(
    r"(?<![\w.])([0-9]{1,15}(?:\.[0-9]{1,9})?)(?:([kmgt])i?b?|b)(?![\w.])",
    re.IGNORECASE,
)
# On the way to 2025 or 20250101; these would be read as milliseconds.
_SHORT_DATE = re.compile(r"[<>=]*(?:[0-9]{1,3}|[0-9]{5,7})")
_PLAIN = re.compile(r"[\w.-]+(?::[\w.-]+)*")


def is_text(builder: builders.Builder, term: texts.Term) -> bool:
    """Tell whether a term may as well be text, like org/image:tag."""
    name = _name(term)
    slot = builder.schema.find(name)
    if name == "_exists_" or "*" in name or (slot and not slot.is_custom):
        return False
    if not term.value:
        return "_" not in name and not term.is_open
    return bool(_PLAIN.fullmatch(term.value))


def may_go_on(term: texts.Term) -> bool:
    """Tell whether a value is a beginning. A number is not, but in an id."""
    is_word = term.value.rstrip(")")[-1:].isalpha() or term.field == "id"
    return term.is_open and term.is_short and not term.negated and is_word


def query(builder: builders.Builder, term: texts.Term) -> clauses.Query | None:
    """Return the filter, or None if the term is unfinished."""
    name, value = _name(term), term.value
    if not value.startswith("("):
        value = value.rstrip(")")
    slot = builder.schema.find(name)
    kind = slot.kind if slot else None
    if not value.strip("<>=") or (
        kind == fields.DATE and _SHORT_DATE.fullmatch(value)
    ):
        return None
    if kind == fields.LONG and name in _UNITS:
        value = _AMOUNT.sub(lambda m: _in_unit(m, _UNITS[name]), value)
    if kind in fields.STRINGS and may_go_on(term) and _PLAIN.fullmatch(value):
        value = value.replace(":", "\\:") + "*"
    written = {"query": f"{term.field}:{value}", "default_operator": "and"}
    try:
        return query_dsl.translate(builder, "q", {"query_string": written})
    except errors.BadRequest as error:
        if error.code == error_codes.QUERY_OVER_LIMIT:
            raise
    # It took as long to read as a clause, and brackets can repeat it.
    builder.spend(1)
    return None


def _name(term: texts.Term) -> str:
    return (term.field or "").replace("\\:", ":")


def _in_unit(amount: re.Match[str], unit: int) -> str:
    power = " kmgt".index((amount[2] or " ").lower())
    value = fractions.Fraction(amount[1]) * 1024**power / unit
    if value.denominator == 1:
        return str(value.numerator)
    # The fields are whole numbers, so any fraction compares alike.
    return f"{math.floor(value)}.5"
