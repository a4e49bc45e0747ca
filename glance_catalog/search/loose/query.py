"""Build the query for loosely typed text.

Every token must match in one of its readings, and adds the score of the best.
"""

from collections.abc import Callable, Sequence
import dataclasses

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.search.loose import field_terms
from glance_catalog.search.loose import order
from glance_catalog.search.loose import readings as token_readings
from glance_catalog.search.loose import synonyms as synonym_files
from glance_catalog.search.loose import text as texts
from glance_catalog.search.parsing import limits
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions

#: What the words may take of a request's clauses; the rest is for filters.
_CLAUSES = limits.CLAUSES * 3 // 5


def build(builder: builders.Builder, text: str) -> clauses.Query:
    """Return the scored query. Without words or filters, it finds all."""
    query = _within_limit(builder, text)
    return {"bool": {"must": [query], "should": order.bonuses(builder, text)}}


def _within_limit(builder: builders.Builder, text: str) -> clauses.Query:
    """Read the text as generously as the limit on clauses allows."""
    for way in (_Words.generous, _Words.one_by_one, _Words.as_typed):
        tally = builders.Tally(builder.tally.budget)
        try:
            query = _any_of(builder.but(tally=tally), text, way)
        except errors.BadRequest as error:
            if error.code != error_codes.QUERY_OVER_LIMIT:
                raise
            continue
        if (count := clauses.count(query)) <= _CLAUSES:
            builder.spend(count)
            builder.tally.marks += tally.marks
            return query
    # So many words were pasted, not typed.
    readings = token_readings.Readings(builder, synonym_files.get())
    return clauses.best_of(list(readings.literal(text)))


_Way = Callable[["_Words"], list[clauses.Query]]


def _any_of(builder: builders.Builder, text: str, way: _Way) -> clauses.Query:
    found = [_all_of(builder, each, way) for each in texts.alternatives(text)]
    if text.strip():
        # A name finds its resource, whatever operators it seems to have.
        name = builder.resolve("name.raw", token_readings.WHOLE)
        unmarked = builder.but(marking=False)
        found.append(unmarked.where(name, conditions.OneOf([text.strip()])))
    return clauses.best_of(found)


def _all_of(
    builder: builders.Builder, terms: Sequence[texts.Term], way: _Way
) -> clauses.Query:
    synonyms = synonym_files.get()
    roles: dict[str, list[clauses.Query]] = {"filter": [], "must_not": []}
    plain = []
    for term in terms:
        place = builder.but(marking=builder.marking and not term.negated)
        is_text = not term.field or field_terms.is_text(builder, term)
        if is_text and not (term.value or term.negated or term.quoted):
            if term.tokens or term.is_symbol:
                plain.append(term)
            continue
        found = []
        if term.field and (query := field_terms.query(place, term)):
            found.append(query)
        if is_text and term.tokens:
            readings = token_readings.Readings(place, synonyms)
            found += readings.literal(term.text, field_terms.may_go_on(term))
            if term.negated and not term.field:
                found += readings.whole_term(term)
        if found:
            role = "must" if term.quoted else "filter"
            role = "must_not" if term.negated else role
            roles.setdefault(role, []).append(clauses.best_of(found))
    readings = token_readings.Readings(builder, synonyms)
    scored = roles.pop("must", []) + way(_Words(readings, synonyms, plain))
    everything = clauses.scored(clauses.EVERYTHING, 0)
    return {"bool": {"must": scored or [everything], **roles}}


@dataclasses.dataclass(frozen=True)
class _Words:
    """The terms that are plain text. Each way gives a query for each term."""

    readings: token_readings.Readings
    synonyms: synonym_files.Synonyms
    terms: Sequence[texts.Term]

    @property
    def _row(self) -> list[texts.Token]:
        return [token for term in self.terms for token in term.tokens]

    def generous(self) -> list[clauses.Query]:
        """Let neighbouring tokens also match joined, and by other names."""
        row = self._row
        shared: list[list[clauses.Query]] = [[] for _ in row]
        for start in range(len(row)):
            last = min(start + synonym_files.LONGEST, len(row))
            for end in range(start + 1, last + 1):
                found = list(self.readings.together(row[start:end]))
                for at in range(start, end):
                    shared[at] += found
            shared[start] += self.readings.with_product(row, start)
        return self._each(shared)

    def one_by_one(self) -> list[clauses.Query]:
        return self._each([[] for _ in self._row])

    def as_typed(self) -> list[clauses.Query]:
        """Look for each term whole, as befits a pasted address."""
        return [
            clauses.best_of(
                [
                    *self.readings.whole_term(term),
                    *self.readings.literal(
                        term.text, term.is_open and term.is_short
                    ),
                ]
            )
            for term in self.terms
        ]

    def _each(
        self, shared: Sequence[list[clauses.Query]]
    ) -> list[clauses.Query]:
        row, optional = self._row, self._optional()
        by_token = {}
        for at, token in enumerate(row):
            found = list(shared[at])
            if not texts.marks_version(row, at):
                found += self.readings.token(row, at)
            if at in optional:
                found.append(clauses.scored(clauses.EVERYTHING, 0))
            by_token[token] = clauses.best_of(found)
        queries = []
        for term in self.terms:
            found = list(self.readings.whole_term(term))
            if term.tokens:
                found.append(
                    clauses.all_of([by_token[t] for t in term.tokens])
                )
            if term.tokens[2:]:
                found += self.readings.literal(term.text)
            queries.append(clauses.best_of(found))
        return queries

    def _optional(self) -> set[int]:
        """Return the places of the tokens that an image need not have."""
        row, known = self._row, self.synonyms.optional
        found = {
            at
            for at, token in enumerate(row)
            if token.text in known
            or (token.is_open and any(w.startswith(token.text) for w in known))
            or texts.marks_version(row, at)
        }
        return found if len(found) < len(row) else set()
