"""The ways in which an image can match each token, and what each is worth."""

from collections.abc import Iterator, Sequence
import re

from glance_catalog.resources import fields
from glance_catalog.resources import words
from glance_catalog.search.loose import matchers
from glance_catalog.search.loose import order
from glance_catalog.search.loose import synonyms as synonym_files
from glance_catalog.search.loose import text as texts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions

_Queries = Iterator[clauses.Query]

# In the name. Every step is more than order.bonuses() can add.
WHOLE = 800
LATER_VERSION = 700
KNOWN_START = 600
START = 550
SYNONYM = 450
INSIDE = 350
# Elsewhere.
TAG = 250
TAG_START = 200
OTHER = 150
OTHER_SYNONYM = 100
OTHER_START = 50

#: Letters to type before they are looked for inside words or in properties.
_SHORTEST_PART = 3
#: Longer words are only compared whole; expressions on them are costly.
_LONGEST_PART = 40
_MOST_PHRASES = 8
#: How many of a product's names are looked for before a later version.
_MOST_NEAR = 3
_ID = re.compile(r"[0-9a-f]{6,32}")
_DAY = re.compile(r"(20[0-9]{2})([01][0-9])([0-3][0-9])")


def spellings(number: str) -> list[str]:
    """Return the ways to write a version: 22.04 is also 2204."""
    if re.fullmatch(r"[0-9]{2}\.[0-9]{2}", number):
        return [number, number.replace(".", "")]
    if number.isdigit() and len(number) in (3, 4):
        return [number, f"{number[:2]}.{number[2:]}"]
    return [number]


def _only(queries: _Queries, where: clauses.Query) -> _Queries:
    return (clauses.filtered(query, [where]) for query in queries)


def _spaced(row: Sequence[texts.Token]) -> str:
    return " ".join(token.text for token in row)


class Readings:
    """Makes the scored queries for the tokens of a text, on one type."""

    def __init__(
        self, builder: builders.Builder, synonyms: synonym_files.Synonyms
    ) -> None:
        self._builder = builder
        self._synonyms = synonyms
        self._has_terms = order.is_derived(builder.schema)
        slots = [each.slot for each in builder.pool(builder.resolve_all("*"))]
        worded = [slot for slot in slots if slot.kind in fields.WORDED]
        self._slots = {
            "name": [s for s in worded if s.name == "name"],
            "tags": [s for s in worded if s.name == "tags"],
            "other": [s for s in worded if s.name not in ("name", "tags")],
            "keywords": [s for s in slots if s not in worded],
            "id": [s for s in slots if s.name == "id"],
            "release": [
                each.slot
                for each in builder.resolve("os_version")
                if each.slot.kind in fields.WORDED
            ],
        }

    def _in(self, condition: conditions.Condition, **worth: int) -> _Queries:
        """Yield the query of a condition on some groups of slots."""
        weighted = [
            builders.WeightedField(slot, score)
            for group, score in worth.items()
            for slot in self._slots[group]
        ]
        if weighted:
            yield self._builder.where(weighted, condition)

    def literal(self, text: str, prefix: bool = False) -> _Queries:
        """The words of the text stand in a row."""
        row = conditions.Words(text, prefix=prefix)
        return self._in(row, name=WHOLE, tags=TAG, other=OTHER)

    def whole_term(self, term: texts.Term) -> _Queries:
        """The term is a value such as qcow2, or begins an id."""
        if not term.tokens:
            # A symbol, which is no word.
            escaped = re.sub(r"[*?\\]", r"\\\g<0>", term.text[:_LONGEST_PART])
            inside = conditions.Pattern("wildcard", f"*{escaped}*")
            yield from self._in(inside, name=WHOLE)
            return
        value = term.text.strip("\"'(),")
        if not value.replace(".", "").isdigit():
            yield from self._in(conditions.Words(value), keywords=OTHER)
        if _ID.fullmatch(digits := value.lower().replace("-", "")):
            cuts = zip((0, 8, 12, 16, 20), (8, 12, 16, 20, 32), strict=True)
            dashed = "-".join(filter(None, (digits[a:b] for a, b in cuts)))
            start = conditions.Words(dashed, prefix=True)
            # Above all that the term's tokens can add up to in a name.
            sure = WHOLE * (len(term.tokens) + 1)
            yield from self._in(start, id=sure if digits[7:] else INSIDE)

    def token(self, row: Sequence[texts.Token], at: int) -> _Queries:
        """One token of a row matches by itself."""
        token = row[at]
        if token.is_word:
            return self._word(token, is_first=not at)
        if token.is_number and token.text.isascii():
            return self._number(row, at)
        return self.literal(token.text)

    def _word(self, token: texts.Token, is_first: bool) -> _Queries:
        word = token.text
        yield from self.literal(word)
        if len(word) > _LONGEST_PART or not (token.is_open or word[1:]):
            return
        start = conditions.Words(word, prefix=True)
        yield from self._in(start, name=START, tags=TAG_START)
        # So that deb finds Debian before debug.
        if known := self._synonyms.completions(word):
            yield from self._in(matchers.AnyWord(known), name=KNOWN_START)
        is_long = len(word) >= _SHORTEST_PART
        if token.is_open and (is_long or not is_first):
            yield from self._in(start, other=OTHER_START)
        if is_long:
            yield from self._in(matchers.Inside(word), name=INSIDE)
            for prefix, score in ((False, WHOLE), (True, START)):
                joined = matchers.Joined(word, prefix, self._has_terms)
                yield from self._in(joined, name=score)

    def _number(self, row: Sequence[texts.Token], at: int) -> _Queries:
        token = row[at]
        number, before = token.text, row[at - 1] if at else None
        if len(number) > _LONGEST_PART:
            yield from self.literal(number)
            return
        product = self._synonyms.product(row, at)
        yield from self._version(token, product)
        if before:
            yield from self.literal(f"{before.text} {number}")
        # The 4 of sp4, a build after the version, a day: any word of a name.
        is_detail = any(each.is_number for each in row[:at]) or bool(
            before
            and before.end == token.start
            and len(before.text) <= 2
            and not product
        )
        is_long = number.isdigit() and len(number) > 4
        if len(number) >= 3 and number.startswith("20") and not is_long:
            is_dashed = row[at + 1 :] and row[at + 1].is_number
            if product and not is_dashed:
                # A build of that year is not windows 2025.
                start = matchers.Release(
                    [f"{_spaced(product)} {number}"], token.is_open
                )
                yield from self._in(start, name=TAG)
            else:
                is_detail = True
        whole = conditions.Words(number)
        if is_long or len(row) == 1:
            yield from self._in(whole, name=INSIDE, tags=TAG, other=OTHER)
        elif is_detail:
            yield from self._in(whole, name=INSIDE)
        if token.is_open and number.isdigit() and (is_detail or is_long):
            begun = conditions.Words(number, prefix=True)
            yield from self._in(begun, name=TAG)
        if day := _DAY.fullmatch(number):
            dashed = conditions.Words("-".join(day.groups()))
            yield from self._in(dashed, name=INSIDE)

    def _version(
        self, token: texts.Token, product: Sequence[texts.Token]
    ) -> _Queries:
        forms = spellings(token.text)

        def version(first: bool, prefix: bool, score: int) -> _Queries:
            wanted = matchers.Version(forms, first, prefix, self._has_terms)
            return self._in(wanted, name=score)

        first = version(True, False, WHOLE)
        later = version(False, False, LATER_VERSION)
        begun = version(True, True, START)
        is_major = not forms[1:] and "." not in token.text
        if is_major and product:
            # None of these is debian 14: Debian 12 with PostgreSQL 14,
            typed = _spaced(product)
            names = [typed, *self._synonyms.of(product)][:_MOST_NEAR]
            near = [
                self._named(conditions.Words(f"{name} {token.text}", slop=1))
                for name in names
            ]
            later = _only(later, clauses.any_of(near))
            # Debian bookworm with PostgreSQL 14,
            if others := self._synonyms.other_releases(typed, token.text):
                same = clauses.none_of([self._named(matchers.AnyWord(others))])
                first, begun = _only(first, same), _only(begun, same)
            # and Garden Linux 1443, although it is a kind of Debian.
            if token.text[1:]:
                named = conditions.Words(product[0].text, prefix=True)
                begun = _only(begun, self._named(named))
        yield from first
        yield from self._in(matchers.Release(forms, False), release=TAG)
        yield from later
        if not token.is_open:
            return
        yield from begun
        if not (is_major and token.text[1:]):
            yield from self._in(matchers.Release(forms, True), release=OTHER)
        if "." in token.text:
            yield from version(False, True, SYNONYM)

    def _named(self, condition: conditions.Condition) -> clauses.Query:
        """Return a test of the name that is not highlighted."""
        name = [builders.WeightedField(slot) for slot in self._slots["name"]]
        return self._builder.but(marking=False).where(name, condition)

    def together(self, row: Sequence[texts.Token]) -> _Queries:
        """Neighbouring tokens match as one word, or under another name."""
        joined = "".join(token.text for token in row)
        if len(row) == 2 and all(token.is_word for token in row):
            yield from self.literal(joined)
            if row[-1].is_open:
                start = conditions.Words(joined, prefix=True)
                yield from self._in(start, name=START)
        elif len(row) == 3 and _DAY.fullmatch(joined):
            yield from self._in(conditions.Words(joined), name=INSIDE)
        yield from self._other_names(self._synonyms.of(row), row)

    def with_product(self, row: Sequence[texts.Token], at: int) -> _Queries:
        """A token and an earlier name match under another name."""
        product = self._synonyms.product(row, at)
        if product and product[-1] != row[at - 1]:
            both = [*product, row[at]]
            yield from self._other_names(self._synonyms.of(both), both)

    def _other_names(
        self, names: Sequence[str], typed: Sequence[texts.Token]
    ) -> _Queries:
        worth = {"name": SYNONYM, "tags": OTHER, "other": OTHER_SYNONYM}
        single, phrases = [], []
        for name in names:
            row = words.split(name)
            if not row[1:] or all(map(str.isalpha, row)):
                single.append("".join(row))
            if row[1:]:
                phrases.append(name)
        if single:
            yield from self._in(matchers.AnyWord(single), **worth)
        for name in phrases[:_MOST_PHRASES]:
            if not (release := synonym_files.release(name)):
                yield from self._in(conditions.Words(name), **worth)
            elif release[0] != _spaced(typed[:-1]):
                yield self._release(*release)

    def _release(self, product: str, version: str) -> clauses.Query:
        """Return the query for ubuntu 22.04, when jammy was typed."""
        forms = spellings(version)
        named = conditions.Words(product)
        numbered = matchers.Version(forms, True, False, self._has_terms)
        half, less = SYNONYM // 2, OTHER_SYNONYM // 2
        products = self._in(named, name=half, tags=less, other=less)
        versions = [
            *self._in(numbered, name=half),
            *self._in(conditions.Words(f"{product} {version}"), name=half),
            *self._in(matchers.Release(forms, False), release=less),
        ]
        return clauses.all_of(
            [clauses.best_of(list(products)), clauses.best_of(versions)]
        )
