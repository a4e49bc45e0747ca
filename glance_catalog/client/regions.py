"""Ask every region of a cloud at once, and merge the answers in order."""

from collections.abc import Callable, Mapping, Sequence
from concurrent import futures
import dataclasses
import functools
import heapq
import itertools
from typing import Any, Generic, TypeVar

from keystoneauth1 import exceptions

from glance_catalog.client import errors
from glance_catalog.client import filters as spelling
from glance_catalog.client import models
from glance_catalog.client import ordering
from glance_catalog.client import transport
from glance_catalog.client import v2
from glance_catalog.jsontext import Json

_T = TypeVar("_T")
_A = TypeVar("_A")

_PAGE = 500
#: Their answers are of one region, and cannot be merged.
_NOT_MERGED = (
    *("from", "offset", "size", "search_after"),
    *("aggs", "aggregations", "suggest"),
)


@dataclasses.dataclass(frozen=True)
class Merged(Generic[_T]):
    """What the regions answered."""

    #: Pairs of a region's name and an image or a hit, in order.
    items: tuple[tuple[str, _T], ...]
    #: Why each region that is left out gave no answer.
    failures: Mapping[str, str]
    #: For a search, the number of hits in the regions that answered.
    total: int | None = None
    #: For a loose search, the text that each region searched instead.
    corrected: Mapping[str, str] = dataclasses.field(default_factory=dict)


class AllRegions:
    """Lists and searches images in every region of the caller's catalog.

    ``source`` is as for ``Client``. A region is left out if it fails, or
    sends nothing for ``timeout`` seconds. If all fail, ClientError is raised.
    """

    def __init__(
        self,
        source: Any,
        *,
        interface: str | None = None,
        timeout: float | None = None,
    ) -> None:
        session, interface, names = transport.regions(
            source, interface, timeout
        )
        self.clients = {
            name: v2.Client(session, interface=interface, region_name=name)
            for name in names
        }

    def find(
        self,
        filters: spelling.Filters = (),
        *,
        sort: str | None = None,
        limit: int | None = None,
    ) -> Merged[Json]:
        """Return the images that match every listing filter."""
        pairs = spelling.pairs(filters)
        found, failures = self._ask(
            lambda client: list(client.find(pairs, sort=sort, limit=limit))
        )
        compare = functools.partial(ordering.compare_images, sort)
        return Merged(_merge(found, compare, limit), failures)

    def search(
        self, text: str | None = None, *, limit: int | None = 10, **keys: Any
    ) -> Merged[models.Hit]:
        """Return the best hits of all regions; every hit if limit is None."""
        for key in _NOT_MERGED:
            if keys.get(key) is not None:
                raise errors.ClientError(
                    f"'{key}' cannot be used in a search of all regions."
                )
        found, failures = self._ask(
            lambda client: _pages(client, text, limit, keys)
        )
        if any(each.total and not each.corrected for each in found.values()):
            # A near word is searched only if there are no better hits.
            found = {
                r: each for r, each in found.items() if not each.corrected
            }
        compare = functools.partial(ordering.compare_hits, keys.get("sort"))
        return Merged(
            _merge(
                {r: each.hits for r, each in found.items()}, compare, limit
            ),
            failures,
            sum(each.total for each in found.values()),
            {r: each.corrected for r, each in found.items() if each.corrected},
        )

    def _ask(
        self, work: Callable[[v2.Client], _A]
    ) -> tuple[dict[str, _A], dict[str, str]]:
        answers, failures = {}, {}
        with futures.ThreadPoolExecutor(len(self.clients)) as pool:
            asked = {r: pool.submit(work, c) for r, c in self.clients.items()}
        for region, future in asked.items():
            try:
                answers[region] = future.result()
            except (errors.ClientError, exceptions.ClientException) as error:
                failures[region] = str(error)
        if not answers:
            raise errors.ClientError(_nobody_answered(failures))
        return answers, failures


def _nobody_answered(failures: Mapping[str, str]) -> str:
    regions: dict[str, list[str]] = {}
    for region, reason in failures.items():
        regions.setdefault(reason, []).append(region)
    reasons = (f"{', '.join(names)}: {why}" for why, names in regions.items())
    return f"No region answered. {' '.join(reasons)}"


def _pages(
    client: v2.Client, text: str | None, limit: int | None, keys: Json
) -> models.Results:
    """Return a region's first hits as one page."""
    size = _PAGE if limit is None else min(limit, _PAGE)
    page = first = client.search(text, limit=size, **keys)
    hits = list(first.hits)
    while len(page.hits) == _PAGE and (limit is None or len(hits) < limit):
        after = list(hits[-1].sort)
        page = client.search(text, limit=size, search_after=after, **keys)
        hits += page.hits
    return dataclasses.replace(first, hits=tuple(hits))


def _merge(
    found: Mapping[str, Sequence[_T]],
    compare: Callable[[_T, _T], int],
    limit: int | None,
) -> tuple[tuple[str, _T], ...]:
    key = functools.cmp_to_key(compare)
    merged = heapq.merge(
        *([(region, item) for item in found[region]] for region in found),
        key=lambda pair: key(pair[1]),
    )
    return tuple(itertools.islice(merged, limit))
