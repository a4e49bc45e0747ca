"""Correct the spelling of the text for an exact search."""

from collections.abc import Iterator
import functools

from glance_catalog.resources import fields
from glance_catalog.resources import words
from glance_catalog.search import lookups
from glance_catalog.search.loose import typos
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.query import conditions
from glance_catalog.search.query import schema

_MOST_CORRECTED = 6


def respelled(searcher: typos.Searcher, given: str, limit: int) -> list[str]:
    """Return the text with each unknown word replaced by a known one."""
    located = [
        place
        for place in words.locate(given)
        if conditions.Fuzzy("").allowed(place[0])
    ][:_MOST_CORRECTED]
    typed = {word for word, _, _ in located}
    left = cpu_budget.CpuBudget()
    counts = lookups.count(
        searcher, lambda within: _spellings(within, typed, left)
    )
    choices = {}
    for word in typed:
        ranked = sorted(
            (words.distance(word, each.text), -count, each.text)
            for each, count in counts.items()
            if each.field == word
        )
        if ranked and ranked[0][0]:
            choices[word] = ranked
    found = []
    # Several wrong words have only their best reading offered.
    for nth in range(limit if len(choices) == 1 else 1):
        text = given
        for word, start, end in reversed(located):
            if nth < len(choices.get(word, ())):
                *_, spelling = choices[word][nth]
                text = text[:start] + spelling + text[end:]
        if text != given:
            found.append(text)
    return found


def _spellings(
    within: schema.Schema, typed: set[str], left: cpu_budget.CpuBudget
) -> Iterator[lookups.Lookup]:
    slots = [s for s in within.expand("*") if s.kind in fields.WORDED]
    for word in sorted(typed):
        fuzzy = conditions.Fuzzy(word)

        def near(
            value: str, fuzzy: conditions.Fuzzy = fuzzy
        ) -> list[lookups.Suggestion]:
            if left.is_spent:
                # A smaller sample, since the long values may be anyone's.
                return []
            return [
                lookups.Suggestion("correction", other, fuzzy.text)
                for other in set(words.split(value))
                if fuzzy.is_near(fuzzy.text, other)
            ]

        for slot in slots:
            yield lookups.Lookup(slot, fuzzy.query(slot), lookups.SAMPLE, near)
            # However rare a word is, it is no misspelling if it is there.
            known = [lookups.Suggestion("correction", word, word)]
            exact = conditions.Words(word).query(slot)
            yield lookups.Lookup(
                slot, exact, 1, functools.partial(_always, known)
            )


def _always(
    known: list[lookups.Suggestion], value: str
) -> list[lookups.Suggestion]:
    return known
