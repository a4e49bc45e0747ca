"""simple_query_string: a syntax in which nothing is an error."""

from collections.abc import Iterator, Sequence
import re

from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import match as match_queries

KEYS = (
    "query",
    "boost",
    "fields",
    "default_operator",
    "minimum_should_match",
    "lenient",
    "analyze_wildcard",
)

_TOKEN = re.compile(
    r"""(?P<operator>[-+|()])
    |(?:"(?P<phrase>(?:\\.|[^\\"])*)"
       |(?P<term>(?:\\.|[^\s\\+|()"~*]|\*(?=[^\s+|()"~]))+)(?P<prefix>\*)?)
     (?P<near>~[0-9]{0,4})?""",
    re.VERBOSE | re.DOTALL,
)


def query(builder: builders.Builder, part: parts.Part) -> clauses.Query:
    text = part.text("query")
    builder = builder.but(lenient=part.boolean("lenient", False))
    weighted_fields = match_queries.aims_of(
        builder, part.at("fields"), part.names("fields")
    )
    weighted_fields = builder.pool(weighted_fields)
    default = part.choice("default_operator", "or", ("or", "and"))
    share = match_queries.minimum_should_match(part)
    if text.strip() == "*":
        return builder.constant(clauses.EVERYTHING)
    role = "must" if default == "and" else "should"
    found = _group(
        builder, weighted_fields, _TOKEN.finditer(text), role, top=True
    )
    if found is None:
        return builder.constant(clauses.NOTHING)
    if "should" in found.get("bool", ()):
        found["bool"] |= share
    return builder.favour_whole_name(weighted_fields, text, found)


def _group(
    builder: builders.Builder,
    weighted_fields: Sequence[builders.WeightedField],
    tokens: Iterator[re.Match[str]],
    default: str,
    top: bool = False,
) -> clauses.Query | None:
    """Combine from left to right, as Lucene does, up to a closing bracket."""
    found: list[clauses.Query] = []
    joined_by, role, negated = default, default, False
    levels = builder
    for token in tokens:
        operator = token["operator"]
        if operator == ")" and not top:
            break
        if operator and operator != "(":
            negated ^= operator == "-"
            role = {"+": "must", "|": "should"}.get(operator, role)
            continue
        inner = levels.but(marking=builder.marking and not negated)
        operand = (
            _group(inner.deeper(), weighted_fields, tokens, default)
            if operator
            else inner.where(weighted_fields, _condition(token))
        )
        if operand is not None:
            if len(found) > 1 and role != joined_by:
                found, levels = [{"bool": {joined_by: found}}], levels.deeper()
            found.append(clauses.none_of([operand]) if negated else operand)
            joined_by = role
        role, negated = default, False
    return {"bool": {joined_by: found}} if found else None


def _condition(token: re.Match[str]) -> conditions.Condition:
    text = re.sub(
        r"\\(.)", r"\1", token["term"] or token["phrase"], flags=re.S
    )
    degree = int(token["near"][1:]) if (token["near"] or "")[1:] else None
    if not token["term"]:
        return conditions.Words(text, min(degree or 0, limits.SLOP))
    if token["near"]:
        return conditions.Fuzzy(text, degree and min(degree, 2))
    return conditions.Words(text, prefix=bool(token["prefix"]))
