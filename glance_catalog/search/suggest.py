"""Complete and correct what is being typed.

The engine's suggesters read every tenant's terms. These suggestions come from
the values of the resources that the caller's own filtered searches find.
"""

import collections
from collections.abc import Callable, Iterable, Iterator, Sequence
import dataclasses
import functools
import itertools
import re
from typing import Any

from glance_catalog.jsontext import Json
from glance_catalog.resources import fields
from glance_catalog.resources import registry
from glance_catalog.resources import words
from glance_catalog.search import access
from glance_catalog.search import common_keys
from glance_catalog.search import joins
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import schema

KEYS = (*common_keys.KEYS, "kind", "field", "limit")
KINDS = ("name", "phrase", "tag", "property", "value", "correction")

_LONGEST = 100
#: How many values are read to find phrases or spellings in.
_SAMPLE = 100
#: How many places in each of them give a phrase.
_PLACES = 10
_MOST_CORRECTED = 6
_QUALIFIED = re.compile(r"(\S+)[:=](.*)", re.DOTALL)


@dataclasses.dataclass(frozen=True)
class _Suggestion:
    kind: str
    text: str
    #: For a value, the field that has it.
    field: str | None = None


@dataclasses.dataclass(frozen=True)
class _Lookup:
    """Counts the values of one slot, and makes suggestions of each."""

    slot: schema.Slot
    #: What a value, or the resource that has it, must be like.
    filter: clauses.Query
    size: int
    make: Callable[[str], Iterable[_Suggestion]]
    #: Keeps out a resource's other values of the same field.
    include: str | None = None


def suggest(context: Any, params: Any) -> Json:
    """Return the answer to the parameters of /v2/search/suggest."""
    parts.check_json(params)
    part = parts.Part("", params, KEYS)
    chosen = dataclasses.replace(common_keys.read(part), text=None)
    kinds = part.split_names("kind")
    for kind in kinds:
        if kind not in KINDS:
            raise parts.invalid("kind", kind, f"one of {', '.join(KINDS)}")
    field = part.field() if part.has("field") else None
    text = "" if field and not part.has("q") else part.text("q", _LONGEST)
    limit = part.integer("limit", 10, 1, limits.SUGGESTIONS)

    def work(catalog: access.Catalog) -> list[Json]:
        suggester = _Suggester(catalog, chosen, text.lstrip(), field, limit)
        return suggester.run(kinds or (["value"] if field else []))

    return {"suggestions": access.with_catalog(context, chosen.scope, work)}


class _Suggester:
    def __init__(
        self,
        catalog: access.Catalog,
        chosen: common_keys.CommonKeys,
        text: str,
        field: str | None,
        limit: int,
    ) -> None:
        self._context = catalog.context
        self._text = text
        self._limit = limit
        self._readers = catalog.readers(chosen.types or ["image"])
        self._builders = joins.builders_for(catalog, self._readers)
        self._queries = [chosen.build(each) for each in self._builders]
        #: Fields whose values to complete, and how those begin.
        self._valued = [(field, text)] if field else []
        if not field and text:
            self._valued = [(text, ""), (f"{schema.PROPERTIES}.value", text)]
            if qualified := _QUALIFIED.fullmatch(text):
                self._valued.append((qualified[1], qualified[2]))

    def run(self, asked: Sequence[str]) -> list[Json]:
        kinds = asked or KINDS
        counts = self._count(lambda within: self._lookups(within, kinds))
        defined = set()
        if not {"tag", "property", "value"}.isdisjoint(kinds):
            defined = {each for each in self._defined() if each.kind in kinds}
        found = self._rank(counts, defined)
        if "correction" in asked or not (asked or found):
            found += self._corrections()
        return found

    def _count(
        self, plan: Callable[[schema.Schema], Iterable[_Lookup]]
    ) -> collections.Counter[_Suggestion]:
        lookups, searches = [], []
        for reader, query in zip(self._readers, self._queries, strict=True):
            for lookup in plan(reader.schema):
                if lookup.slot.doc_values:
                    lookups.append(lookup)
                    searches.append(_search(reader, query, lookup))
        counts: collections.Counter[_Suggestion] = collections.Counter()
        for lookup, answer in zip(lookups, access.run(searches), strict=True):
            for bucket in nesting.buckets(answer["aggregations"]["values"]):
                for suggestion in set(lookup.make(bucket["key"])):
                    counts[suggestion] += bucket["doc_count"]
        return counts

    def _lookups(
        self, within: schema.Schema, kinds: Sequence[str]
    ) -> Iterator[_Lookup]:
        typed = conditions.Words(self._text, prefix=True)
        name, description = (
            _worded(within, field) for field in ("name", "description")
        )
        if name and "name" in kinds:
            size = max(self._limit, _SAMPLE)
            yield _Lookup(name, typed.query(name), size, _as("name"))
        if "phrase" in kinds and typed.words:
            for slot in filter(None, (name, description)):
                yield _Lookup(slot, typed.query(slot), _SAMPLE, self._phrases)
        if "tag" in kinds:
            tags = within.find("tags") or within.find("tags.name")
            yield from self._starting(tags, self._text, _as("tag"))
        if "property" in kinds and within.layout.has_pairs:
            names = within.property_names
            yield from self._starting(names, self._text, _as("property"))
        for field, start in self._valued if "value" in kinds else ():
            valued = within.find(field)
            yield from self._starting(valued, start, _as("value", field))

    def _starting(
        self,
        slot: schema.Slot | None,
        start: str,
        make: Callable[[str], Iterable[_Suggestion]],
    ) -> Iterator[_Lookup]:
        if slot is None or slot.kind not in fields.STRINGS:
            return
        if not start:
            yield _Lookup(slot, clauses.EVERYTHING, self._limit, make)
            return
        pattern = patterns.starting_with(start)
        narrowed = conditions.Pattern("regexp", pattern)
        whole = dataclasses.replace(slot, kind=fields.KEYWORD)
        yield _Lookup(slot, narrowed.query(whole), self._limit, make, pattern)

    def _phrases(self, value: str) -> Iterator[_Suggestion]:
        """Yield the text with its last word finished, or with the next."""
        located = list(words.locate(value))
        wants_next = self._text[-1:].isspace()
        typed = conditions.Words(self._text, prefix=not wants_next)
        spans = typed.spans(schema.Slot("", fields.TEXT, ""), value, located)
        for start, end in itertools.islice(spans, _PLACES):
            if wants_next:
                end = next((b for _, a, b in located if a >= end), end)
            # Never stop in the middle of 22.04 or x86_64.
            rest = re.match(r"(?:\w|\.(?=\d))*", value[end : end + _LONGEST])
            phrase = value[start : end + (rest.end() if rest else 0)].lower()
            if phrase != self._text.lower().strip():
                yield _Suggestion("phrase", phrase)

    def _defined(self) -> Iterator[_Suggestion]:
        """Yield what is defined for images, whether or not any uses it."""
        images = [t.view for t in self._readers if t.doc_type == "image"]
        for plugin in registry.enabled().values() if images else ():
            vocabulary = plugin.get_vocabulary(self._context)
            for tag in vocabulary.tags:
                if _begins(tag, self._text):
                    yield _Suggestion("tag", tag)
            for name in vocabulary.properties:
                if _begins(name, self._text) and images[0].may_read(name):
                    yield _Suggestion("property", name)
            for field, start in self._valued:
                name = field.removeprefix(f"{schema.PROPERTIES}.")
                for value in vocabulary.properties.get(name, ()):
                    if _begins(value, start) and images[0].may_read(name):
                        yield _Suggestion("value", value, field)

    def _rank(
        self,
        counts: collections.Counter[_Suggestion],
        defined: set[_Suggestion],
    ) -> list[Json]:
        """Return the best of each kind: what begins so, and is common."""
        ranked = sorted(
            {*counts, *defined},
            key=lambda each: (
                KINDS.index(each.kind),
                each.kind == "name" and not _begins(each.text, self._text),
                -counts[each],
                each.text,
                each.field,
            ),
        )
        taken: collections.Counter[str] = collections.Counter()
        found = []
        for each in ranked:
            taken[each.kind] += 1
            if taken[each.kind] <= self._limit:
                entry: Json = {"text": each.text, "kind": each.kind}
                entry["count"] = counts[each]
                if each.field:
                    entry["field"] = each.field
                if each in defined:
                    entry["defined"] = True
                found.append(entry)
        return found

    def _corrections(self) -> list[Json]:
        """Return the text with each unknown word replaced by a known one."""
        located = [
            place
            for place in words.locate(self._text)
            if conditions.Fuzzy("").allowed(place[0])
        ][:_MOST_CORRECTED]
        typed = {word for word, _, _ in located}
        left = cpu_budget.CpuBudget()
        counts = self._count(lambda within: _spellings(within, typed, left))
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
        for nth in range(self._limit if len(choices) == 1 else 1):
            text, uses = self._text, []
            for word, start, end in reversed(located):
                if nth < len(choices.get(word, ())):
                    _, count, spelling = choices[word][nth]
                    text = text[:start] + spelling + text[end:]
                    uses.append(-count)
            if uses:
                found.append(
                    {"text": text, "kind": "correction", "count": min(uses)}
                )
        return found


def _spellings(
    within: schema.Schema, typed: set[str], left: cpu_budget.CpuBudget
) -> Iterator[_Lookup]:
    slots = [s for s in within.expand("*") if s.kind in fields.WORDED]
    for word in sorted(typed):
        fuzzy = conditions.Fuzzy(word)

        def near(
            value: str, fuzzy: conditions.Fuzzy = fuzzy
        ) -> list[_Suggestion]:
            if left.is_spent:
                # A smaller sample, since the long values may be anyone's.
                return []
            return [
                _Suggestion("correction", other, fuzzy.text)
                for other in set(words.split(value))
                if fuzzy.is_near(fuzzy.text, other)
            ]

        for slot in slots:
            yield _Lookup(slot, fuzzy.query(slot), _SAMPLE, near)
            # However rare a word is, it is no misspelling if it is there.
            known = [_Suggestion("correction", word, word)]
            exact = conditions.Words(word).query(slot)
            yield _Lookup(slot, exact, 1, functools.partial(_always, known))


def _always(known: list[_Suggestion], value: str) -> list[_Suggestion]:
    return known


def _search(
    reader: access.IndexReader, query: clauses.Query, lookup: _Lookup
) -> tuple[str, Json]:
    slot = lookup.slot
    options = {"include": lookup.include} if lookup.include else {}
    values = nesting.bucketed(
        slot, nesting.terms(slot, lookup.size, **options), {}
    )
    matching = builders.Builder(reader.schema).enter(slot, lookup.filter)
    only = [lookup.filter] if slot.nested else []
    return reader.search(
        clauses.filtered(query, [matching]),
        aggs={"values": nesting.over(slot, values, only)},
        track_total_hits=False,
    )


def _worded(within: schema.Schema, name: str) -> schema.Slot | None:
    slot = within.find(name)
    return slot if slot and slot.kind in fields.STRINGS else None


def _as(
    kind: str, field: str | None = None
) -> Callable[[str], list[_Suggestion]]:
    return lambda value: [_Suggestion(kind, value, field)]


def _begins(value: str, start: str) -> bool:
    return words.fold(value).startswith(words.fold(start))
