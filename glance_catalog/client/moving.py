"""Fills and drains a store: plans for each image, and carries that out."""

from collections.abc import Callable, Iterable
import dataclasses
import functools
import threading
import time

from keystoneauth1 import exceptions

from glance_catalog import error_codes
from glance_catalog.client import batches
from glance_catalog.client import copies
from glance_catalog.client import errors
from glance_catalog.client import filters as spelling
from glance_catalog.client import store_models
from glance_catalog.client import transport

Outcome = store_models.ImageOutcome
Report = store_models.StoreReport
Share = Callable[[float], None]

_NOT_FILTERS = ("limit", "marker", "sort", "sort_key", "sort_dir")
_NOWHERE = (
    "No other store has a whole copy, and the default store cannot take one. "
    "Name a store to move it to."
)


@dataclasses.dataclass(frozen=True)
class Stores:
    """The stores of the API node."""

    enabled: frozenset[str]
    writable: frozenset[str]
    default: str | None

    def require(self, store: str, *, to_write: bool) -> None:
        if store not in self.enabled:
            raise errors.ClientError(
                f"There is no store '{store}'. The stores are: "
                f"{', '.join(sorted(self.enabled))}."
            )
        if to_write and store not in self.writable:
            raise errors.ClientError(f"The store '{store}' is read-only.")

    def spare_for(self, image: copies.Image) -> str | None:
        """Return the default store, if it can take a copy of the image."""
        can = self.default in self.writable.difference(image.stores)
        return self.default if can else None


def _planned(
    image: copies.Image,
    result: str,
    target: str | None = None,
    reason: str | None = None,
) -> Outcome:
    size = image.size or 0
    return Outcome(image.id, image.name, size, result, target, reason)


def plan_drain(
    image: copies.Image, store: str, to: str | None, stores: Stores
) -> Outcome:
    """Decide from the image's record alone what a drain does with it."""
    target = to or stores.default
    # A copy into the target is what an interrupted drain leaves behind.
    coming = set(image.importing_to)
    if store in coming or coming - {target} or image.status == "importing":
        return _planned(image, "stay", reason=copies.BEING_IMPORTED)
    if image.status != "active":
        return _planned(image, "stay", reason=f"The image is {image.status}.")
    enough = {to} if to else stores.writable - {store}
    if enough.intersection(image.stores) and not coming:
        return _planned(image, "remove")
    if to or coming or stores.spare_for(image):
        return _planned(image, "move", target)
    return _planned(image, "stay", reason=_NOWHERE)


def _guarded(work: batches.Work, image: Outcome, share: Share) -> Outcome:
    try:
        return work(image, share)
    except copies.Deleted:
        return dataclasses.replace(image, result="deleted", target=None)
    except (errors.Refused, copies.Failed) as error:
        return dataclasses.replace(
            image, result="failed", reason=error.message
        )
    except (errors.ClientError, exceptions.ClientException) as error:
        return dataclasses.replace(image, result="failed", reason=str(error))


class Run:
    """One fill or one drain of the store."""

    def __init__(
        self,
        service: transport.Service,
        store: str,
        filters: spelling.Filters,
        parallel: int,
        on_progress: batches.OnProgress | None,
    ) -> None:
        batches.check_parallel(parallel)
        self._copies = copies.Copies(service)
        self._store = store
        self._filters = copies.everywhere(spelling.pairs(filters))
        for field, _ in self._filters:
            if field in _NOT_FILTERS:
                raise errors.ClientError(f"'{field}' is not a filter.")
        self._parallel = parallel
        self._on_progress = on_progress
        self._labels: set[str] = set()
        listed = service.call("GET", "/v2/info/stores")["stores"]
        self._stores = Stores(
            frozenset(one["id"] for one in listed),
            frozenset(one["id"] for one in listed if not one.get("read-only")),
            next((one["id"] for one in listed if one.get("default")), None),
        )

    def _list(self, *more: tuple[str, str]) -> Iterable[copies.Image]:
        for image in self._copies.images([*self._filters, *more]):
            self._labels.update(image.stores)
            yield image

    def _report(self, images: Iterable[Outcome]) -> Report:
        unknown = self._labels - self._stores.enabled
        return Report(tuple(images), tuple(sorted(unknown)))

    def _carry_out(
        self,
        plan: Report,
        work: batches.Work,
        interval: float | None = None,
        stop: threading.Event | None = None,
    ) -> Report:
        guarded = functools.partial(_guarded, work)
        batch = batches.Batch(guarded, self._parallel, self._on_progress)
        batch.add(plan.images)
        listed_at = time.monotonic()
        try:
            while batch.is_busy or interval is not None:
                if stop is not None and stop.is_set():
                    break
                batch.step()
                since = time.monotonic() - listed_at
                if interval is not None and since >= interval:
                    batch.add(self._newcomers())
                    listed_at = time.monotonic()
        finally:
            self._copies.stopped.set()
        # In the plan's order; an image that was not reached keeps its plan.
        planned = {image.id: image for image in plan.images}
        return self._report((planned | batch.outcomes).values())

    def plan_fill(self) -> Report:
        self._stores.require(self._store, to_write=True)
        lacking = ("stores", f"n{spelling.one_of([self._store])}")
        return self._report(
            [
                _planned(image, "copy", self._store)
                for image in self._list(("status", "active"), lacking)
            ]
        )

    def fill(
        self,
        plan: Report,
        interval: float | None,
        stop: threading.Event | None,
    ) -> Report:
        """Given an interval, also copy the images that arrive later."""
        return self._carry_out(plan, self._copy, interval, stop)

    def _newcomers(self) -> Iterable[Outcome]:
        try:
            return self.plan_fill().images
        except (errors.Refused, exceptions.ClientException) as error:
            is_passing = isinstance(error, errors.Refused) and (
                error.status >= 500 or error.code == error_codes.MARKER_INVALID
            )
            if is_passing or copies.is_outage(error):
                return ()
            raise

    def _copy(self, image: Outcome, share: Share) -> Outcome:
        size = image.size or 1
        self._copies.copy(
            image.id, size, self._store, lambda n: share(n / size)
        )
        return dataclasses.replace(image, result="copied")

    def plan_drain(self, to: str | None) -> Report:
        store = self._store
        self._stores.require(store, to_write=False)
        if to is not None:
            self._stores.require(to, to_write=True)
        if to == store:
            raise errors.ClientError(
                f"The store '{store}' cannot be drained into itself."
            )
        return self._report(
            [
                plan_drain(image, store, to, self._stores)
                for image in self._list()
                if store in image.stores or store in image.importing_to
            ]
        )

    def drain(self, plan: Report, to: str | None) -> Report:
        return self._carry_out(plan, functools.partial(self._take_out, to))

    def _take_out(
        self, to: str | None, image: Outcome, share: Share
    ) -> Outcome:
        size = image.size or 1
        if image.result == "stay":
            # The plan may be hours old.
            now = self._copies.image(image.id)
            image = plan_drain(now, self._store, to, self._stores)
        if image.result == "stay":
            raise copies.Failed(image.reason or "")
        target = image.target
        if target is None:
            try:
                self._copies.remove(
                    image.id, self._store, to, lambda n: share(n / size)
                )
                return dataclasses.replace(image, result="removed")
            except (errors.Refused, copies.Failed) as error:
                if error.code != error_codes.REMOVAL_NO_WHOLE_COPY:
                    raise
                now = self._copies.image(image.id)
                target = to or self._stores.spare_for(now)
                if target is None or target in now.stores:
                    raise
        self._copies.copy(
            image.id, size, target, lambda n: share(n / size / 2)
        )
        self._copies.remove(
            image.id, self._store, target, lambda n: share((1 + n / size) / 2)
        )
        return dataclasses.replace(image, result="moved", target=target)
