"""How a type lies in its index: mappings, settings and documents.

Declared fields get names of their own. Everything else goes into one nested
field of name/value pairs, so that no tenant's data shapes the mapping.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
import dataclasses
import functools
import json
from typing import Any

from glance_catalog import jsontext
from glance_catalog.host import protections
from glance_catalog.resources import base
from glance_catalog.resources import fields
from glance_catalog.resources import scalars
from glance_catalog.resources import traits
from glance_catalog.resources import words

#: The serialized resource, as JSON text.
SOURCE = "source"
#: Added to a field's key: its folded words, and those as a single term.
WORDS = "-words"
PHRASE = "-words.phrase"

#: The values of all pooled keyword fields, and of those with words.
POOLED_TERMS = "pooled_terms"
POOLED_TEXT = "pooled_text"

PAIRS = "pairs"
PAIR_NAME = "pairs.name"
PAIR_VALUE = "pairs.value"
PAIR_NUMBER = "pairs.number"
#: name_value, the form in which the specification lists properties.
PAIR_JOINED = "pairs.joined"
PAIR_RULE = "pairs.rule"

READERS: dict[str, Callable[[Any], Any]] = {
    fields.LONG: scalars.integer,
    fields.DOUBLE: scalars.double,
    fields.DATE: scalars.date,
    fields.BOOLEAN: scalars.boolean,
    **dict.fromkeys(fields.STRINGS, scalars.text),
}
_WORDS_MAPPING = {
    "type": "text",
    "analyzer": "whitespace",
    "norms": False,
    "fields": {
        "phrase": {
            "type": "keyword",
            "doc_values": False,
            "ignore_above": words.LONGEST_WHOLE,
        }
    },
}
_LISTS = (list, tuple)
_PLAIN = {fields.KEYWORD: str, fields.LONG: int, fields.BOOLEAN: bool}

_Writer = Callable[[Any, dict[str, Any]], None]


def describe(plugin: base.IndexBase) -> dict[str, Any]:
    """Return what must be kept with an index to write and to search it."""
    return {
        "format": traits.of(plugin).index_format,
        "fields": [dataclasses.asdict(f) for f in fields.declared(plugin)],
        "rules": traits.of(plugin).protection_patterns(),
    }


class Layout:
    """One index of a type, as it was described when it was built."""

    def __init__(
        self, plugin: base.IndexBase, described: Mapping[str, Any]
    ) -> None:
        self.plugin = plugin
        self.traits = traits.of(plugin)
        self.described = described
        self.rules = tuple(described["rules"])
        self.root, *others = (fields.Field(**f) for f in described["fields"])
        self.fields = {field.name: field for field in others}
        #: Whether the type has custom properties.
        self.has_pairs = self.traits.has_flat_properties or any(
            field.dynamic for field in (self.root, *others)
        )
        #: Whether no field, declared or not, can be an object.
        self.is_flat = self.traits.has_flat_properties
        #: Whether documents have what the type's traits derive.
        self.has_derived = described["format"] >= 2
        self.derived_marks = (
            self.traits.derived_marks if self.has_derived else ()
        )
        self.derived_copies = (
            self.traits.derived_copies if self.has_derived else {}
        )
        self.pooled = frozenset(f.key for f in others if f.pooled)
        self._local_keys = {f.name: f.key.rpartition(".")[2] for f in others}
        self._scalars = {
            field.name: _scalar_writer(field, self._local_keys[field.name])
            for field in others
            if field.kind in READERS
        }
        self._outer_scalars = {
            field.name: (_PLAIN.get(field.kind), field.key, write)
            for field in others
            if not field.nested and (write := self._scalars.get(field.name))
        }
        # Most pairs recur from one resource to the next.
        self._common_pair = functools.lru_cache(maxsize=8192)(self._pair)

    def outdated(self) -> list[str]:
        """Return the reasons, if any, to build the index anew."""
        today = describe(self.plugin)
        reasons = {
            "format": "the index was built by another release",
            "fields": "the type's fields have changed",
            "rules": "the property protection rules have changed",
        }
        return [
            reason
            for key, reason in reasons.items()
            if today[key] != self.described[key]
        ]

    def has_todays_rules(self) -> bool:
        """Tell whether pairs carry the protection rules now in force."""
        return list(self.rules) == self.traits.protection_patterns()

    def settings(self) -> dict[str, Any]:
        return {
            # Any other similarity reads statistics of hidden documents.
            "similarity": {"default": {"type": "boolean"}},
            # The source's own quotas are the bound; a refusal here would
            # leave a resource out of the index.
            "mapping": {"nested_objects": {"limit": 1_000_000}},
        }

    def mappings(self) -> dict[str, Any]:
        values = self.root.doc_values
        pair = {
            "name": {"type": "keyword"},
            "value": {"type": "keyword", "doc_values": values},
            "value" + WORDS: _WORDS_MAPPING,
            "number": {"type": "double", "doc_values": values},
            "joined": {"type": "keyword", "doc_values": values},
            "rule": {"type": "keyword", "doc_values": False},
        }
        top: dict[str, Any] = {
            SOURCE: {"type": "object", "enabled": False},
            PAIRS: {"type": "nested", "properties": pair},
        }
        if self.pooled:
            whole = {"type": "keyword", "doc_values": False}
            top |= {POOLED_TERMS: whole, POOLED_TEXT: whole}
            top[POOLED_TEXT + WORDS] = _WORDS_MAPPING
        if self.has_derived:
            top |= self.traits.derived_mappings
        levels = {"": top}
        for name, field in self.fields.items():
            level, key = levels[field.nested], self._local_keys[name]
            if field.kind == fields.NESTED:
                inner = levels[field.key] = {}
                level[key] = {"type": "nested", "properties": inner}
            elif field.kind in fields.SCALARS:
                level |= _scalar_mappings(key, field)
        return {"dynamic": "strict", "properties": top}

    def documents(
        self, sources: Sequence[base.Document]
    ) -> list[dict[str, Any]]:
        """Return what to index. A value that does not fit its field is
        returned by searches, but is not searched itself.

        Each step is taken for all of them before the next. That measures a
        quarter faster than taking each resource through all the steps.
        """
        found: list[dict[str, Any]] = [
            {SOURCE: jsontext.encode(source).decode()} for source in sources
        ]
        parts = [self.traits.searchable(source) for source in sources]
        for document, (_, custom) in zip(found, parts, strict=True):
            document[PAIRS] = self._pairs(custom.items())
        for document, (declared, _) in zip(found, parts, strict=True):
            rest = self._add_outer_scalars(declared, document)
            self._add_object(self.root, rest, document, document[PAIRS])
        if self.has_derived:
            derived = self.traits.derive(sources)
            for document, values in zip(found, derived, strict=True):
                document |= values
        return found

    def source(self, document: Mapping[str, Any]) -> base.Document:
        """Return the serialized resource that a document was made from."""
        return json.loads(document[SOURCE])

    def _add_outer_scalars(
        self, values: Mapping[str, Any], into: dict[str, Any]
    ) -> dict[str, Any]:
        """Add the scalar fields of the top level; return the other values.

        Most are such, and the walk below takes several times as long for each.
        """
        rest = {}
        for name, value in values.items():
            if name not in self._outer_scalars:
                rest[name] = value
                continue
            plain, key, write = self._outer_scalars[name]
            is_plain = type(value) is plain
            if is_plain and (
                value.isascii() and len(value) <= words.LONGEST_WHOLE
                if isinstance(value, str)
                else abs(value) <= scalars.LONGEST
            ):
                into[key] = [value]
            else:
                write(value, into)
        return rest

    def _add_object(
        self,
        parent: fields.Field,
        values: Mapping[str, Any],
        into: dict[str, Any],
        pairs: list[dict[str, Any]],
    ) -> None:
        prefix = f"{parent.name}." if parent.name else ""
        level = parent.key if parent.kind == fields.NESTED else parent.nested
        for key, value in values.items():
            if value is None:
                continue
            name = f"{prefix}{key}"
            field = self.fields.get(name)
            if field is None:
                if parent.dynamic:
                    self._add_pairs(name, value, pairs)
            elif field.nested == level:
                self._add(field, value, into, pairs)

    def _add(
        self,
        field: fields.Field,
        value: Any,
        into: dict[str, Any],
        pairs: list[dict[str, Any]],
    ) -> None:
        if write := self._scalars.get(field.name):
            write(value, into)
        elif isinstance(value, _LISTS):
            for item in value:
                self._add(field, item, into, pairs)
        elif isinstance(value, dict) and field.kind != fields.OPAQUE:
            if field.kind == fields.NESTED:
                key = self._local_keys[field.name]
                into.setdefault(key, []).append(into := {})
            self._add_object(field, value, into, pairs)

    def _add_pairs(
        self, name: str, value: Any, pairs: list[dict[str, Any]]
    ) -> None:
        # A stack, since tenants choose how deep their values are nested.
        waiting = [(name, value)]
        found: dict[tuple[str, str], None] = {}
        while waiting:
            name, value = waiting.pop()
            if isinstance(value, dict):
                waiting += [(f"{name}.{k}", v) for k, v in value.items()]
            elif isinstance(value, _LISTS):
                waiting += [(name, item) for item in value]
            elif (text := scalars.text(value)) is not None:
                found[name, text] = None
        pairs += self._pairs(found)

    def _pairs(self, items: Iterable[tuple[str, str]]) -> list[dict[str, Any]]:
        return [
            (self._common_pair if len(text) < 256 else self._pair)(name, text)
            for name, text in items
        ]

    def _pair(self, name: str, text: str) -> dict[str, Any]:
        pair: dict[str, Any] = {
            "name": words.whole(name),
            "value": words.whole(text),
            "value" + WORDS: " ".join(words.split(text)),
            "joined": words.whole(f"{name}_{text}"),
        }
        if (number := scalars.double(text)) is not None:
            pair["number"] = number
        if self.rules:
            rule = protections.rule_of(self.rules, name)
            if rule is not None:
                pair["rule"] = str(rule)
        return pair


def _scalar_writer(field: fields.Field, key: str) -> _Writer:
    """Decide once how to index a field: a rebuild does it for each value."""
    read = READERS[field.kind]
    words_key = key + WORDS if field.kind in fields.WORDED else None
    is_string = field.kind in fields.STRINGS

    def write(value: Any, into: dict[str, Any]) -> None:
        if is_string and isinstance(value, str):
            if words_key:
                row = " ".join(words.split(value))
                into.setdefault(words_key, []).append(row)
            into.setdefault(key, []).append(words.whole(value))
        elif isinstance(value, _LISTS):
            for item in value:
                write(item, into)
        elif (found := read(value)) is None:
            return
        elif is_string:
            write(found, into)
        else:
            into.setdefault(key, []).append(found)

    return write


def _scalar_mappings(key: str, field: fields.Field) -> dict[str, Any]:
    kind = "keyword" if field.kind in fields.STRINGS else field.kind
    found: dict[str, Any] = {
        key: {"type": kind, "doc_values": field.doc_values}
    }
    if field.kind == fields.DATE:
        found[key]["format"] = "epoch_millis"
    if field.kind in fields.WORDED:
        found[key + WORDS] = dict(_WORDS_MAPPING)
    pool = POOLED_TEXT if field.kind in fields.WORDED else POOLED_TERMS
    for name in found if field.pooled else ():
        found[name]["copy_to"] = pool + name.removeprefix(key)
    return found
