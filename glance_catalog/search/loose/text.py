"""Take apart what is in a search box, however unfinished it is."""

from collections.abc import Iterator
import dataclasses
import re
import unicodedata

from glance_catalog.resources import words

# Quotes and brackets that are still open run to the end of the text.
_PIECE = re.compile(
    r"""[(]*(?P<minus>-(?=[^\W\d]|")|NOT[ ]+)?\+?(?:
        (?P<field>[^\W\d](?:[\w./*-]|\\:)*):(?!//)
        (?P<value>"[^"]*"?|[\[{][^\]}]*[\]}]?|\([^)]*\)?|\S*)
        |"(?P<quoted>[^"]*)"
        |(?P<bare>\S+)
    )""",
    re.VERBOSE,
)


@dataclasses.dataclass(frozen=True)
class Token:
    """A word, a number with its dots, or a run of Chinese characters."""

    #: Without case or accents.
    text: str
    start: int
    end: int
    #: Whether it is at the very end, so that more may be coming.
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
    def is_symbol(self) -> bool:
        """Whether it has a picture, such as a star, and not just signs."""
        return "So" in map(unicodedata.category, self.text)


def alternatives(text: str) -> list[list[Term]]:
    """Return the terms on each side of every OR."""
    found: list[list[Term]] = [[]]
    for piece in _PIECE.finditer(text):
        if piece[0] == "OR":
            found.append([])
        elif piece[0] not in ("AND", "NOT"):
            found[-1].append(_term(text, piece))
    return [terms for terms in found if terms] or [[]]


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
        value=piece["value"] or "",
        is_open=end == len(text),
    )


def tokens(
    text: str, start: int = 0, end: int | None = None
) -> Iterator[Token]:
    """Yield the tokens of a text, or of a part of it."""
    last: Token | None = None
    for word, first, after in words.locate(text[start:end]):
        token = Token(
            word, start + first, start + after, start + after == len(text)
        )
        if last and (glue := _glue(last, text, token)) is not None:
            token = dataclasses.replace(
                token, text=last.text + glue + word, start=last.start
            )
        elif last:
            yield last
        last = token
    if last:
        yield last


def _glue(left: Token, text: str, right: Token) -> str | None:
    """Return what joins two neighbours into one token, if anything does."""
    between = text[left.end : right.start]
    if left.is_number or right.is_number:
        both = left.is_number and right.is_number
        return "." if both and between == "." else None
    return None if between or left.is_word or right.is_word else ""
