"""What a query can ask of one field.

A condition gives the engine's filter for a slot, and finds the same matches
in a string, to highlight them. None of them scores, and none expands to a
limited number of the index's terms, so hidden documents cannot tell on them.
"""

import abc
from collections.abc import Iterator, Mapping, Sequence
import dataclasses
import functools
import math
from typing import Any

import re2

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.resources import fields
from glance_catalog.resources import layout
from glance_catalog.resources import scalars
from glance_catalog.resources import words
from glance_catalog.search.parsing import dates
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import clauses
from glance_catalog.search.query import schema

Span = tuple[int, int]
Located = Sequence[tuple[str, int, int]]


class Mismatch(errors.BadRequest):
    """The condition makes no sense for the field's type."""

    code = error_codes.QUERY_INVALID

    def __init__(self, slot: schema.Slot, value: Any, wanted: str) -> None:
        super().__init__(
            f"The field {errors.quote(slot.name)} takes {wanted}, "
            f"not {errors.quote(value)}."
        )


class Condition(abc.ABC):
    @abc.abstractmethod
    def query(self, slot: schema.Slot) -> clauses.Query:
        """Return the filter, or raise Mismatch."""

    def spans(
        self, slot: schema.Slot, text: str, located: Located
    ) -> Iterator[Span]:
        """Yield what matches in a value, given words.locate() of it."""
        return iter(())


class Exists(Condition):
    def query(self, slot: schema.Slot) -> clauses.Query:
        return {"exists": {"field": slot.key}}


@dataclasses.dataclass(frozen=True)
class OneOf(Condition):
    """The whole value is one of these; for text, one of its words may be."""

    values: Sequence[Any]

    def query(self, slot: schema.Slot) -> clauses.Query:
        if slot.kind == fields.DATE:
            if len(self.values) > limits.CLAUSES:
                raise parts.over_limit("dates", limits.CLAUSES)
            spans = [Between({"gte": v, "lte": v}) for v in self.values]
            return clauses.any_of([span.query(slot) for span in spans])
        by_key: dict[str, list[Any]] = {}
        for value in self.values:
            for key, term in self._terms(slot, value):
                by_key.setdefault(key, []).append(term)
        return clauses.any_of(
            [
                {"terms": {key: terms}} if terms[1:] else _term(key, terms[0])
                for key, terms in by_key.items()
            ]
        )

    def _terms(
        self, slot: schema.Slot, value: Any
    ) -> Iterator[tuple[str, Any]]:
        if slot.kind == fields.BOOLEAN:
            if (truth := scalars.boolean(value)) is None:
                raise Mismatch(slot, value, "true or false")
            yield slot.key, truth
        elif slot.kind in fields.NUMBERS:
            number = _number(slot, value)
            if slot.kind == fields.DOUBLE:
                yield slot.key, scalars.double(number)
            elif (integer := scalars.integer(number)) is not None:
                yield slot.key, integer
        elif slot.number_key and type(value) in (int, float):
            yield slot.number_key, scalars.double(value)
        else:
            text = scalars.text(value) or ""
            yield slot.key, words.whole(text)
            if isinstance(value, bool):
                yield slot.key, str(value)
            if slot.kind == fields.TEXT and words.split(text) == [text]:
                yield slot.key + layout.WORDS, text

    @functools.cached_property
    def _texts(self) -> set[str | None]:
        return set(map(scalars.text, self.values))

    def spans(
        self, slot: schema.Slot, text: str, located: Located
    ) -> Iterator[Span]:
        if text in self._texts:
            yield 0, len(text)
        elif slot.kind == fields.TEXT:
            yield from ((a, b) for w, a, b in located if w in self._texts)


@dataclasses.dataclass(frozen=True)
class Between(Condition):
    #: Values by gt, gte, lt and lte.
    bounds: Mapping[str, Any]
    date_reader: dates.DateReader = dates.DateReader()

    def query(self, slot: schema.Slot) -> clauses.Query:
        if not self.bounds:
            return Exists().query(slot)
        if slot.kind == fields.DATE:
            # Alone, a range that no document at all is in lets the engine
            # skip its neighbours, and the errors that they would give.
            return {"dis_max": {"queries": [self._dates(slot)]}}
        if slot.kind == fields.LONG:
            return self._integers(slot)
        if slot.kind == fields.BOOLEAN:
            raise Mismatch(slot, "a range", "true or false")
        numbers = {op: scalars.double(v) for op, v in self.bounds.items()}
        if slot.number_key and None not in numbers.values():
            return {"range": {slot.number_key: numbers}}
        texts = {}
        for op, value in self.bounds.items():
            if slot.kind == fields.DOUBLE:
                _number(slot, value)
            if dates.is_math(value):
                raise Mismatch(slot, value, "text or numbers as bounds")
            texts[op] = parts.text("A bound", value, limits.PATTERN)
        return {"range": {slot.key: texts}}

    def _dates(self, slot: schema.Slot) -> clauses.Query:
        bounds = {}
        for op, value in self.bounds.items():
            if (span := self.date_reader.span(value)) is None:
                raise Mismatch(slot, value, dates.WANTED)
            bounds[op] = span[op in ("gt", "lte")]
        return {"range": {slot.key: bounds}}

    def _integers(self, slot: schema.Slot) -> clauses.Query:
        low, high = -scalars.LONGEST, scalars.LONGEST
        for op, value in self.bounds.items():
            number = _number(slot, value)
            if op.startswith("gt"):
                first = math.floor(number) + 1 if op == "gt" else number
                low = max(low, math.ceil(first))
            else:
                last = math.ceil(number) - 1 if op == "lt" else number
                high = min(high, math.floor(last))
        if low > high:
            return clauses.NOTHING
        return {"range": {slot.key: {"gte": low, "lte": high}}}


@dataclasses.dataclass(frozen=True)
class Words(Condition):
    """The words of a text, in a row. A field without words equals it."""

    text: str
    slop: int = 0
    #: Whether the last word may go on.
    prefix: bool = False

    @functools.cached_property
    def words(self) -> list[str]:
        return words.split(self.text)

    def query(self, slot: schema.Slot) -> clauses.Query:
        if slot.kind in fields.WORDED and self.words:
            key = slot.key + layout.WORDS
            if self.prefix:
                return self._unfinished(key, slot.key + layout.PHRASE)
            return _phrase(key, self.words, self.slop)
        if self.prefix:
            start = patterns.escape_wildcards(self._short(self.text))
            return Pattern("wildcard", f"{start}*", True).query(slot)
        if slot.kind in fields.STRINGS:
            text = self.text
            cases = dict.fromkeys([text, text.lower(), text.upper()])
            return OneOf(list(cases)).query(slot)
        return OneOf([self.text]).query(slot)

    def _unfinished(self, key: str, phrase_key: str) -> clauses.Query:
        last = {"prefix": {key: self.words[-1]}}
        if len(self.words) == 1:
            return last
        # The engine's own phrase prefix tries only the index's first terms.
        phrase = self._short(" ".join(self.words))
        in_a_row = [
            {"prefix": {phrase_key: phrase}},
            {"wildcard": {phrase_key: f"* {phrase}*"}},
            # The value is too long to be kept as one term.
            clauses.all_of(
                [last, clauses.none_of([{"exists": {"field": phrase_key}}])]
            ),
        ]
        first = _phrase(key, self.words[:-1], 0)
        return clauses.all_of([first, clauses.any_of(in_a_row)])

    def _short(self, text: str) -> str:
        return parts.text("A prefix", text, limits.PATTERN)

    def spans(
        self, slot: schema.Slot, text: str, located: Located
    ) -> Iterator[Span]:
        if slot.kind not in fields.WORDED or not self.words:
            mine, theirs = self.text.lower(), text.lower()
            if mine == (theirs[: len(mine)] if self.prefix else theirs):
                yield 0, len(text)
        elif self.slop:
            wanted = set(self.words)
            yield from ((a, b) for w, a, b in located if w in wanted)
        else:
            *first, last = self.words
            row = [word for word, _, _ in located]
            for at in range(len(first), len(located)):
                word, _, end = located[at]
                start = at - len(first)
                found = word[: len(last)] if self.prefix else word
                if found == last and row[start:at] == first:
                    yield located[start][1], end


@dataclasses.dataclass(frozen=True)
class Pattern(Condition):
    #: wildcard, or regexp as patterns.regexp() wrote it.
    kind: str
    pattern: str
    any_case: bool = False
    #: Whether one word may match in every field that has words.
    in_words: bool = False

    def _tries_words(self, slot: schema.Slot) -> bool:
        return slot.kind in (fields.WORDED if self.in_words else {fields.TEXT})

    def query(self, slot: schema.Slot) -> clauses.Query:
        if slot.kind not in fields.STRINGS:
            raise Mismatch(slot, "a pattern", f"values of type {slot.kind}")
        spellings = {slot.key: self.pattern}
        if self._tries_words(slot):
            spellings[slot.key + layout.WORDS] = self._for_words
        options: dict[str, Any] = {"case_insensitive": self.any_case}
        if self.kind == "regexp":
            options["flags"] = "NONE"
        return clauses.any_of(
            [
                {self.kind: {key: {"value": value, **options}}}
                for key, value in spellings.items()
            ]
        )

    @property
    def _for_words(self) -> str:
        folds = self.any_case and self.kind == "wildcard"
        return words.fold(self.pattern) if folds else self.pattern

    def _compile(self, pattern: str) -> Any:
        options = re2.Options()
        options.case_sensitive = not self.any_case
        options.dot_nl = options.never_capture = True
        options.log_errors = False
        # The default is 8 MiB, for each of up to a thousand expressions.
        options.max_mem = 512 * 1024
        if self.kind == "wildcard":
            pattern = patterns.wildcard_as_regexp(pattern)
        try:
            return re2.compile(pattern, options).fullmatch
        except re2.error:
            return lambda text: None

    @functools.cached_property
    def _matchers(self) -> tuple[Any, Any]:
        return self._compile(self.pattern), self._compile(self._for_words)

    def spans(
        self, slot: schema.Slot, text: str, located: Located
    ) -> Iterator[Span]:
        is_whole, is_word = self._matchers
        found = []
        if self._tries_words(slot):
            found = [(a, b) for word, a, b in located if is_word(word)]
        if not found and is_whole(words.whole(text)):
            found = [(0, len(text))]
        return iter(found)


@dataclasses.dataclass(frozen=True)
class Fuzzy(Condition):
    """Each word of a text, give or take some edits."""

    text: str
    #: None lets the length of each word decide.
    edits: int | None = None
    prefix_length: int = 0
    transpositions: bool = True

    def allowed(self, word: str) -> int:
        if self.edits is not None:
            return self.edits
        # 2204 is no misspelling of 2004.
        return 0 if word.isdigit() else min(len(word) // 3, 2)

    def query(self, slot: schema.Slot) -> clauses.Query:
        if slot.kind not in fields.STRINGS:
            return OneOf([self.text]).query(slot)
        key = slot.key + layout.WORDS
        terms = words.split(self.text) if slot.kind in fields.WORDED else []
        if not terms:
            key, terms = slot.key, [self.text]
        return clauses.all_of([self._near(key, term) for term in terms])

    def _near(self, key: str, term: str) -> clauses.Query:
        if not self.allowed(term) or len(term) > 64:
            return _term(key, words.whole(term))
        options = {
            "value": term,
            "fuzziness": self.allowed(term),
            "prefix_length": self.prefix_length,
            "transpositions": self.transpositions,
            # The default keeps the 50 nearest terms, hidden ones too.
            "rewrite": "constant_score",
        }
        return {"fuzzy": {key: options}}

    def is_near(self, mine: str, theirs: str) -> bool:
        most = self.allowed(mine)
        if abs(len(mine) - len(theirs)) > most or len(mine) > 64:
            return mine == theirs
        return words.distance(mine, theirs, most) <= most

    def spans(
        self, slot: schema.Slot, text: str, located: Located
    ) -> Iterator[Span]:
        # Each pair of words is compared, and a value may have thousands.
        mine = words.split(self.text)[:8]
        if slot.kind not in fields.WORDED:
            mine, located = [self.text], [(text, 0, len(text))]
        for word, start, end in located:
            if any(self.is_near(wanted, word) for wanted in mine):
                yield start, end


def _term(key: str, value: Any) -> clauses.Query:
    return {"term": {key: value}}


def _phrase(key: str, row: Sequence[str], slop: int) -> clauses.Query:
    if len(row) == 1:
        return _term(key, row[0])
    return {"match_phrase": {key: {"query": " ".join(row), "slop": slop}}}


def _number(slot: schema.Slot, value: Any) -> int | float:
    if (number := scalars.number(value)) is None:
        raise Mismatch(slot, value, "a number")
    return number
