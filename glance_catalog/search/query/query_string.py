"""Query strings in Lucene's syntax, as query_string and ?q= take them."""

from collections.abc import Callable, Sequence
import dataclasses
import re
from typing import Any

from luqum import exceptions as luqum_errors
from luqum import tree

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts as request_parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import lucene_parser
from glance_catalog.search.query import match as match_queries

KEYS = (
    "query",
    "boost",
    "default_field",
    "fields",
    "default_operator",
    "minimum_should_match",
    "lenient",
    "phrase_slop",
    "analyze_wildcard",
    "allow_leading_wildcard",
)

# Quoted text and the || of date math are matched only to be passed over.
_SPELLINGS = re.compile(
    r"""\\.|"(?:\\.|[^\\"])*"|(?<![^\s(:])/(?:\\.|[^\\/])*/
    |(?<=[0-9Z])\|\|(?=(?:[-+][0-9]+|/)[yMwdhHms]\b)
    |(?P<sign>(?:(?<=[<>])|(?<=[<>]=))[-+](?=[0-9]))
    |(?P<operator>&&|\|\||(?<![^\s(])!(?=\S)|(?<!\S)[-+!](?!\S)
        |(?<![^\s(])'|(?<=[0-9]{2}[-+][0-9]{2}):|~(?![0-9]))""",
    re.VERBOSE | re.DOTALL,
)
# A URL or a path, whose slashes would make a regular expression.
_ADDRESS = re.compile(
    r"""\\.|"(?:\\.|[^\\"])*"
    |(?<![^\s(:])(?P<address>(?:[a-z][\w+]*://|/[\w.-]+/(?=\w))[^\s"\\()]+)""",
    re.VERBOSE | re.DOTALL,
)
# In a URL, the + of a time zone or of date math arrives as a space.
_LOST_PLUS = re.compile(
    r"""(T[0-9]{2}:[0-9:.]+)[ ](?=[0-9]{2}:[0-9]{2}\b)
    |([:<>=\[{]now|[0-9Z]\|\|)[ ](?=[0-9]+[yMwdhHms]\b)""",
    re.VERBOSE,
)
_RESPELLED = {"&&": " AND ", "||": " OR ", "'": r"\'", ":": r"\:", "~": "~9"}
#: The degree that stands for a bare ~, which the parser would make 0.5.
_AUTO = 9
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)
_WILD = re.compile(r"[*?]")


class _Syntax(errors.BadRequest):
    code = error_codes.QUERY_SYNTAX

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(
            f"The query string {errors.quote(text)} {reason}. "
            "Quote or escape the characters that are not meant as operators."
        )


@dataclasses.dataclass(frozen=True)
class _Context:
    """What holds at one node of a query string."""

    builder: builders.Builder
    weighted_fields: Sequence[builders.WeightedField]
    requires_all: bool
    slop: int = 0
    #: Whether a:b may also be text that someone pasted.
    forgiving: bool = False
    in_field: bool = False

    def but(self, **changes: Any) -> "_Context":
        return dataclasses.replace(self, **changes)

    def where(self, condition: conditions.Condition) -> clauses.Query:
        return self.builder.where(self.weighted_fields, condition)


def query_string(
    builder: builders.Builder, part: request_parts.Part
) -> clauses.Query:
    text = part.text("query")
    key = part.either("fields", "default_field")
    builder = builder.but(lenient=part.boolean("lenient", False))
    context = _Context(
        builder,
        builder.pool(
            match_queries.aims_of(builder, part.at(key), part.names(key))
        ),
        part.choice("default_operator", "or", ("or", "and")) == "and",
        part.integer("phrase_slop", 0, 0, limits.SLOP),
    )
    share = match_queries.minimum_should_match(part)
    if not text.strip():
        return builder.constant(clauses.NOTHING)
    root = _parse(text)
    query = _translate(context, root)
    while isinstance(root, tree.Group):
        root = _regroup(root.expr)
    if isinstance(root, tree.BaseOperation) and "should" in query["bool"]:
        query["bool"] |= share
    return _ranked(context, text, query)


def typed(builder: builders.Builder, text: str) -> clauses.Query:
    """Return the query for what someone typed or pasted into a search box."""
    if not text.strip():
        return builder.constant(clauses.EVERYTHING)
    weighted_fields = builder.pool(builder.resolve_all("*"))
    context = _Context(
        builder, weighted_fields, requires_all=True, forgiving=True
    )
    try:
        mended = _LOST_PLUS.sub(r"\1\2+", _ADDRESS.sub(_quote, text))
        query = _translate(context, _parse(mended))
    except _Syntax:
        terms = [conditions.Words(term) for term in text.split()]
        terms = [term for term in terms if term.words] or terms
        query = clauses.all_of([context.where(term) for term in terms])
    # A name finds its resource, whatever operators it seems to have.
    name = builder.where(
        builder.but(marking=False).resolve("name.raw"),
        conditions.OneOf([text]),
    )
    return _ranked(context, text, clauses.best_of([query, name]))


def _ranked(
    context: _Context, text: str, query: clauses.Query
) -> clauses.Query:
    if text.startswith("name:"):
        text = text.removeprefix("name:")
    return context.builder.favour_whole_name(
        context.weighted_fields, text, query
    )


def _quote(match: re.Match[str]) -> str:
    return f'"{match[0]}"' if match["address"] else match[0]


def _respell(match: re.Match[str]) -> str:
    if match["sign"]:
        # The parser takes no sign after < or >.
        return f"\\{match[0]}"
    if not (operator := match["operator"]):
        return match[0]
    if operator == "!" and match.string[match.end() :][:1].strip():
        return "NOT "
    # A sign that stands alone is punctuation, as in "Fedora - minimal".
    return _RESPELLED.get(operator, " ")


def _parse(text: str) -> Any:
    try:
        root = lucene_parser.parse(_SPELLINGS.sub(_respell, text))
    except (luqum_errors.ParseError, ArithmeticError, ValueError, TypeError):
        raise _Syntax(text, "is not in Lucene's syntax") from None
    return _regroup(root)


def _regroup(node: Any) -> Any:
    """Let AND bind before OR, and OR before a space.

    The parser does so too, but for signs: it takes a OR b -c for a OR (b -c).
    """
    runs: list[list[list[Any]]] = [[[]]]
    waiting = [node]
    while waiting:
        item = waiting.pop()
        if isinstance(item, tree.BaseOperation):
            for operand in reversed(item.operands):
                waiting += [operand, type(item)]
            waiting.pop()
        elif item is tree.UnknownOperation:
            runs.append([[]])
        elif item is tree.OrOperation:
            runs[-1].append([])
        elif item is not tree.AndOperation:
            runs[-1][-1].append(item)
    alternatives = [
        _joined(tree.OrOperation, [_joined(tree.AndOperation, a) for a in run])
        for run in runs
    ]
    return _joined(tree.UnknownOperation, alternatives)


def _joined(operation: Any, operands: Sequence[Any]) -> Any:
    return operation(*operands) if operands[1:] else operands[0]


def _translate(context: _Context, node: Any) -> clauses.Query:
    return _NODES[type(node)](context, node)


def _inner(context: _Context, node: Any, **changes: Any) -> clauses.Query:
    builder = context.builder.deeper().but(**changes)
    return _translate(context.but(builder=builder), node)


def _unescape(text: str) -> str:
    return _ESCAPE.sub(r"\1", text)


def _value(node: Any) -> str:
    if isinstance(node, tree.Prohibit):
        return f"-{_value(node.a)}"
    quoted = isinstance(node, tree.Phrase)
    return _unescape(node.value[1:-1] if quoted else node.value)


def term(text: str) -> conditions.Condition:
    """Return the condition for a bare term, which may have wildcards."""
    wildcards = _WILD.findall(_ESCAPE.sub("", text))
    if not wildcards:
        return conditions.Words(_unescape(text))
    if wildcards == ["*"] and _ESCAPE.sub(" ", text).endswith("*"):
        return conditions.Words(_unescape(text[:-1]), prefix=True)
    request_parts.text("A wildcard", text, limits.PATTERN)
    return conditions.Pattern("wildcard", text, any_case=True, in_words=True)


def _word(context: _Context, node: Any) -> clauses.Query:
    if node.value != "*":
        return context.where(term(node.value))
    if context.in_field:
        return context.where(conditions.Exists())
    return context.builder.constant(clauses.EVERYTHING)


def _phrase(context: _Context, node: Any) -> clauses.Query:
    return context.where(conditions.Words(_value(node), context.slop))


def _proximity(context: _Context, node: Any) -> clauses.Query:
    if node.degree > limits.SLOP:
        raise request_parts.over_limit("words of slop", limits.SLOP)
    return context.where(conditions.Words(_value(node.term), node.degree))


def _fuzzy(context: _Context, node: Any) -> clauses.Query:
    if node.degree not in (0, 1, 2, _AUTO):
        raise _Syntax(f"~{node.degree}", "must be ~, ~0, ~1 or ~2")
    edits = None if node.degree == _AUTO else int(node.degree)
    return context.where(conditions.Fuzzy(_value(node.term), edits))


def _regex(context: _Context, node: Any) -> clauses.Query:
    where = "A regular expression"
    given = request_parts.text(where, node.value[1:-1], limits.PATTERN)
    written = patterns.regexp(where, given)
    return context.where(conditions.Pattern("regexp", written, True, True))


def _range(context: _Context, node: Any) -> clauses.Query:
    if isinstance(node, tree.Range):
        ends = {
            "gte" if node.include_low else "gt": node.low,
            "lte" if node.include_high else "lt": node.high,
        }
    else:
        side = "gt" if isinstance(node, tree.From) else "lt"
        ends = {side + "e" * node.include: node.a}
    bounds = {
        op: _value(end)
        for op, end in ends.items()
        if getattr(end, "value", None) != "*"
    }
    return context.where(conditions.Between(bounds))


def _field(context: _Context, node: Any) -> clauses.Query:
    builder = context.builder
    name = request_parts.field_name("A field", _unescape(node.name))
    pasted = _pasted(node, 0)
    if context.in_field and pasted:
        # name:org/image:tag
        return context.where(conditions.Words(pasted))
    if name == "_exists_" and isinstance(node.expr, tree.Term):
        return builder.exists(
            request_parts.field_name(name, _value(node.expr))
        )
    inside = context.but(
        weighted_fields=builder.resolve_all(name), in_field=name != "*"
    )
    value = node.expr
    if isinstance(value, tree.Prohibit) and isinstance(value.a, tree.Word):
        value = tree.Word(f"-{value.a.value}")
    query = _inner(inside, value)
    slot = builder.schema.find(name)
    if context.forgiving and pasted and (slot is None or slot.is_custom):
        return clauses.best_of(
            [query, context.where(conditions.Words(pasted))]
        )
    return query


def _pasted(node: Any, depth: int) -> str | None:
    """Return a:b:c as it was written, or None if it has other operators."""
    if isinstance(node, tree.Word) and not _WILD.search(node.value):
        return _value(node)
    if isinstance(node, tree.SearchField) and depth < limits.DEPTH:
        rest = _pasted(node.expr, depth + 1)
        return rest and f"{_unescape(node.name)}:{rest}"
    return None


def _boost(context: _Context, node: Any) -> clauses.Query:
    boost = context.builder.boosted(min(float(node.force), 1e30)).boost
    return _inner(context, node.expr, boost=boost)


def _operation(context: _Context, node: Any) -> clauses.Query:
    operands = (
        node.operands if isinstance(node, tree.BaseOperation) else [node]
    )
    implicit = isinstance(node, tree.UnknownOperation)
    requires_all = isinstance(node, tree.AndOperation) or (
        implicit and context.requires_all
    )
    if implicit:
        # No resource has & among its words.
        operands = [o for o in operands if not _is_punctuation(o)] or operands
    parts: dict[str, list[clauses.Query]] = {}
    for operand in operands:
        if isinstance(operand, tree.Not | tree.Prohibit):
            role, query = "must_not", _inner(context, operand.a, marking=False)
            if isinstance(node, tree.OrOperation):
                role, query = "should", clauses.none_of([query])
        elif isinstance(operand, tree.Plus):
            role, query = "must", _inner(context, operand.a)
        else:
            role = "must" if requires_all else "should"
            query = _translate(context, operand)
        parts.setdefault(role, []).append(query)
    return {"bool": parts}


def _is_punctuation(node: Any) -> bool:
    return isinstance(node, tree.Word) and bool(
        re.fullmatch(r"[!#$%&',.;=@_|\\\u2010-\u2027]+", node.value)
    )


def _group(context: _Context, node: Any) -> clauses.Query:
    return _inner(context, _regroup(node.expr))


_NODES: dict[type, Callable[[_Context, Any], clauses.Query]] = {
    tree.Word: _word,
    tree.Phrase: _phrase,
    tree.Proximity: _proximity,
    tree.Fuzzy: _fuzzy,
    tree.Regex: _regex,
    tree.Range: _range,
    tree.From: _range,
    tree.To: _range,
    tree.SearchField: _field,
    tree.Boost: _boost,
    tree.Group: _group,
    tree.FieldGroup: _group,
    tree.AndOperation: _operation,
    tree.OrOperation: _operation,
    tree.UnknownOperation: _operation,
    tree.Plus: _operation,
    tree.Not: _operation,
    tree.Prohibit: _operation,
}
