"""One order for hits, whatever type a field has in each index.

Under each key numbers come first, then text, then what has no value. The
type and the id break ties, so a hit's sort values always lead to the next.
"""

from collections.abc import Callable, Iterator, Sequence
import dataclasses
import functools
import re
from typing import Any

from glance_catalog import errors
from glance_catalog.engine import stamps
from glance_catalog.resources import fields
from glance_catalog.resources import scalars
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts as request_parts
from glance_catalog.search.query import clauses
from glance_catalog.search.query import schema

SCORE = "_score"

_OPTIONS = ("order", "missing", "mode", "unmapped_type")
_ORDERS = ("asc", "desc")
_TEXT, _LONG, _DOUBLE = "keyword", "long", "double"
#: A name with an order in some other API's spelling, or with a mistyped one.
_SIGNED = re.compile(r"[-+].*|.*\s(?:asc|desc)", re.IGNORECASE)
_EXTREMES = {_LONG: scalars.LONGEST, _DOUBLE: 1.7e308}


@dataclasses.dataclass(frozen=True)
class Key:
    name: str
    descending: bool
    missing_first: bool = False
    #: Which of several values counts.
    mode: str | None = None
    #: Returns the slot to sort by, if that is not the one of the name.
    find: Callable[[schema.Schema], schema.Slot | None] | None = None

    def slot(self, within: schema.Schema) -> schema.Slot | None:
        return self.find(within) if self.find else within.find(self.name)


def read(given: Any) -> list[Key]:
    entries: list[tuple[Any, Any]] = []
    for entry in request_parts.listed(given):
        if isinstance(entry, dict):
            entries += entry.items()
        elif isinstance(entry, str):
            entries += [_split(e) for e in entry.split(",") if e.strip()]
        else:
            raise request_parts.invalid("sort", entry, "a field or an object")
    if len(entries) > limits.SORT_KEYS:
        raise request_parts.over_limit("sort keys", limits.SORT_KEYS)
    keys = [_key(*entry) for entry in entries if entry[0] != "_doc"]
    return keys or [Key(SCORE, descending=True)]


def _split(text: str) -> tuple[str, str | None]:
    name, _, order = text.strip().rpartition(":")
    if order.strip().lower() in _ORDERS and name:
        return name.strip(), order.strip()
    return text.strip(), None


def _key(name: str, options: Any) -> Key:
    if name in ("_script", "_geo_distance"):
        raise request_parts.unsupported("sort", name, ["a field", SCORE])
    part = request_parts.Part(
        f"sort[{errors.quote(request_parts.field_name('sort', name))}]",
        options if isinstance(options, dict) else {"order": options},
        _OPTIONS,
    )
    order = part.choice("order", "desc" if name == SCORE else "asc", _ORDERS)
    missing = part.choice("missing", "_last", ("_first", "_last"))
    mode = part.choice("mode", None, ("min", "max"))
    return Key(name, order == "desc", missing == "_first", mode)


@dataclasses.dataclass(frozen=True)
class _Column:
    """One of the engine's sort keys: the numbers of a key, or its text."""

    key: Key
    kind: str

    @property
    def missing(self) -> Any:
        """The engine's sort value for a hit that has none."""
        if self.kind == _TEXT:
            return None
        extreme = _EXTREMES[self.kind]
        high = self.key.missing_first == self.key.descending
        return extreme if high else -extreme

    def request(self, slot: schema.Slot) -> dict[str, Any]:
        options: dict[str, Any] = {
            "order": "desc" if self.key.descending else "asc",
            "unmapped_type": self.kind,
            "missing": self.missing,
        }
        guard = list(slot.guard)
        if self.kind == _TEXT:
            options["missing"] = (
                "_first" if self.key.missing_first else "_last"
            )
            field = slot.key if slot.kind in fields.STRINGS else None
            if slot.number_key:
                is_number = {"exists": {"field": slot.number_key}}
                guard.append(clauses.none_of([is_number]))
        else:
            is_text = slot.kind in fields.STRINGS
            field = slot.number_key if is_text else slot.key
            if field and self.kind not in _kinds(slot):
                options["numeric_type"] = self.kind
        if field and slot.nested:
            within = clauses.all_of(guard)
            options["nested"] = {"path": slot.nested, "filter": within}
        if field and self.key.mode:
            options["mode"] = self.key.mode
        return {field or f"{schema.ABSENT.key}_{self.kind}": options}


def _kinds(slot: schema.Slot) -> set[str]:
    if slot.kind in fields.STRINGS:
        return {_TEXT, _DOUBLE} if slot.number_key else {_TEXT}
    return {_DOUBLE if slot.kind == fields.DOUBLE else _LONG}


class HitOrder:
    """The sort keys of a request, over the types that it searches."""

    def __init__(
        self, keys: Sequence[Key], schemas: Sequence[schema.Schema]
    ) -> None:
        self._keys = keys
        self._columns = [list(_columns(key, schemas)) for key in keys]
        self.needs_scores = any(key.name == SCORE for key in keys)
        self.sort_key = functools.cmp_to_key(self._compare)

    def request(self, within: schema.Schema) -> list[Any]:
        found: list[Any] = []
        for key, columns in zip(self._keys, self._columns, strict=True):
            if key.name == SCORE:
                found.append({SCORE: "desc" if key.descending else "asc"})
            else:
                slot = key.slot(within) or schema.ABSENT
                found += [column.request(slot) for column in columns]
        return [*found, {stamps.ID: "asc"}]

    def values(self, doc_type: str, engines: Sequence[Any]) -> list[Any]:
        """Return a hit's sort values for users, given the engine's."""
        given = iter(engines)
        found = []
        for columns in self._columns:
            parts = [(next(given), column.missing) for column in columns]
            value = next((v for v, missing in parts if v != missing), None)
            if isinstance(value, float) and value.is_integer():
                value = int(value) if abs(value) < 2**53 else value
            found.append(value)
        return [*found, f"{doc_type}/{next(given)}"]

    def after(self, doc_type: str, values: Any) -> list[Any]:
        """Return the engine's search_after for what values() gave."""
        wrong = request_parts.invalid(
            "search_after", values, "the sort values of a hit of this search"
        )
        if not (
            isinstance(values, list)
            and len(values) == len(self._keys) + 1
            and isinstance(values[-1], str)
            and "/" in values[-1]
        ):
            raise wrong
        found = []
        for value, columns in zip(values, self._columns, strict=False):
            parts = [_engines(column, value) for column in columns]
            if all(part is None for part in parts) and (
                value is not None or columns[0].key.name == SCORE
            ):
                raise wrong
            found += [
                column.missing if part is None else part
                for column, part in zip(columns, parts, strict=True)
            ]
        last, prefix = values[-1], f"{doc_type}/"
        if last.startswith(prefix):
            return [*found, last.removeprefix(prefix)]
        return [*found, "" if prefix > last else "\U0010ffff" * 4]

    def _compare(self, one: Sequence[Any], other: Sequence[Any]) -> int:
        keys = [*self._keys, Key("_id", descending=False)]
        for key, mine, theirs in zip(keys, one, other, strict=True):
            if mine == theirs:
                continue
            ranks = [_rank(value) for value in (mine, theirs)]
            if ranks[0] != ranks[1]:
                return (ranks[0] - ranks[1]) * (-1 if key.missing_first else 1)
            return -1 if (mine < theirs) != key.descending else 1
        return 0


def _check_name(name: str, schemas: Sequence[schema.Schema]) -> None:
    """Refuse size:dsc and -size, which as properties would sort nothing."""

    def is_field(name: str) -> bool:
        slots = filter(None, (each.find(name) for each in schemas))
        return name == SCORE or any(not slot.is_custom for slot in slots)

    if name.startswith(f"{schema.PROPERTIES}.") or is_field(name):
        return
    if _SIGNED.fullmatch(name) or is_field(name.partition(":")[0]):
        wanted = (
            "like size, size:asc or size:desc; for a custom property of this "
            f"name, put '{schema.PROPERTIES}.' before it"
        )
        raise request_parts.invalid("sort", name, wanted)


def _columns(key: Key, schemas: Sequence[schema.Schema]) -> Iterator[_Column]:
    _check_name(key.name, schemas)
    kinds = {_DOUBLE} if key.name == SCORE else set()
    for each in schemas if key.name != SCORE else ():
        if slot := key.slot(each):
            slot.require_doc_values("sort")
            kinds |= _kinds(slot)
    if kinds - {_TEXT}:
        yield _Column(key, _DOUBLE if _DOUBLE in kinds else _LONG)
    if _TEXT in kinds or not kinds:
        yield _Column(key, _TEXT)


def _engines(column: _Column, value: Any) -> Any:
    if isinstance(value, str):
        return value if column.kind == _TEXT else None
    if column.kind == _LONG:
        return scalars.integer(value)
    return None if column.kind == _TEXT else scalars.double(value)


def _rank(value: Any) -> int:
    return 2 if value is None else isinstance(value, str)
