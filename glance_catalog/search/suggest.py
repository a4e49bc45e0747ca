"""Complete and correct what is being typed.

The engine's suggesters read every tenant's terms. These suggestions come from
the values of the resources that the caller's own filtered searches find.
"""

import collections
from collections.abc import Callable, Iterable, Iterator, Sequence
import dataclasses
import itertools
import re
from typing import Any

from glance_catalog.jsontext import Json
from glance_catalog.resources import fields
from glance_catalog.resources import registry
from glance_catalog.resources import words
from glance_catalog.search import access
from glance_catalog.search import common_keys
from glance_catalog.search import lookups
from glance_catalog.search import spelling
from glance_catalog.search.loose import names as loose_names
from glance_catalog.search.loose import typos
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import schema

_OPTIONS = ("kind", "field", "limit")
KEYS = (*common_keys.KEYS, *_OPTIONS)
KINDS = ("name", "phrase", "tag", "property", "value", "correction")

_LONGEST = 100
#: How many places in each of them give a phrase.
_PLACES = 10
_QUALIFIED = re.compile(r"(\S+)[:=](.*)", re.DOTALL)


@dataclasses.dataclass(frozen=True)
class Wanted:
    """Which suggestions to make."""

    kinds: Sequence[str]
    field: str | None
    limit: int


def suggest(context: Any, params: Any) -> Json:
    """Return the answer to the parameters of /v2/search/suggest."""
    parts.check_json(params)
    part = parts.Part("", params, KEYS)
    chosen = common_keys.read(part)
    wanted = _read(part)
    has_text = part.has("q") or not wanted.field
    text = part.text("q", _LONGEST) if has_text else ""

    def work(catalog: access.Catalog) -> list[Json]:
        return _Suggester(catalog, chosen, text, wanted).run()

    return {"suggestions": access.with_catalog(context, chosen.scope, work)}


def read_key(part: parts.Part, key: str) -> Wanted | None:
    """Return the suggestions that a search asks for, if it asks for any."""
    if isinstance(part.get(key), dict):
        return _read(parts.Part(key, part.get(key), _OPTIONS))
    return _read(parts.Part(key, {}, ())) if part.boolean(key, False) else None


def beside_search(
    catalog: access.Catalog, chosen: common_keys.CommonKeys, wanted: Wanted
) -> list[Json]:
    """Return the suggestions for the text of a search."""
    text = chosen.text or ""
    if len(text) > _LONGEST or not (text.strip() or wanted.field):
        return []
    return _Suggester(catalog, chosen, text, wanted).run()


def _read(part: parts.Part) -> Wanted:
    kinds = part.split_names("kind")
    for kind in kinds:
        if kind not in KINDS:
            wanted = f"one of {', '.join(KINDS)}"
            raise parts.invalid(part.at("kind"), kind, wanted)
    field = part.field() if part.has("field") else None
    limit = part.integer("limit", 10, 1, limits.SUGGESTIONS)
    return Wanted(kinds or (["value"] if field else []), field, limit)


class _Suggester:
    def __init__(
        self,
        catalog: access.Catalog,
        chosen: common_keys.CommonKeys,
        text: str,
        wanted: Wanted,
    ) -> None:
        self._context = catalog.context
        self._text = text = text.lstrip()
        self._asked, field = wanted.kinds, wanted.field
        self._limit = wanted.limit
        self._loose = chosen.loose
        self._searcher = dataclasses.replace(
            chosen, types=chosen.types or ["image"]
        ).searcher(catalog)
        self._readers = self._searcher.readers
        #: Fields whose values to complete, and how those begin.
        self._valued = [(field, text)] if field else []
        if not field and text:
            self._valued = [(text, ""), (f"{schema.PROPERTIES}.value", text)]
            if qualified := _QUALIFIED.fullmatch(text):
                self._valued.append((qualified[1], qualified[2]))

    def run(self) -> list[Json]:
        asked = self._asked
        kinds = asked or KINDS
        counts = lookups.count(
            self._searcher, lambda within: self._lookups(within, kinds)
        )
        defined = set()
        if not {"tag", "property", "value"}.isdisjoint(kinds):
            defined = {each for each in self._defined() if each.kind in kinds}
        found = self._rank(counts, defined)
        if self._loose and "name" in kinds:
            found = self._best_names() + found
        if "correction" in asked or not (asked or found):
            found += [
                {"text": each.text, "kind": "correction", "count": each.hits}
                for each in self._corrections()[: self._limit]
            ]
        return found

    def _best_names(self) -> list[Json]:
        queries = self._searcher.queries(self._text)
        names = loose_names.best(self._readers, queries, self._limit)
        return [
            {"text": name, "kind": "name", "count": count}
            for name, count in names.items()
        ]

    def _lookups(
        self, within: schema.Schema, kinds: Sequence[str]
    ) -> Iterator[lookups.Lookup]:
        typed = conditions.Words(self._text, prefix=True)
        name, description = (
            _worded(within, field) for field in ("name", "description")
        )
        if name and "name" in kinds and not self._loose:
            size = max(self._limit, lookups.SAMPLE)
            yield lookups.Lookup(name, typed.query(name), size, _as("name"))
        if "phrase" in kinds and typed.words:
            for slot in filter(None, (name, description)):
                yield lookups.Lookup(
                    slot, typed.query(slot), lookups.SAMPLE, self._phrases
                )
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
        make: Callable[[str], Iterable[lookups.Suggestion]],
    ) -> Iterator[lookups.Lookup]:
        if slot is None or slot.kind not in fields.STRINGS:
            return
        if not start:
            yield lookups.Lookup(slot, clauses.EVERYTHING, self._limit, make)
            return
        pattern = patterns.starting_with(start)
        narrowed = conditions.Pattern("regexp", pattern)
        whole = dataclasses.replace(slot, kind=fields.KEYWORD)
        yield lookups.Lookup(
            slot, narrowed.query(whole), self._limit, make, pattern
        )

    def _phrases(self, value: str) -> Iterator[lookups.Suggestion]:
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
                yield lookups.Suggestion("phrase", phrase)

    def _defined(self) -> Iterator[lookups.Suggestion]:
        """Yield what is defined for images, whether or not any uses it."""
        images = [t.view for t in self._readers if t.doc_type == "image"]
        for plugin in registry.enabled().values() if images else ():
            vocabulary = plugin.get_vocabulary(self._context)
            for tag in vocabulary.tags:
                if _begins(tag, self._text):
                    yield lookups.Suggestion("tag", tag)
            for name in vocabulary.properties:
                if _begins(name, self._text) and images[0].may_read(name):
                    yield lookups.Suggestion("property", name)
            for field, start in self._valued:
                name = field.removeprefix(f"{schema.PROPERTIES}.")
                for value in vocabulary.properties.get(name, ()):
                    if _begins(value, start) and images[0].may_read(name):
                        yield lookups.Suggestion("value", value, field)

    def _rank(
        self,
        counts: collections.Counter[lookups.Suggestion],
        defined: set[lookups.Suggestion],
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

    def _corrections(self) -> list[typos.Correction]:
        """Return the near texts that have hits."""
        if self._loose:
            return typos.corrections(self._searcher, self._text)
        tried = spelling.respelled(self._searcher, self._text, self._limit)
        found = zip(tried, self._searcher.counts(tried), strict=True)
        return [typos.Correction(text, hits) for text, hits in found if hits]


def _worded(within: schema.Schema, name: str) -> schema.Slot | None:
    slot = within.find(name)
    return slot if slot and slot.kind in fields.STRINGS else None


def _as(
    kind: str, field: str | None = None
) -> Callable[[str], list[lookups.Suggestion]]:
    return lambda value: [lookups.Suggestion(kind, value, field)]


def _begins(value: str, start: str) -> bool:
    return words.fold(value).startswith(words.fold(start))
