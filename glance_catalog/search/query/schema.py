"""Where the fields that one caller may see lie in one type's index.

Every field name in a request goes through here, so a field that the caller
may not see is nowhere to be searched, sorted by or counted.
"""

from collections.abc import Callable, Iterable
import dataclasses
import functools
import re

from glance_catalog.engine import stamps
from glance_catalog.resources import fields
from glance_catalog.resources import layout as layouts
from glance_catalog.resources import view as views
from glance_catalog.resources import words
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import clauses

#: The specification's name for the list of custom properties.
PROPERTIES = "properties"
ALL_FIELDS = ("*", "_all")

_WHOLE_VARIANTS = {"raw": fields.KEYWORD, "keyword": fields.KEYWORD}
_PAIR_PARTS = {
    "property": (layouts.PAIR_JOINED, fields.KEYWORD),
    "properties.name": (layouts.PAIR_NAME, fields.KEYWORD),
    "properties.value": (layouts.PAIR_VALUE, fields.LABEL),
}


@dataclasses.dataclass(frozen=True)
class Slot:
    """Where the values of a name lie."""

    #: The field of a hit that has the values; may be a wildcard.
    name: str
    kind: str
    key: str
    #: The key of the nested documents that have them, if any.
    nested: str = ""
    #: Selects those of the nested documents that count.
    guard: tuple[clauses.Query, ...] = ()
    doc_values: bool = True
    #: Whether each value is in at most one nested document of a resource.
    once: bool = False
    #: The key of a plain field that repeats the values, if any.
    copy: str = ""

    @property
    def number_key(self) -> str | None:
        """The key under which those values lie that are numbers."""
        if self.key == layouts.PAIR_VALUE:
            return layouts.PAIR_NUMBER
        return self.key if self.kind in fields.NUMBERS else None

    @property
    def is_custom(self) -> bool:
        return self.nested == layouts.PAIRS

    def require_doc_values(self, where: str) -> None:
        if not self.doc_values:
            wanted = "a field with doc values, which are off for this one"
            raise parts.invalid(where, self.name, wanted)


#: Stands for a field that a type lacks, in sorts and aggregations.
ABSENT = Slot("", fields.KEYWORD, "absent")


class Schema:
    """The fields of a type that one caller may see."""

    trusted = False

    def __init__(
        self,
        layout: layouts.Layout,
        view: views.View,
        list_names: Callable[[], list[str]],
    ) -> None:
        """``list_names`` lists the properties that the caller may read."""
        self.layout = layout
        self.view = view
        self._list_names = list_names
        #: Whether the names in _PAIR_PARTS mean what the specification says.
        self.lists_pairs = layout.has_pairs and PROPERTIES not in layout.fields
        #: Whether counted() may choose a copy, and whether it has.
        self.offers_copies = True
        self.used_copies = False

    def find(self, name: str) -> Slot | None:
        """Return the slot of a name, or None if the type cannot have it."""
        if name == "_id":
            return Slot(name, fields.KEYWORD, stamps.ID)
        if field := self._declared(name):
            scalar = field.kind in fields.SCALARS
            return self._slot(name, field) if scalar else None
        stem, _, variant = name.rpartition(".")
        if (field := self._declared(stem)) and field.kind in fields.SCALARS:
            kind = {**_WHOLE_VARIANTS, **field.variants}.get(variant)
            if kind and field.kind in fields.WORDED and kind != fields.TEXT:
                field = dataclasses.replace(field, kind=fields.KEYWORD)
            if kind:
                return self._slot(stem, field)
        if self.lists_pairs and name in _PAIR_PARTS:
            key, kind = _PAIR_PARTS[name]
            return self._pairs("*", key, kind, self.readable_pairs)
        if self.lists_pairs and name.startswith(f"{PROPERTIES}."):
            return self.custom(name.removeprefix(f"{PROPERTIES}."))
        return self.custom(name) if self._may_be_custom(name) else None

    def custom(self, name: str) -> Slot:
        guard, copy = clauses.NOTHING, ""
        if self.trusted or self.view.may_read(name):
            guard = {"term": {layouts.PAIR_NAME: words.whole(name)}}
            copy = self.layout.derived_copies.get(name, "")
        slot = self._pairs(name, layouts.PAIR_VALUE, fields.LABEL, (guard,))
        return dataclasses.replace(slot, once=self.layout.is_flat, copy=copy)

    def counted(self, slot: Slot) -> Slot:
        """Return the slot in which the same values are cheapest to count."""
        if not (slot.copy and self.offers_copies):
            return slot
        self.used_copies = True
        return Slot(slot.name, fields.KEYWORD, slot.copy)

    def public_name(self, custom: str) -> str:
        """Return the name by which a request reaches a custom property."""
        slot = self.find(custom)
        if slot and slot.is_custom and slot.name == custom:
            return custom
        return f"{PROPERTIES}.{custom}"

    def expand(self, pattern: str) -> list[Slot]:
        """Return the slots of the names that a wildcard matches."""
        if pattern in ALL_FIELDS:
            pattern = "*"
        matches = patterns.glob(pattern)
        found = [slot for slot in self.declared if matches(slot.name)]
        if self.lists_pairs:
            pattern = pattern.removeprefix(f"{PROPERTIES}.")
        if self.layout.has_pairs:
            guard = self.readable_pairs
            if pattern != "*":
                escaped = re.sub(r"[?\\]", r"\\\g<0>", pattern)
                guard += ({"wildcard": {layouts.PAIR_NAME: escaped}},)
            found.append(
                self._pairs(pattern, layouts.PAIR_VALUE, fields.LABEL, guard)
            )
        return found

    def nested(self, path: str) -> Slot | None:
        """Return the slot of a nested query's path."""
        if self.lists_pairs and path == PROPERTIES:
            return self.property_names
        field = self._declared(path)
        if field and field.kind == fields.NESTED:
            return Slot(path, field.kind, field.key, nested=field.key)
        return None

    @functools.cached_property
    def declared(self) -> list[Slot]:
        """The declared fields that have values and that the caller sees."""
        return [
            self._slot(name, field)
            for name in self.layout.fields
            if (field := self._declared(name)) and field.kind in fields.SCALARS
        ]

    @property
    def property_names(self) -> Slot:
        """The slot of the names of the custom properties."""
        slot = self._pairs(
            "*", layouts.PAIR_NAME, fields.KEYWORD, self.readable_pairs
        )
        return dataclasses.replace(slot, once=self.layout.is_flat)

    @functools.cached_property
    def readable_pairs(self) -> tuple[clauses.Query, ...]:
        """Selects the custom properties that the caller may read."""
        if self.trusted:
            return ()
        guard = []
        if hidden := self.view.hidden_names:
            guard.append(clauses.none_of(_names_within(hidden)))
        if (rules := self.view.readable_rules()) is None:
            return tuple(guard)
        if self.layout.has_todays_rules():
            readable = {layouts.PAIR_RULE: sorted(map(str, rules))}
        else:
            readable = {layouts.PAIR_NAME: self._list_names()}
        return (*guard, {"terms": readable})

    def _declared(self, name: str) -> fields.Field | None:
        if self.trusted:
            return self.layout.fields.get(name)
        if name in self.view.internal or name not in self.layout.fields:
            return None
        if not self.view.may_see(name):
            return None
        return self.layout.fields.get(self.view.stored_name(name))

    def _may_be_custom(self, name: str) -> bool:
        if self.layout.is_flat:
            return True
        while name := name.rpartition(".")[0]:
            if field := self.layout.fields.get(name):
                return field.dynamic
        return self.layout.root.dynamic

    def _slot(self, name: str, field: fields.Field) -> Slot:
        kind = field.kind
        if self.trusted and kind == fields.TEXT:
            # One word of an owner's name must not pass for the owner.
            kind = fields.LABEL
        return Slot(name, kind, field.key, field.nested, (), field.doc_values)

    def _pairs(
        self, name: str, key: str, kind: str, guard: tuple[clauses.Query, ...]
    ) -> Slot:
        doc_values = self.layout.root.doc_values or key == layouts.PAIR_NAME
        return Slot(name, kind, key, layouts.PAIRS, guard, doc_values)


class TrustedSchema(Schema):
    """Every field of a type, hidden ones too. Only for access filters."""

    trusted = True

    def __init__(self, layout: layouts.Layout, view: views.View) -> None:
        super().__init__(layout, view, list)


def _names_within(wildcards: Iterable[str]) -> list[clauses.Query]:
    # The engine has no [sets]; any one character hides at least as much.
    plain = [
        re.sub(r"\[!?.[^\]]*\]", "?", wildcard).replace("\\", "\\\\")
        for wildcard in wildcards
    ]
    return [
        {"wildcard": {layouts.PAIR_NAME: wildcard + inner}}
        for wildcard in plain
        for inner in ("", ".*")
    ]
