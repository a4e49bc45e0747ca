"""Highlight matches in what the caller is shown of a hit, and nothing else."""

from collections.abc import Callable, Iterator, Sequence
import dataclasses
import functools
import html
from typing import Any

from glance_catalog import errors
from glance_catalog.resources import words
from glance_catalog.search.parsing import cpu_budget
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import conditions
from glance_catalog.search.query import dsl as query_dsl
from glance_catalog.search.query import schema

_OPTIONS = (
    "pre_tags",
    "post_tags",
    "fragment_size",
    "number_of_fragments",
    "no_match_size",
    "require_field_match",
    "highlight_query",
    "encoder",
)
#: Values no longer than a name or a tag can be are always highlighted.
_SHORT = 255
_Marks = Sequence[tuple[schema.Slot, conditions.Condition]]


@dataclasses.dataclass(frozen=True)
class HighlightField:
    """How to highlight the fields that match one name or wildcard."""

    name: str
    tags: tuple[str, str]
    fragment_size: int
    #: Zero returns each value whole.
    fragments: int
    no_match_size: int
    require_field_match: bool
    query: Any


def read(given: Any) -> list[HighlightField]:
    if given is None:
        return []
    outer = parts.Part("highlight", given, (*_OPTIONS, "fields"))
    named: dict[str, Any] = {}
    for entry in parts.listed(outer.required("fields")):
        named |= entry if isinstance(entry, dict) else {_name(entry): {}}
    if len(named) > limits.NAMES:
        raise parts.over_limit("fields to highlight", limits.NAMES)
    defaults = {key: outer.get(key) for key in _OPTIONS}
    found = []
    for name, options in named.items():
        where = f"highlight.fields[{errors.quote(_name(name))}]"
        options = {} if options is None else options
        parts.Part(where, options, _OPTIONS)
        part = parts.Part(where, defaults | options, _OPTIONS)
        part.choice("encoder", "html", ("html",))
        found.append(
            HighlightField(
                name,
                (
                    _tag(part, "pre_tags", "<em>"),
                    _tag(part, "post_tags", "</em>"),
                ),
                part.integer("fragment_size", 100, 0, 2**31),
                part.integer("number_of_fragments", 5, 0, 2**31),
                part.integer("no_match_size", 0, 0, 2**31),
                part.boolean("require_field_match", True),
                part.get("highlight_query"),
            )
        )
    return found


def _tag(part: parts.Part, key: str, default: str) -> str:
    first = (parts.listed(part.get(key)) or [default])[0]
    return parts.text(part.at(key), first, limits.HIGHLIGHT_TAG)


def _name(value: Any) -> str:
    return parts.field_name("highlight.fields", value)


class Highlighter:
    """Highlights the hits of one type. Make it once the query is built."""

    def __init__(
        self, wanted: Sequence[HighlightField], builder: builders.Builder
    ) -> None:
        self._schema = builder.schema
        self._glob = functools.cache(patterns.glob)
        self._fields: list[
            tuple[HighlightField, Callable[[str], object], _Marks]
        ] = []
        # Fields share the query that is given for all of them.
        marks = {id(None): list(builder.tally.marks)}
        for field in wanted:
            if id(field.query) not in marks:
                start = len(builder.tally.marks)
                query_dsl.translate(builder, "highlight_query", field.query)
                marks[id(field.query)] = builder.tally.marks[start:]
            slot = None if "*" in field.name else self._schema.find(field.name)
            covers = self._glob(slot.name if slot else field.name)
            self._fields.append((field, covers, marks[id(field.query)]))

    def apply(
        self, document: dict[str, Any], left: cpu_budget.CpuBudget
    ) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        room = limits.HIGHLIGHTED
        for path, text in _strings(document):
            left.check()
            for field, covers, marks in self._fields:
                if covers(path) and (slot := self._slot(path)):
                    # One tenant's huge image must not use up the time.
                    if len(text) > _SHORT:
                        if len(text) > room:
                            break
                        room -= len(text)
                    spans = self._spans(field, marks, slot, text, left)
                    name = field.name if "*" not in field.name else path
                    if fragments := _fragments(field, text, spans):
                        kept = found.setdefault(name, [])
                        kept += fragments
                        del kept[field.fragments or len(kept) :]
                    break
        return found

    def _slot(self, path: str) -> schema.Slot | None:
        if path in self._schema.view.unsearchable:
            return None
        slot = self._schema.find(path)
        return slot if slot and slot.name == path else None

    def _spans(
        self,
        field: HighlightField,
        marks: _Marks,
        slot: schema.Slot,
        text: str,
        left: cpu_budget.CpuBudget,
    ) -> list[conditions.Span]:
        located = list(words.locate(text))
        found: set[conditions.Span] = set()
        tried = set()
        for aimed, condition in marks:
            same = aimed.name == slot.name or (
                aimed.is_custom == slot.is_custom
                and self._glob(aimed.name)(slot.name)
            )
            if id(condition) in tried or (
                field.require_field_match and not same
            ):
                continue
            left.check()
            tried.add(id(condition))
            found.update(condition.spans(slot, text, located))
        merged: list[conditions.Span] = []
        for start, end in sorted(found):
            if merged and start <= merged[-1][1]:
                start, end = merged[-1][0], max(end, merged.pop()[1])
            merged.append((start, end))
        return [span for span in merged if span[0] < span[1]]


def _strings(document: dict[str, Any]) -> Iterator[tuple[str, str]]:
    waiting = list(document.items())[::-1]
    while waiting:
        path, value = waiting.pop()
        if isinstance(value, str):
            yield path, value
        elif isinstance(value, dict):
            waiting += [(f"{path}.{k}", value[k]) for k in reversed(value)]
        elif isinstance(value, list):
            waiting += [(path, item) for item in reversed(value)]


def _fragments(
    field: HighlightField, text: str, spans: Sequence[conditions.Span]
) -> list[str]:
    if not spans:
        start_only = text[: field.no_match_size]
        return [html.escape(start_only)] if start_only else []
    size = field.fragment_size if field.fragments else 0
    size = size or len(text)
    found: list[str] = []
    at = done = 0
    while at < len(spans) and len(found) < (field.fragments or 1):
        first = spans[at]
        before = max(size - (first[1] - first[0]), 0) // 2
        done = max(done, min(first[0] - before, len(text) - size))
        limit = done + size
        pieces: list[str] = []
        while at < len(spans) and (not pieces or spans[at][0] < limit):
            start, end = spans[at]
            match = html.escape(text[start:end]).join(field.tags)
            pieces += [html.escape(text[done:start]), match]
            at, done = at + 1, end
        pieces.append(html.escape(text[done:limit]))
        done = max(done, limit)
        found.append("".join(pieces))
    return found
