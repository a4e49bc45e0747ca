"""The conditions that only a loose search puts on a field.

Those on a name have two forms. One looks up the terms that an index of format
2 has. The other tries an expression on every name, which is slower.
"""

from collections.abc import Iterator, Sequence
import dataclasses
import re

from glance_catalog.resources import image_builds
from glance_catalog.resources import image_names
from glance_catalog.resources import layout
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import schema

_Spans = Iterator[conditions.Span]

#: The engine takes expressions of up to 1,000 characters.
_LONGEST_JOINED = 24


def _regexp(key: str, expression: str) -> clauses.Query:
    return {"regexp": {key: {"value": expression, "flags": "NONE"}}}


@dataclasses.dataclass(frozen=True)
class AnyWord(conditions.Condition):
    """One of these is a whole word of the value."""

    words: Sequence[str]

    def query(self, slot: schema.Slot) -> clauses.Query:
        return {"terms": {slot.key + layout.WORDS: list(self.words)}}

    def spans(
        self, slot: schema.Slot, text: str, located: conditions.Located
    ) -> _Spans:
        return ((a, b) for word, a, b in located if word in self.words)


@dataclasses.dataclass(frozen=True)
class Inside(conditions.Condition):
    """These letters are in a word, after its start."""

    letters: str

    def query(self, slot: schema.Slot) -> clauses.Query:
        # [^0-9] lets the engine skip the numbers, which are most of the terms.
        return _regexp(
            slot.key + layout.WORDS, f"[^0-9]+{self.letters}[^0-9]*"
        )

    def spans(
        self, slot: schema.Slot, text: str, located: conditions.Located
    ) -> _Spans:
        for word, start, end in located:
            if (at := word.find(self.letters, 1)) < 0:
                continue
            if end - start == len(word):
                yield start + at, start + at + len(self.letters)
            else:
                yield start, end


@dataclasses.dataclass(frozen=True)
class Joined(conditions.Condition):
    """These letters are two neighbouring words of a name, or begin them."""

    letters: str
    prefix: bool
    has_terms: bool

    def query(self, slot: schema.Slot) -> clauses.Query:
        if self.has_terms:
            kind = "prefix" if self.prefix else "term"
            return {kind: {image_builds.NAME_TERMS: self.letters}}
        letters = self.letters
        if len(letters) > _LONGEST_JOINED:
            return clauses.NOTHING
        # With a space allowed after every letter, the engine refuses aaaa...
        pairs = "|".join(
            f"{letters[:at]} {letters[at:]}" for at in range(1, len(letters))
        )
        rest = ".*" if self.prefix else "( .*)?"
        return _regexp(slot.key + layout.PHRASE, f"(.* )?({pairs}){rest}")

    def spans(
        self, slot: schema.Slot, text: str, located: conditions.Located
    ) -> _Spans:
        for (one, start, _), (other, _, end) in zip(
            located, located[1:], strict=False
        ):
            both = one + other
            found = both[: len(self.letters)] if self.prefix else both
            if found == self.letters and len(found) > len(one):
                yield start, end


@dataclasses.dataclass(frozen=True)
class Version(conditions.Condition):
    """A version in a name is one of these, or has more numbers after it."""

    spellings: Sequence[str]
    #: Whether it is the name's first version, or a later one.
    first: bool
    #: Whether the last number may go on.
    prefix: bool
    has_terms: bool

    def query(self, slot: schema.Slot) -> clauses.Query:
        if not self.has_terms:
            return self._expression(slot)
        key, mark = image_builds.NAME_TERMS, image_names.FIRST * self.first
        terms = [mark + each for each in self.spellings]
        if self.prefix:
            return clauses.any_of([{"prefix": {key: t}} for t in terms])
        return {"terms": {key: terms}}

    def _expression(self, slot: schema.Slot) -> clauses.Query:
        # After a digit and a sign, a number is part of a date or of x86_64.
        before = "[^0-9]*" if self.first else r".*[0-9].*[^0-9._/\-][._/\-]?"
        numbers = "|".join(map(re.escape, self.spellings))
        after = ".*" if self.prefix else "([^0-9].*)?"
        if not self.prefix and re.fullmatch("20..", self.spellings[0]):
            # The year of 2025-10-19.
            after = r"([^0-9\-].*|\-[^0-9].*)?"
        return _regexp(slot.key, f"{before}({numbers}){after}")

    def spans(
        self, slot: schema.Slot, text: str, located: conditions.Located
    ) -> _Spans:
        for at, version in enumerate(image_names.Name(text).versions()):
            for start in image_names.beginnings(version[0]):
                found = start in self.spellings or (
                    self.prefix and start.startswith(tuple(self.spellings))
                )
                if found and self.first == (at == 0):
                    yield version.start(), version.start() + len(start)
                    break


@dataclasses.dataclass(frozen=True)
class Release(conditions.Condition):
    """The value, such as that of os_version, begins with a version."""

    spellings: Sequence[str]
    prefix: bool

    @property
    def _phrases(self) -> list[str]:
        return [each.replace(".", " ") for each in self.spellings]

    def query(self, slot: schema.Slot) -> clauses.Query:
        rest = ".*" if self.prefix else "( .*)?"
        return _regexp(
            slot.key + layout.PHRASE, f"({'|'.join(self._phrases)}){rest}"
        )

    def spans(
        self, slot: schema.Slot, text: str, located: conditions.Located
    ) -> _Spans:
        for phrase in self._phrases:
            typed = conditions.Words(phrase, prefix=self.prefix)
            yield from (
                s for s in typed.spans(slot, text, located) if not s[0]
            )
