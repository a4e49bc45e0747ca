"""Seeded random requests about the fields and values of some documents."""

from collections.abc import Callable, Iterable, Iterator
import random
from typing import Any

from glance_catalog.jsontext import Json

Probe = tuple[str, Json]

_QUERIES: tuple[Callable[[str, str], Json], ...] = (
    lambda field, text: {"term": {field: text}},
    lambda field, text: {"match": {field: text}},
    lambda field, text: {"match_phrase_prefix": {field: text[:-1]}},
    lambda field, text: {"prefix": {field: text[:3]}},
    lambda field, text: {"fuzzy": {field: text[:12] + "x"}},
    lambda field, text: {"range": {field: {"gte": text}}},
    lambda field, text: {"exists": {"field": field}},
    lambda field, text: {"multi_match": {"query": text}},
    lambda field, text: {"simple_query_string": {"query": text}},
    lambda field, text: {"bool": {"must_not": {"term": {field: text}}}},
)
_EXTRAS: tuple[Callable[[str], Json], ...] = (
    lambda field: {},
    lambda field: {"sort": [{field: "desc"}]},
    lambda field: {"_source": [field]},
    lambda field: {"highlight": {"fields": {"*": {}}}},
    lambda field: {"aggs": {"a": {"terms": {"field": field}}}},
    lambda field: {"aggs": {"a": {"cardinality": {"field": field}}}},
    lambda field: {"aggs": {"a": {"missing": {"field": field}}}},
)


def leaves(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each plain value in a document, with its dotted name."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from leaves(inner, f"{name}.{key}" if name else key)
    elif isinstance(value, list):
        for item in value:
            yield from leaves(item, name)
    else:
        yield name, value


def pruned(value: Any, keep: Callable[[str], bool], prefix: str = "") -> Any:
    """Return a document with only the fields to keep."""
    if isinstance(value, list):
        return [pruned(item, keep, prefix) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: pruned(inner, keep, f"{prefix}{key}.")
        for key, inner in value.items()
        if keep(prefix + key)
    }


def make(documents: Iterable[Json], seed: int, count: int) -> list[Probe]:
    """Return (route, body) pairs: a few for each field, and random ones."""
    values = sorted(
        {
            (name, str(value).lower() if type(value) is bool else str(value))
            for document in documents
            for name, value in leaves(document)
            if value not in (None, "")
        }
    )
    fields = sorted({name for name, _ in values})
    probes: list[Probe] = [("search", {}), ("facets", {})]
    # Chance must not decide whether a field is tried at all.
    for start in range(0, len(fields), 10):
        some = fields[start : start + 10]
        counts = {
            str(number): {"filter": {"exists": {"field": field}}}
            for number, field in enumerate(some)
        }
        probes += [("search", {"aggs": counts}), ("facets", {"fields": some})]
    chance = random.Random(seed)
    return probes + [_random(chance, values, fields) for _ in range(count)]


def _random(
    chance: random.Random, values: list[tuple[str, str]], fields: list[str]
) -> Probe:
    field, text = chance.choice(values)
    query = {"query": chance.choice(_QUERIES)(field, text)}
    search = ("search", query | chance.choice(_EXTRAS)(chance.choice(fields)))
    others: list[Probe] = [
        ("facets", query),
        ("suggest", {"q": text[: chance.randint(1, 8)]}),
        ("suggest", {"field": field, "q": text[:1]}),
    ]
    return chance.choice([search] * 5 + others)
