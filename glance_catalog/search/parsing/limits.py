"""How much one request may ask for."""

BODY_BYTES = 1024 * 1024
#: Levels of JSON in a body.
JSON_DEPTH = 80
#: Levels of queries, or of groups in a query string.
DEPTH = 20
#: Tests of one field, for each type. Engines allow 1,024; some count double.
CLAUSES = 500
#: Clauses that aggregations repeat from the filters of post_filter.
REPEATED_CLAUSES = 5000
#: Values in a terms or ids query.
TERMS = 10_000
#: Characters of text that is split into words, or parsed.
TEXT = 4096
#: Characters of a field name, prefix, wildcard, regexp or range bound.
PATTERN = 300
#: Characters of a regular expression once its repeats are written out.
REGEXP_SIZE = 1000
HIGHLIGHT_TAG = 64
#: Characters of one hit's long values in which matches are highlighted.
HIGHLIGHTED = 65_536
#: For reading a request's queries, and again for highlighting.
PROCESSOR_SECONDS = 2
SLOP = 50
BOOST = 1e9
#: from + size.
WINDOW = 10_000
SORT_KEYS = 8
#: Names or wildcards in one list of fields or types.
NAMES = 100
AGGREGATIONS = 100
AGGREGATION_DEPTH = 5
#: Each bucket repeats the aggregations directly inside it, and their names.
INNER_AGGREGATIONS = 20
AGGREGATION_NAME = 100
BUCKETS = 10_000
JOINS = 4
#: Resources that the inner query of a join may lead to.
JOINED_IDS = 65_536
FACET_OPTIONS = 1000
FACET_PROPERTIES = 250
FACET_PROPERTY_OPTIONS = 25
SUGGESTIONS = 100
#: Matches that latest folds where the index cannot group them.
FOLDED_BY_READING = 20_000


def describe() -> dict[str, int]:
    return {
        "body_bytes": BODY_BYTES,
        "depth": DEPTH,
        "clauses": CLAUSES,
        "terms": TERMS,
        "text_length": TEXT,
        "pattern_length": PATTERN,
        "window": WINDOW,
        "sort_keys": SORT_KEYS,
        "aggregations": AGGREGATIONS,
        "aggregation_depth": AGGREGATION_DEPTH,
        "buckets": BUCKETS,
        "joins": JOINS,
        "joined_ids": JOINED_IDS,
        "suggestions": SUGGESTIONS,
    }
