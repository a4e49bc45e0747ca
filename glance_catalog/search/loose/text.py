"""Take apart what is in a search box, however unfinished it is."""

from collections.abc import Iterator, Sequence
import dataclasses
import re
import unicodedata

from glance_catalog.resources import words
from glance_catalog.search.parsing import limits

# Quotes and brackets that are still open run to the end of the text.
_PIECE = re.compile(
    r"""[(]*(?P<minus>-(?=[^\W\d]|")|NOT[ ]+)?\+?(?:
        (?P<field>[^\W\d](?:[\w./*-]|\\:)*):(?!//)
        (?P<value>"[^"]*"?|[\[{][^\]}]*[\]}]?|\([^)]*\)?
            # A comparison may have spaces: size: > 2 GB.
            |[ ]?[<>]=?[ ]?[0-9][^\s)]*(?:[ ](?i:[kmgt]i?b)\b)?
            |\S*)
        |"(?P<quoted>[^"]*)"
        |(?P<bare>\S+)
    )""",
    re.VERBOSE,
)
#: The most alternatives that brackets are multiplied out to.
_MOST_ALTERNATIVES = 64


@dataclasses.dataclass(frozen=True)
class Token:
    """A word, a number with its dots, or a run of Chinese characters."""

    #: Without case or accents.
    text: str
    start: int
    end: int
    #: Whether more may be coming: it is at the very end, or before a *.
    is_open: bool = False

    @property
    def is_number(self) -> bool:
        return self.text[0].isdigit()

    @property
    def is_word(self) -> bool:
        return not (self.is_number or words.is_unspaced(self.text[0]))


@dataclasses.dataclass(frozen=True)
class Term:
    """What stands between two spaces, or in quotes."""

    text: str
    tokens: tuple[Token, ...]
    negated: bool = False
    quoted: bool = False
    #: For field:value, the two parts as they were typed.
    field: str | None = None
    value: str = ""
    is_open: bool = False

    @property
    def is_short(self) -> bool:
        """Whether it is within the limit on prefixes, also when split."""
        return len(words.fold(self.text)) < limits.PATTERN // 3

    @property
    def is_symbol(self) -> bool:
        """Whether it has a picture, such as a star, and not just signs."""
        return "So" in map(unicodedata.category, self.text)


def alternatives(text: str) -> list[list[Term]]:
    """Return the terms on each side of every OR.

    Brackets are multiplied out: (a OR b) c is a c OR b c.
    """
    try:
        return _multiplied(text)
    except OverflowError:
        # It was pasted, and is one phrase like any text that is too long.
        return [[Term(text, tuple(tokens(text)), quoted=True)]]


def _multiplied(text: str) -> list[list[Term]]:
    groups = [_Group()]

    def close(count: int) -> None:
        for _ in range(min(count, len(groups) - 1)):
            inner = groups.pop()
            groups[-1].require(inner.sides())

    for piece in _PIECE.finditer(text):
        signs = re.sub(r'"[^"]*"', "", piece[0])
        opened = signs.count("(") - signs.count(")")
        groups += [_Group() for _ in range(opened)]
        if piece[0] == "OR":
            groups[-1].begin_side()
        elif piece[0] not in ("AND", "NOT"):
            groups[-1].require([[_term(text, piece)]])
        close(-opened)
    close(len(groups))
    return groups[0].sides()


class _Group:
    """The alternatives within one pair of brackets, as they are read."""

    def __init__(self) -> None:
        self._before: list[list[Term]] = []
        self._last: list[list[Term]] = [[]]

    def begin_side(self) -> None:
        self._before += self._last
        self._last = [[]]

    def require(self, sides: list[list[Term]]) -> None:
        """Add to the last side that one of these must match."""
        if len(sides) == 1:
            for terms in self._last:
                terms += sides[0]
        elif len(self._last) * len(sides) > _MOST_ALTERNATIVES:
            raise OverflowError
        else:
            self._last = [a + b for a in self._last for b in sides]

    def sides(self) -> list[list[Term]]:
        found = [*self._before, *self._last]
        # A bracket by itself is a term too, but asks for nothing.
        return [
            terms
            for terms in found
            if any(term.tokens or term.is_symbol for term in terms)
        ] or [[]]


def _term(text: str, piece: re.Match[str]) -> Term:
    group = next(
        g for g in ("field", "quoted", "bare") if piece[g] is not None
    )
    start = piece.start(group)
    end = piece.end("value" if group == "field" else group)
    return Term(
        text[start:end],
        tuple(tokens(text, start, end)),
        negated=bool(piece["minus"]),
        quoted=group == "quoted",
        field=piece["field"],
        value=_value(piece["value"] or ""),
        is_open=end == len(text),
    )


def _value(typed: str) -> str:
    is_comparison = typed.lstrip().startswith(("<", ">"))
    return typed.replace(" ", "") if is_comparison else typed


def tokens(
    text: str, start: int = 0, end: int | None = None
) -> Iterator[Token]:
    """Yield the tokens of a text, or of a part of it."""
    last: Token | None = None
    for word, first, after in words.locate(text[start:end]):
        is_open = text[start + after : start + after + 1] in ("", "*")
        token = Token(word, start + first, start + after, is_open)
        if last and (glue := _glue(last, text, token)) is not None:
            token = dataclasses.replace(
                token, text=last.text + glue + word, start=last.start
            )
        elif last:
            yield last
        last = token
    if last:
        yield last


def marks_version(row: Sequence[Token], at: int) -> bool:
    """Tell whether a token is the v of v1.30 or of debian v12.

    That of V100, or of debian 12 v2, is part of a name.
    """
    if row[at].text != "v" or not row[at + 1 :] or not row[at + 1].is_number:
        return False
    number = row[at + 1].text
    is_first = at > 0 and not any(token.is_number for token in row[:at])
    return "." in number or (is_first and len(number) <= 2)


def _glue(left: Token, text: str, right: Token) -> str | None:
    """Return what joins two neighbours into one token, if anything does."""
    between = text[left.end : right.start]
    if left.is_number or right.is_number:
        both = left.is_number and right.is_number
        return "." if both and between == "." else None
    return None if between or left.is_word or right.is_word else ""
