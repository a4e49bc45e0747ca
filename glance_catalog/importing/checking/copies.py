"""Checks each copy of each image, one at a time."""

import collections
from collections.abc import Callable, Collection, Iterator
import dataclasses
import time
from typing import Any

from glance_catalog.host.images import records
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import labels
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import readers
from glance_catalog.host.stores import verification
from glance_catalog.importing import supervision
from glance_catalog.importing.checking import findings
from glance_catalog.importing.checking import repair

# Glance deletes data before its location, so a fault is looked at again after
# this many seconds.
SETTLING_TIME = 2.0
# For how long a place that is down is passed over.
_DOWN_TIME = 60.0

_State = verification.State
_PASSING = _State.WHOLE, _State.UNHASHED, _State.RIGHT_SIZE


@dataclasses.dataclass(frozen=True)
class Options:
    # None for all stores, and for the copies that are in none.
    stores: Collection[str] | None
    deep: bool
    repair: bool
    limit: verification.RateLimit | None


@dataclasses.dataclass(frozen=True)
class _Suspect:
    image_id: str
    at: image_updates.Location
    store: str | None
    due_at: float


class Check:
    def __init__(self, options: Options, context: Any) -> None:
        self._options = options
        self._context = context
        self._idle: dict[str, readers.StoreReader] = {}
        self._renamed: dict[tuple[str, str], str | None] = {}
        self._down_until: dict[tuple[str | None, str], float] = {}
        self._suspects: collections.deque[_Suspect] = collections.deque()
        self._tokenless: set[str | None] = set()
        self.tallies: dict[str | None, findings.Tally] = (
            collections.defaultdict(findings.Tally)
        )

    def run(
        self, advance: Callable[[int], object]
    ) -> Iterator[findings.Finding]:
        """``advance`` counts the images."""
        for image in records.scan():
            if image.status in repair.WITH_DATA:
                yield from self._check_image(image)
            advance(1)
            while self._suspects and (
                self._suspects[0].due_at <= time.monotonic()
            ):
                yield from self._confirm(self._suspects.popleft())
        for suspect in self._suspects:
            time.sleep(max(suspect.due_at - time.monotonic(), 0))
            yield from self._confirm(suspect)

    def _is_chosen(self, store: str | None) -> bool:
        return self._options.stores is None or store in self._options.stores

    def _check_image(
        self, image: records.ImageRecord
    ) -> Iterator[findings.Finding]:
        if not image.locations and self._is_chosen(None):
            reason = f"The image is {image.status}, but has no location."
            yield findings.Finding(
                findings.MISSING, None, image.id, None, reason
            )
        expected = verification.Expected.of(dataclasses.asdict(image))
        for url, metadata in image.locations:
            try:
                at = image_updates.Location(
                    image_updates.unseal(url), metadata
                )
            except (ValueError, TypeError):
                yield from self._sealed(image.id, metadata.get("store"))
                continue
            if self._is_chosen(store := self._store_of(at)):
                yield from self._check_copy(image.id, at, store, expected)

    def _sealed(self, image_id: str, label: Any) -> Iterator[findings.Finding]:
        store = label if isinstance(label, str) else None
        if self._is_chosen(store):
            self.tallies[store].copies += 1
            reason = "The location cannot be decrypted."
            yield findings.Finding(
                findings.UNKNOWN, store, image_id, None, reason
            )

    def _store_of(self, at: image_updates.Location) -> str | None:
        """Ask once for all the copies with one label in one place."""
        key = labels.group_of(at)
        if key not in self._renamed:
            try:
                store = supervision.call(
                    lambda _: locations.store_of(at, self._context)
                )
            except supervision.Stalled:
                store = None
            self._renamed[key] = store or locations.label_of(at) or None
        return self._renamed[key]

    def _verify(
        self,
        at: image_updates.Location,
        store: str | None,
        expected: verification.Expected,
    ) -> verification.Verdict:
        return verification.verify(
            dataclasses.replace(at, metadata={"store": store}),
            expected,
            self._context,
            deep=self._options.deep,
            limit=self._options.limit,
            idle=self._idle,
        )

    def _check_copy(
        self,
        image_id: str,
        at: image_updates.Location,
        store: str | None,
        expected: verification.Expected,
    ) -> Iterator[findings.Finding]:
        self.tallies[store].copies += 1
        if self._is_passed_over(at, store):
            self.tallies[store].unchecked += 1
            return
        verdict = self._verify(at, store, expected)
        if verdict.state in (*_PASSING, _State.DOWN):
            yield from self._record(image_id, at, store, verdict)
        elif (
            verdict.store
            and readers.open_reader(verdict.store, self._context).lacks_token
        ):
            self.tallies[store].unchecked += 1
            self._tokenless.add(store)
            reason = "The store can be read only with a user's token."
            yield findings.Finding(findings.UNKNOWN, store, None, None, reason)
        else:
            due_at = time.monotonic() + SETTLING_TIME
            self._suspects.append(_Suspect(image_id, at, store, due_at))

    def _is_passed_over(
        self, at: image_updates.Location, store: str | None
    ) -> bool:
        until = self._down_until.get((store, locations.place_of(at.url)), 0.0)
        return store in self._tokenless or time.monotonic() < until

    def _confirm(self, suspect: _Suspect) -> Iterator[findings.Finding]:
        image_id, store = suspect.image_id, suspect.store
        if self._is_passed_over(suspect.at, store):
            self.tallies[store].unchecked += 1
            return
        try:
            image = image_updates.read(image_id)
        except (ValueError, TypeError):
            reason = "A location of the image cannot be decrypted."
            url = store_base.address(suspect.at.url)
            yield findings.Finding(
                findings.UNKNOWN, store, image_id, url, reason
            )
            return
        if at := repair.find(image, suspect.at):
            expected = verification.Expected.of(image.columns)
            verdict = self._verify(at, store, expected)
            # It may have been removed while it was read.
            if repair.find(image_updates.read(image_id), at):
                yield from self._record(image_id, at, store, verdict)
                return
        self.tallies[store].copies -= 1

    def _record(
        self,
        image_id: str,
        at: image_updates.Location,
        store: str | None,
        verdict: verification.Verdict,
    ) -> Iterator[findings.Finding]:
        tally, place = self.tallies[store], locations.place_of(at.url)
        kind, reason = verdict.state.value, verdict.reason
        if verdict.state in _PASSING:
            tally.good += 1
            tally.unhashed += verdict.state is _State.UNHASHED
        elif verdict.state is _State.DOWN:
            tally.unchecked += 1
            is_news = (store, place) not in self._down_until
            self._down_until[store, place] = time.monotonic() + _DOWN_TIME
            if is_news:
                yield findings.Finding(kind, store, None, place, reason)
        else:
            url = store_base.address(at.url)
            found = findings.Finding(kind, store, image_id, url, reason)
            if self._options.repair and verdict.is_bad and verdict.store:
                repaired, how = repair.attempt(
                    image_id, at, verdict.store, self._options.limit
                )
                tally.good += repaired
                found = dataclasses.replace(
                    found, repaired=repaired, repair=how
                )
            yield found
