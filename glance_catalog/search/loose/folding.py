"""Fold the builds of each image into the best one that a search finds.

The families with several matches are looked up first, and the search then
leaves out all but their best builds. So the engine itself counts, sorts and
pages the rows, and only what the caller may see is ever folded.
"""

import abc
import collections
from collections.abc import Iterator
import dataclasses
import re
from typing import Any

from glance_catalog.engine import stamps
from glance_catalog.jsontext import Json
from glance_catalog.resources import image_builds
from glance_catalog.resources import image_names
from glance_catalog.resources import scalars
from glance_catalog.search import access
from glance_catalog.search.hits import sorting
from glance_catalog.search.loose import order
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import clauses

_FAMILY = image_builds.FAMILY
_PAGE = 10_000
#: More than any shard has families, so that each gives all of its own.
_EVERY = 10**8


def read_key(part: parts.Part, name: str) -> int | None:
    """Return the family that a request names by a hit's builds.key."""
    if not part.has(name):
        return None
    key = part.get(name)
    if not (isinstance(key, str) and re.fullmatch("b[0-7][0-9a-f]{15}", key)):
        raise parts.invalid(name, key, "the key in the builds of a hit")
    return int(key[1:], 16)


@dataclasses.dataclass(frozen=True)
class Matches:
    """The images that a search finds before they are folded."""

    reader: access.IndexReader
    query: clauses.Query
    min_score: float

    def search(self, *filters: clauses.Query, **keys: Any) -> Json:
        if self.min_score:
            keys["min_score"] = self.min_score
        query = clauses.filtered(self.query, filters)
        [answer] = access.run(
            [self.reader.search(query, track_total_hits=False, **keys)]
        )
        return answer


class Families(abc.ABC):
    """The families of one search's matches."""

    #: What describe() needs of each hit.
    docvalue_fields: tuple[str, ...] = ()

    @abc.abstractmethod
    def best_builds(self) -> clauses.Query:
        """Return the filter that keeps one build of each family."""

    @abc.abstractmethod
    def builds_of(self, family: int) -> clauses.Query:
        """Return the filter that keeps the builds of one family."""

    @abc.abstractmethod
    def _of_hit(self, hit: Json) -> tuple[int, int]:
        """Return the family of a hit, and the number of its builds."""

    def describe(self, hit: Json) -> Json:
        family, count = self._of_hit(hit)
        return {"count": count, "key": f"b{family:016x}"}


def families(matches: Matches, only: int | None = None) -> Families:
    """Look up the families: all of them, or only one."""
    within = matches.reader.schema
    # The stored family would tell of an architecture that is protected.
    if order.is_derived(within) and all(
        map(within.view.may_read, image_builds.ARCHITECTURES)
    ):
        stored = _Stored(matches, only)
        if stored.is_complete:
            return stored
    return _Computed(matches)


class _Stored(Families):
    """Has the engine group the matches by the family in their documents."""

    docvalue_fields = (_FAMILY,)

    def __init__(self, matches: Matches, only: int | None) -> None:
        self._matches = matches
        self._counts: dict[int, int] = {}
        self._best: list[int] = []
        #: False if a worker of release 1.0 has written one of the matches.
        self.is_complete = True
        for bucket in self._buckets(only):
            highest = bucket["highest"]["value"]
            trusted = bucket["trusted"]["highest"]["value"]
            rank = image_builds.best(
                int(highest), None if trusted is None else int(trusted)
            )
            self._counts[bucket["key"]] = bucket["doc_count"]
            self._best.append(image_builds.build(bucket["key"], rank))

    def _buckets(self, only: int | None) -> Iterator[Json]:
        highest = {"highest": {"max": {"field": image_builds.RANK}}}
        trusted = order.trusted(self._matches.reader.schema)
        terms = {
            "field": _FAMILY,
            "order": {"_key": "asc"},
            "size": _PAGE,
            "shard_size": _EVERY,
            "min_doc_count": 2,
            "shard_min_doc_count": 2,
        }
        aggs: Json = {"unknown": {"missing": {"field": _FAMILY}}}
        if only is None:
            inner = highest | {"trusted": {"filter": trusted, "aggs": highest}}
            aggs["families"] = {"terms": terms, "aggs": inner}
        later: list[clauses.Query] = []
        while True:
            answer = self._matches.search(*later, aggs=aggs)
            found = answer["aggregations"]
            self.is_complete &= not found["unknown"]["doc_count"]
            if only is not None or not self.is_complete:
                return
            # On several shards, two builds may each be alone on theirs.
            if answer["_shards"]["total"] > 1 and terms.pop(
                "shard_min_doc_count", None
            ):
                continue
            yield from (buckets := found["families"]["buckets"])
            if len(buckets) < _PAGE:
                return
            later = [{"range": {_FAMILY: {"gt": buckets[-1]["key"]}}}]

    def best_builds(self) -> clauses.Query:
        folded = clauses.any_of(access.among(_FAMILY, self._counts))
        best = access.among(image_builds.BUILD, self._best)
        return clauses.any_of([clauses.none_of([folded]), *best])

    def builds_of(self, family: int) -> clauses.Query:
        return {"term": {_FAMILY: family}}

    def _of_hit(self, hit: Json) -> tuple[int, int]:
        [family] = hit.get("fields", {}).get(_FAMILY, [0])
        return family, self._counts.get(family, 1)


@dataclasses.dataclass(frozen=True)
class _Build:
    id: str
    rank: int
    is_trusted: bool


class _Computed(Families):
    """Reads the newest matches, as the caller may see them, to group them."""

    _FIELDS = ("created_at", "name", "owner", "status", "visibility")

    def __init__(self, matches: Matches) -> None:
        within = matches.reader.schema
        project = within.view.context.project_id
        self._builds: dict[int, list[_Build]] = collections.defaultdict(list)
        self._family: dict[str, int] = {}
        for image_id, values in self._read(matches):
            created, *rest = values
            text, owner, status, visibility, *kinds = map(scalars.text, rest)
            if not within.view.may_see("owner"):
                # Images of unknown owners must not displace one another.
                owner = image_id
            name = image_names.Name(text or "")
            family = image_builds.family(image_id, name, owner, kinds)
            rank = image_builds.rank(image_id, name, status, created or 0)
            trusted = visibility != "community" or owner == project
            self._builds[family].append(_Build(image_id, rank, trusted))
            self._family[image_id] = family

    def _read(self, matches: Matches) -> Iterator[tuple[str, list[Any]]]:
        within = matches.reader.schema
        # Sort values reach a property under its guard, and are cheap to get.
        names = [
            *self._FIELDS,
            *(f"properties.{name}" for name in image_builds.ARCHITECTURES),
        ]
        hit_order = sorting.HitOrder(
            [sorting.Key(name, descending=True) for name in names], [within]
        )
        page: Json = {"size": _PAGE, "stored_fields": "_none_"}
        page["sort"] = hit_order.request(within)
        for _ in range(limits.FOLDED_BY_READING // _PAGE):
            hits = matches.search(**page)["hits"]["hits"]
            for hit in hits:
                yield hit["sort"][-1], hit_order.values("", hit["sort"])[:-1]
            if len(hits) < _PAGE:
                return
            page["search_after"] = hits[-1]["sort"]

    def best_builds(self) -> clauses.Query:
        others = []
        for builds in self._builds.values():
            rank = image_builds.best(
                max(each.rank for each in builds),
                max((b.rank for b in builds if b.is_trusted), default=None),
            )
            others += [each.id for each in builds if each.rank != rank]
        return clauses.none_of(access.among(stamps.ID, others))

    def builds_of(self, family: int) -> clauses.Query:
        ids = [each.id for each in self._builds.get(family, ())]
        return clauses.any_of(access.among(stamps.ID, ids))

    def _of_hit(self, hit: Json) -> tuple[int, int]:
        family = self._family.get(hit["sort"][-1], 0)
        return family, len(self._builds.get(family, ())) or 1
