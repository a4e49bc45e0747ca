"""Find what a text that has no hits was meant to be.

The engine's suggesters read every tenant's terms. Here near words come from
the synonyms and from the caller's own matches, and each is tried as a search.
"""

import collections
from collections.abc import Callable, Iterator, Sequence
import dataclasses
import itertools

from glance_catalog import errors
from glance_catalog.jsontext import Json
from glance_catalog.resources import fields
from glance_catalog.resources import words
from glance_catalog.search import access
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.loose import synonyms as synonym_files
from glance_catalog.search.loose import text as texts
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions

#: The most words that are looked at, and the most texts that are tried.
_WORDS, _TEXTS = 4, 8
#: How many values of each field are read to find spellings in.
_SAMPLE = 50
_SHORTEST, _SHORTEST_START, _TWO_EDITS, _LONGEST = 4, 5, 7, 40


@dataclasses.dataclass(frozen=True)
class Correction:
    text: str
    hits: int


@dataclasses.dataclass(frozen=True)
class Searcher:
    """Searches a request's types for other texts than its own."""

    readers: Sequence[access.IndexReader]
    #: Returns the query of each reader, with a text or with none.
    queries: Callable[[str | None], Sequence[clauses.Query]]

    def counts(self, tried: Sequence[str]) -> list[int]:
        """Return the number of hits of each text."""
        searches = list(map(self._searches, tried))
        answers = access.run(list(itertools.chain(*searches)))
        totals = (answer["hits"]["total"]["value"] for answer in answers)
        return [sum(itertools.islice(totals, len(each))) for each in searches]

    def _searches(self, text: str) -> list[tuple[str, Json]]:
        try:
            queries = self.queries(text)
        except errors.BadRequest:
            # The caller did not write this text, so it is only no hit.
            return []
        return list(map(access.IndexReader.search, self.readers, queries))


def corrections(searcher: Searcher, text: str) -> list[Correction]:
    """Return the near texts with hits, likeliest first, if it has none."""
    synonyms = synonym_files.get()
    # A word beside brackets is in several alternatives.
    found_words = {
        token.start: token
        for terms in texts.alternatives(text)
        for term in terms
        if not (term.field or term.negated or term.quoted)
        for token in term.tokens
        if token.is_word and _SHORTEST <= len(token.text) <= _LONGEST
        if token.text not in synonyms.words | synonyms.optional
    }
    suspects = [found_words[at] for at in sorted(found_words)[:_WORDS]]
    if not suspects:
        return []
    hits, *alone = searcher.counts([text, *(each.text for each in suspects)])
    if hits:
        return []
    choices = [dict(_known(token, synonyms)) for token in suspects]
    unknown = []
    for token, hits, near in zip(suspects, alone, choices, strict=True):
        if hits:
            # It is a word of the caller's images, so it may well be meant.
            near[text[token.start : token.end]] = 0
        else:
            unknown.append((token.text, near))
    # No word of the index beats a known one that is one edit away.
    if all(min(near.values(), default=1) < 1 for _, near in unknown):
        found = _with_hits(searcher, _texts(text, suspects, choices))
        if found or not unknown:
            return found
    for word, near in unknown:
        near.update(dict(_used(searcher, word)) | near)
    return _with_hits(searcher, _texts(text, suspects, choices))


def _with_hits(
    searcher: Searcher, tried: dict[str, float]
) -> list[Correction]:
    found = zip(tried, searcher.counts(list(tried)), strict=True)
    ranked = sorted(found, key=lambda each: (tried[each[0]], -each[1]))
    return [Correction(*each) for each in ranked if each[1]]


def _edits(word: str) -> int:
    return 1 + (len(word) >= _TWO_EDITS)


def _known(
    token: texts.Token, synonyms: synonym_files.Synonyms
) -> Iterator[tuple[str, float]]:
    """Yield the known words near a token, and how far each is."""
    word, most = token.text, _edits(token.text)
    may_go_on = token.is_open and len(word) >= _SHORTEST_START
    for other in synonyms.words | synonyms.optional:
        if len(other) < _SHORTEST:
            continue
        if (edits := words.distance(word, other, most)) <= most:
            # Ahead of a word of the index that is just as near.
            yield other, edits - 0.25
        elif may_go_on and words.distance(word, other[: len(word)], 1) <= 1:
            yield other, most + 0.5


def _used(searcher: Searcher, word: str) -> list[tuple[str, float]]:
    """Return the words near one in the caller's resources, and how far."""
    fuzzy = conditions.Fuzzy(word, _edits(word))
    searches = []
    for reader, query in zip(
        searcher.readers, searcher.queries(None), strict=True
    ):
        for slot in reader.schema.expand("*"):
            if slot.kind in fields.WORDED and slot.doc_values:
                near = fuzzy.query(slot)
                matching = builders.Builder(reader.schema).enter(slot, near)
                values = nesting.bucketed(
                    slot,
                    nesting.terms(slot, _SAMPLE, execution_hint="map"),
                    {},
                )
                only = [near] if slot.nested else []
                searches.append(
                    reader.search(
                        clauses.filtered(query, [matching]),
                        aggs={"values": nesting.over(slot, values, only)},
                        track_total_hits=False,
                    )
                )
    uses: collections.Counter[str] = collections.Counter()
    left = cpu_budget.CpuBudget()
    for answer in access.run(searches):
        for bucket in nesting.buckets(answer["aggregations"]["values"]):
            # A smaller sample, since the long values may be anyone's.
            for other in () if left.is_spent else words.split(bucket["key"]):
                if other.isalpha() and fuzzy.is_near(word, other):
                    uses[other] += bucket["doc_count"]
    return [(w, words.distance(word, w)) for w, _ in uses.most_common(_TEXTS)]


def _texts(
    text: str,
    suspects: Sequence[texts.Token],
    choices: Sequence[dict[str, float]],
) -> dict[str, float]:
    """Return the nearest texts that the choices make, and how far each is."""
    found = {}
    nearest = [
        sorted(near.items(), key=lambda each: each[::-1])[:_TEXTS]
        for near in choices
    ]
    for chosen in itertools.product(*nearest):
        changed = text
        for token, (word, _) in zip(suspects[::-1], chosen[::-1], strict=True):
            changed = changed[: token.start] + word + changed[token.end :]
        if changed != text:
            found[changed] = sum(far for _, far in chosen)
    return dict(sorted(found.items(), key=lambda each: each[1])[:_TEXTS])
