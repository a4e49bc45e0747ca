"""The match queries: text is split into words as documents were."""

from collections.abc import Callable, Sequence
import dataclasses
import re

from glance_catalog.resources import fields
from glance_catalog.resources import scalars
from glance_catalog.resources import words
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions

FUZZY_KEYS = ("fuzziness", "prefix_length", "max_expansions")
_WORD_KEYS = (
    "operator",
    "minimum_should_match",
    "fuzzy_transpositions",
    *FUZZY_KEYS,
)
_COMMON_KEYS = ("query", "boost", "lenient", "zero_terms_query")
#: The options of each query, and the type of multi_match that it is.
KINDS = {
    "match": ((*_COMMON_KEYS, *_WORD_KEYS), "best_fields"),
    "match_bool_prefix": ((*_COMMON_KEYS, *_WORD_KEYS), "bool_prefix"),
    "match_phrase": ((*_COMMON_KEYS, "slop"), "phrase"),
    "match_phrase_prefix": (
        (*_COMMON_KEYS, "max_expansions"),
        "phrase_prefix",
    ),
}
MULTI_KEYS = (
    *_COMMON_KEYS,
    *_WORD_KEYS,
    *("fields", "type", "slop", "tie_breaker"),
)
_TYPES = (*(kind for _, kind in KINDS.values()), "most_fields", "cross_fields")
_SHARE = re.compile(r"-?[0-9]{1,4}%?")


def minimum_should_match(part: parts.Part) -> dict[str, str]:
    key = "minimum_should_match"
    if not part.has(key):
        return {}
    if not _SHARE.fullmatch(given := part.text(key)):
        raise parts.invalid(part.at(key), given, "like 2, -1 or 75%")
    return {key: given}


def fuzzy(part: parts.Part, text: str, swaps_key: str) -> conditions.Fuzzy:
    edits = None
    if part.has("fuzziness") and part.text("fuzziness").upper() != "AUTO":
        edits = scalars.integer(part.get("fuzziness"))
        if edits not in (0, 1, 2):
            raise parts.invalid(
                part.at("fuzziness"), part.get("fuzziness"), "0, 1, 2 or AUTO"
            )
    return conditions.Fuzzy(
        text,
        edits,
        part.integer("prefix_length", 0, 0, limits.PATTERN),
        part.boolean(swaps_key, True),
    )


def aims_of(
    builder: builders.Builder, where: str, names: Sequence[str]
) -> list[builders.WeightedField]:
    """Return the slots of a list such as ["name^2", "hw_*"], or all."""
    weighted_fields = []
    for given in names or ["*"]:
        name, caret, boost = given.rpartition("^")
        weight = scalars.double(boost) if caret else 1.0
        if weight is None or not 0 <= weight <= limits.BOOST:
            raise parts.invalid(where, given, "like name or name^2")
        weighted_fields += builder.resolve_all(
            name if caret else given, weight
        )
    return weighted_fields


@dataclasses.dataclass(frozen=True)
class _Match:
    """Looks for the terms of a text one by one."""

    builder: builders.Builder
    part: parts.Part
    text: str
    #: Whether the last term may go on.
    prefix: bool

    def condition(self, term: str, last: bool) -> conditions.Condition:
        if self.prefix and last:
            return conditions.Words(term, prefix=True)
        if self.part.has("fuzziness"):
            return fuzzy(self.part, term, "fuzzy_transpositions")
        return conditions.Words(term)

    def each(
        self,
        terms: Sequence[str],
        make: Callable[[conditions.Condition], clauses.Query | None],
    ) -> clauses.Query:
        queries = [
            make(self.condition(term, at == len(terms))) or clauses.NOTHING
            for at, term in enumerate(terms, 1)
        ]
        share = minimum_should_match(self.part)
        if self.part.choice("operator", "or", ("or", "and")) == "and":
            return clauses.all_of(queries)
        if share and len(queries) > 1:
            return {"bool": {"should": queries, **share}}
        return clauses.any_of(queries)

    def within(self, weighted: builders.WeightedField) -> clauses.Query:
        terms = []
        if weighted.slot.kind in fields.WORDED:
            terms = [" ".join(term) for term in words.terms(self.text)]
        return self.each(
            terms or [self.text],
            lambda wanted: self.builder.test(weighted, wanted),
        )

    def anywhere(
        self, weighted_fields: Sequence[builders.WeightedField]
    ) -> clauses.Query:
        return self.each(
            self.text.split(),
            lambda wanted: self.builder.where(weighted_fields, wanted),
        )


def match(
    builder: builders.Builder, kind: str, name: str, part: parts.Part
) -> clauses.Query:
    """Return the query for one of KINDS on one field."""
    everything = name == "_all"
    weighted_fields = (
        builder.resolve_all(name) if everything else builder.resolve(name)
    )
    style = KINDS[kind][1]
    if everything and kind == "match":
        style = "cross_fields"
    return _search(builder, weighted_fields, style, part)


def multi_match(builder: builders.Builder, part: parts.Part) -> clauses.Query:
    weighted_fields = aims_of(builder, part.at("fields"), part.names("fields"))
    style = part.choice("type", "best_fields", _TYPES)
    if part.has("slop") and style != "phrase":
        raise parts.invalid(part.at("type"), style, "phrase to have a slop")
    return _search(builder, weighted_fields, style, part)


def _search(
    builder: builders.Builder,
    weighted_fields: Sequence[builders.WeightedField],
    style: str,
    part: parts.Part,
) -> clauses.Query:
    text = part.text("query")
    builder = builder.but(lenient=part.boolean("lenient", False))
    if_empty = part.choice("zero_terms_query", "none", ("none", "all"))
    if not text.strip():
        everything = if_empty == "all"
        return builder.constant(
            clauses.EVERYTHING if everything else clauses.NOTHING
        )
    summed = style in ("most_fields", "bool_prefix")
    tie_breaker = part.number("tie_breaker", float(summed), 0, 1)
    terms = _Match(builder, part, text, prefix=style == "bool_prefix")
    if style in ("phrase", "phrase_prefix"):
        slop = part.integer("slop", 0, 0, limits.SLOP)
        phrase = conditions.Words(text, slop, style == "phrase_prefix")
        query = builder.across(
            weighted_fields,
            lambda weighted: builder.test(weighted, phrase),
            tie_breaker,
        )
    elif style == "cross_fields":
        query = terms.anywhere(builder.pool(list(weighted_fields)))
    else:
        query = builder.across(weighted_fields, terms.within, tie_breaker)
    return builder.favour_whole_name(weighted_fields, text, query)
