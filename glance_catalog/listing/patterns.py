"""The patterns of like: and regex:, and what SQL can do with each."""

import dataclasses
import enum
import re
from typing import Any

import re2
import sqlalchemy as sa
from sqlalchemy.dialects import mysql

from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.host.images import tables

MAX_LENGTH = 1000

#: RE2 takes time in proportion to this for each character it reads.
_MAX_PROGRAM_SIZE = 10_000
_WILDCARD_TOKEN = re.compile(r"\\[*?\\]|\*+|.", re.DOTALL)
_REGEX_TOKEN = re.compile(
    r"""
      (?P<literal> [-\w ,:;/@=~\#%&<>!'"] | \\[^\w] )
    | (?P<optional> [*?] | \{\d+,?\d*\} )
    | (?P<open> \( (?:\?:)? (?!\?) )
    | (?P<close> \) )
    | (?P<choice> \| )
    | (?P<other> [.^$+] | \\[dDwWsSbBAz] | \[ [^][\\]*[^][\\^] \] )
    """,
    re.VERBOSE | re.ASCII,
)


class Wild(enum.Enum):
    ANY = "*"
    ONE = "?"


Wildcard = tuple[str | Wild, ...]


@dataclasses.dataclass(frozen=True)
class Regex:
    compiled: Any
    #: Matches all that the expression matches, and usually little more.
    outline: Wildcard

    def matches(self, text: str | None) -> bool:
        # Given text, the binding also converts the match's offsets.
        return text is not None and bool(self.compiled.search(text.encode()))


def _check(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise filter_grammar.OverLimit(
            f"a pattern may have {MAX_LENGTH} characters at most"
        )
    if "\0" in text:
        raise filter_grammar.Invalid(
            "a pattern cannot contain a NUL character"
        )


def parse_wildcard(text: str) -> Wildcard:
    _check(text)
    wild = {kind.value: kind for kind in Wild}
    return tuple(
        wild.get(token[0], token[-1])
        for token in _WILDCARD_TOKEN.findall(text)
    )


def parse_regex(text: str) -> Regex:
    _check(text)
    options = re2.Options()
    options.log_errors = False
    options.never_capture = True
    options.max_mem = 1 << 20
    try:
        compiled = re2.compile(text.encode(), options)
    except re2.error as error:
        cause = error.args[0].decode(errors="replace")
        raise filter_grammar.Invalid(
            f"expected a regular expression in RE2's syntax, which has no "
            f"lookaround or backreferences: {errors.quote(cause)}"
        ) from None
    if compiled.programsize > _MAX_PROGRAM_SIZE:
        raise filter_grammar.OverLimit(
            "the expression is too complex; use smaller repeat counts"
        )
    return Regex(compiled, _outline(text))


def _outline(text: str) -> Wildcard:
    """Keep the characters that every match must have, in their order.

    Only plain syntax is understood. Anything else gives a lone "*".
    """
    folded = text.startswith("(?i)")
    position, depth = (4 if folded else 0), 0
    parts: list[str | Wild] = [Wild.ANY]
    while position < len(text):
        token = _REGEX_TOKEN.match(text, position)
        if not token or (token.lastgroup == "choice" and not depth):
            return (Wild.ANY,)
        position = token.end()
        depth += (token.lastgroup == "open") - (token.lastgroup == "close")
        if token.lastgroup == "literal" and not depth:
            char = token[0][-1]
            # RE2 folds these with the Kelvin sign and the long s.
            parts.append(Wild.ONE if folded and char in "kKsS" else char)
            continue
        if token.lastgroup == "optional" and parts[-1] is not Wild.ANY:
            parts.pop()
        if parts[-1] is not Wild.ANY:
            parts.append(Wild.ANY)
    return tuple(parts) if parts[-1] is Wild.ANY else (*parts, Wild.ANY)


def _glob(part: str | Wild) -> str:
    if isinstance(part, Wild):
        return part.value
    cases = {part, part.lower(), part.upper(), part.title()}
    forms = "".join(sorted(form for form in cases if len(form) == 1))
    return f"[{forms}]" if len(forms) > 1 or part in "*?[" else part


def _like(part: str | Wild) -> str:
    if isinstance(part, Wild):
        return "%" if part is Wild.ANY else "_"
    return f"!{part}" if part in "%_!" else part


def condition(
    column: sa.ColumnElement[Any], pattern: Wildcard, dialect: sa.Dialect
) -> tables.Condition:
    """Match the whole of a column, ignoring case but not accents."""
    if dialect.name == "sqlite":
        # Its LIKE knows the case of ASCII letters only.
        return column.bool_op("GLOB")("".join(map(_glob, pattern)))
    text = "".join(map(_like, pattern))
    if not tables.storable(text, dialect):
        return sa.false()
    if tables.is_mysql(dialect):
        wide = sa.cast(column, mysql.CHAR(charset="utf8mb4"))
        lowered = sa.func.lower(wide, type_=sa.String).collate("utf8mb4_bin")
        return lowered.like(sa.func.lower(text), escape="!")
    return column.ilike(text, escape="!")
