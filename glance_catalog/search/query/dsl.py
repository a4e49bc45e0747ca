"""The query language: each kind of query, and the options that it takes.

Nothing of a user's query is passed on. What is not in this table is refused,
and the engine's query is built from what was understood.
"""

from collections.abc import Callable, Collection
import dataclasses
import functools
from typing import Any

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.search.parsing import dates
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import match as match_queries
from glance_catalog.search.query import query_string
from glance_catalog.search.query import simple_query_string

_Builder = builders.Builder
_Part = parts.Part
_Query = clauses.Query
_ROLES = ("must", "should", "filter", "must_not")


@dataclasses.dataclass(frozen=True)
class _Plain:
    """A query that is an object of options."""

    keys: Collection[str]
    build: Callable[[_Builder, _Part], _Query]

    def __call__(self, builder: _Builder, where: str, body: Any) -> _Query:
        part = _Part(where, body, {*self.keys, "boost"})
        return self.build(_boosted(builder, part), part)


@dataclasses.dataclass(frozen=True)
class _OnField:
    """A query whose only key is a field, with options or the first of them."""

    keys: tuple[str, ...]
    build: Callable[[_Builder, str, _Part], _Query]

    def __call__(self, builder: _Builder, where: str, body: Any) -> _Query:
        name, options = parts.single(where, body, "field")
        parts.field_name(where, name)
        where = f"{where}[{errors.quote(name)}]"
        if not isinstance(options, dict) and self.keys[0] != "gt":
            options = {self.keys[0]: options}
        part = _Part(where, options, {*self.keys, "boost"})
        if builder.schema.trusted and options == {"value": None}:
            # An access filter on the project of a token that has none.
            return clauses.NOTHING
        return self.build(_boosted(builder, part), name, part)


def translate(builder: _Builder, where: str, query: Any) -> _Query:
    """Return the engine's query for a user's, or raise BadRequest."""
    kind, body = parts.single(where, query, "kind of query")
    if kind not in KINDS:
        raise parts.unsupported(where, kind, KINDS)
    return KINDS[kind](builder.deeper(), f"{where}.{kind}", body)


def _boosted(builder: _Builder, part: _Part) -> _Builder:
    return builder.boosted(part.number("boost", 1, 0, limits.BOOST))


def _each(builder: _Builder, part: _Part, key: str) -> list[_Query]:
    return [
        translate(builder, f"{part.at(key)}[{at}]", query)
        for at, query in enumerate(parts.listed(part.get(key)))
    ]


def _scalar(where: str, value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise parts.invalid(where, value, "a string, number or boolean")
    return value


def _bool(builder: _Builder, part: _Part) -> _Query:
    unmarked = builder.but(marking=False)
    body: dict[str, Any] = {
        role: found
        for role in _ROLES
        if (
            found := _each(
                unmarked if role == "must_not" else builder, part, role
            )
        )
    }
    share = match_queries.minimum_should_match(part)
    if not body and builder.schema.trusted:
        # Built from an empty list of projects, it would let everything in.
        raise parts.invalid(part.where, part.values, "one or more queries")
    if not body:
        return builder.constant(clauses.EVERYTHING)
    return {"bool": body | share}


def _constant_score(builder: _Builder, part: _Part) -> _Query:
    inner = translate(builder, part.at("filter"), part.required("filter"))
    return clauses.scored(inner, builder.boost)


def _dis_max(builder: _Builder, part: _Part) -> _Query:
    part.required("queries")
    builder.spend(1)
    tie_breaker = part.number("tie_breaker", 0, 0, 1)
    return clauses.best_of(_each(builder, part, "queries"), tie_breaker)


def _nested(builder: _Builder, part: _Part) -> _Query:
    path = part.field("path")
    modes = ("avg", "max", "min", "sum", "none")
    mode = part.choice("score_mode", "avg", modes)
    query = part.required("query")
    slot = builder.schema.nested(path)
    if slot and builder.reaches(slot):
        inside = builder.but(nested=slot.nested)
        inner = translate(inside, part.at("query"), query)
        return builder.enter(slot, inner, mode)
    if part.boolean("ignore_unmapped", False) or (
        not slot and any(peer.nested(path) for peer in builder.peers)
    ):
        translate(builder.but(marking=False), part.at("query"), query)
        return clauses.NOTHING
    raise parts.invalid(part.at("path"), path, "a nested field")


def _join(kind: str, builder: _Builder, part: _Part) -> _Query:
    if builder.join is None or builder.nested:
        raise errors.BadRequest(
            f"{part.where} cannot be used here.",
            code=error_codes.QUERY_INVALID,
        )
    part.choice("score_mode", "none", ("none",))
    return builder.constant(builder.join(builder, kind, part))


def _values(builder: _Builder, where: str, values: Any) -> conditions.OneOf:
    if not isinstance(values, list):
        raise parts.invalid(where, values, "a list of values")
    if builder.schema.trusted:
        return conditions.OneOf([v for v in values if v is not None])
    if len(values) > limits.TERMS:
        raise parts.over_limit(f"values in {where}", limits.TERMS)
    return conditions.OneOf([_scalar(where, value) for value in values])


def _terms(builder: _Builder, where: str, body: Any) -> _Query:
    if isinstance(body, dict) and len(body) == 2 and "boost" in body:
        builder = _boosted(builder, _Part(where, body, body))
        body = {key: body[key] for key in body if key != "boost"}
    name, values = parts.single(where, body, "field")
    weighted_fields = builder.resolve(parts.field_name(where, name))
    where = f"{where}[{errors.quote(name)}]"
    return builder.where(weighted_fields, _values(builder, where, values))


def _ids(builder: _Builder, part: _Part) -> _Query:
    values = _values(builder, part.at("values"), part.required("values"))
    return builder.where(builder.resolve("_id"), values)


def _term(builder: _Builder, name: str, part: _Part) -> _Query:
    value = _scalar(part.at("value"), part.required("value"))
    weighted_fields = builder.resolve(name)
    if part.boolean("case_insensitive", False) and isinstance(value, str):
        text = patterns.escape_wildcards(part.text("value", limits.PATTERN))
        return builder.where(
            weighted_fields, conditions.Pattern("wildcard", text, True)
        )
    return builder.where(weighted_fields, conditions.OneOf([value]))


def _range(builder: _Builder, name: str, part: _Part) -> _Query:
    keys = {
        "gte" if part.boolean("include_lower", True) else "gt": "from",
        "lte" if part.boolean("include_upper", True) else "lt": "to",
    }
    bounds = {op: key for op, key in keys.items() if part.has(key)}
    bounds |= {op: op for op in ("gt", "gte", "lt", "lte") if part.has(op)}
    part.either("gt", "gte", "from")
    part.either("lt", "lte", "to")
    values = {
        op: _scalar(part.at(key), part.get(key)) for op, key in bounds.items()
    }
    between = conditions.Between(values, dates.reader(part))
    return builder.where(builder.resolve(name), between)


def _pattern(kind: str, builder: _Builder, name: str, part: _Part) -> _Query:
    text = part.text(part.either("value", "wildcard"), limits.PATTERN)
    if kind == "prefix":
        kind, text = "wildcard", patterns.escape_wildcards(text) + "*"
    elif kind == "regexp":
        part.choice("flags", "none", ("none",))
        text = patterns.regexp(part.at("value"), text)
    any_case = part.boolean("case_insensitive", False)
    pattern = conditions.Pattern(kind, text, any_case)
    return builder.where(builder.resolve(name), pattern)


def _fuzzy(builder: _Builder, name: str, part: _Part) -> _Query:
    text = part.text("value", limits.PATTERN)
    near = match_queries.fuzzy(part, text, "transpositions")
    return builder.where(builder.resolve(name), near)


def _match(kind: str, builder: _Builder, name: str, part: _Part) -> _Query:
    return match_queries.match(builder, kind, name, part)


_VALUE = ("value", "case_insensitive")
_JOIN = ("query", "score_mode", "ignore_unmapped")
_BOUNDS = ("gt", "gte", "lt", "lte", "from", "to")

KINDS: dict[str, Callable[[_Builder, str, Any], _Query]] = {
    "match_all": _Plain((), lambda b, _: b.constant(clauses.EVERYTHING)),
    "match_none": _Plain((), lambda b, _: b.constant(clauses.NOTHING)),
    **{
        kind: _OnField(keys, functools.partial(_match, kind))
        for kind, (keys, _) in match_queries.KINDS.items()
    },
    "multi_match": _Plain(match_queries.MULTI_KEYS, match_queries.multi_match),
    "query_string": _Plain(query_string.KEYS, query_string.query_string),
    "simple_query_string": _Plain(
        simple_query_string.KEYS, simple_query_string.query
    ),
    "term": _OnField(_VALUE, _term),
    "terms": _terms,
    "ids": _Plain(("values",), _ids),
    "range": _OnField(
        (*_BOUNDS, "include_lower", "include_upper", "format", "time_zone"),
        _range,
    ),
    "exists": _Plain(("field",), lambda b, part: b.exists(part.field())),
    "prefix": _OnField(_VALUE, functools.partial(_pattern, "prefix")),
    "wildcard": _OnField(
        (*_VALUE, "wildcard"), functools.partial(_pattern, "wildcard")
    ),
    "regexp": _OnField(
        (*_VALUE, "flags"), functools.partial(_pattern, "regexp")
    ),
    "fuzzy": _OnField(
        ("value", "transpositions", *match_queries.FUZZY_KEYS), _fuzzy
    ),
    "bool": _Plain((*_ROLES, "minimum_should_match"), _bool),
    "constant_score": _Plain(("filter",), _constant_score),
    "dis_max": _Plain(("queries", "tie_breaker"), _dis_max),
    "nested": _Plain(("path", *_JOIN), _nested),
    "has_child": _Plain(
        ("type", "child_type", "min_children", "max_children", *_JOIN),
        functools.partial(_join, "has_child"),
    ),
    "has_parent": _Plain(
        ("type", "parent_type", "query", "ignore_unmapped"),
        functools.partial(_join, "has_parent"),
    ),
}
