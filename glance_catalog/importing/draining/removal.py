"""Takes an image's copy out of a store, once another has been read whole.

The location goes first, in a transaction that finds the other copy still
listed. So of two removals that rely on each other's copy, one is refused. The
data goes second, under a claim, which any worker settles if this one dies.
"""

from collections.abc import Callable
from concurrent import futures
import dataclasses
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import imports
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.host.stores import removing
from glance_catalog.importing import claims
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import sharing
from glance_catalog.importing import state
from glance_catalog.importing import whereabouts
from glance_catalog.importing.draining import proof
from glance_catalog.importing.draining import turns

LOG = logging.getLogger(__name__)

_TICK = 1.0
_TRIES = 5


def _being_imported() -> errors.Conflict:
    return errors.Conflict(
        "The image is being imported or repaired.",
        code=error_codes.IMPORT_IN_PROGRESS,
    )


def require_idle(image: image_updates.Snapshot) -> None:
    if image.deleted:
        raise errors.NotFound(
            "The image was deleted.", code=error_codes.IMAGE_NOT_FOUND
        )
    if image.lock:
        raise _being_imported()
    if image.status != "active":
        raise errors.Conflict(
            f"The image is {image.status}, not active.",
            code=error_codes.REMOVAL_WRONG_STATUS,
        )


def _end_reviews(image_id: str, store: str) -> None:
    """An import's review would take the removal for an accident."""
    # A review that begins or ends just now changes its row too.
    if not any(_try_to_end_reviews(image_id, store) for _ in range(_TRIES)):
        raise turns.busy()


def _try_to_end_reviews(image_id: str, store: str) -> bool:
    for row in imports.of_image(image_id):
        if row.phase != imports.FINISHED:
            raise turns.busy()
        stores = state.Job.load(row.document).stores
        if any(each.id == store and each.url for each in stores):
            lease = import_lease.Lease.seize(row)
            if lease is None:
                return False
            for each in lease.job.stores:
                if each.id == store:
                    each.url = None
            lease.release(review_in=_TICK)
    return True


@dataclasses.dataclass(frozen=True)
class Work:
    image_id: str
    store: str
    # The store whose copy must be the whole one, if it matters.
    keep: str | None
    # Names the claim, and the deletes in the log.
    task_id: str
    context: Any
    # Gets the bytes read each second, and raises if the work must stop.
    progress: Callable[[int], None]

    def run(self) -> str | None:
        """Return the store whose copy was read, or raise a CatalogError."""
        kept = None
        image = image_updates.read(self.image_id)
        # Newest first, or a claim would take a newer one for this, rewritten.
        for leaving in proof.copies_in(image, self.store)[::-1]:
            kept = self._remove(image, leaving).metadata["store"]
        return kept

    def _remove(
        self, image: image_updates.Snapshot, leaving: image_updates.Location
    ) -> image_updates.Location:
        reader = proof.Reader(image, self.context, self.progress)
        candidates = proof.others(image, self.store, self.keep)
        owns_data = store_registry.writable_by_id()[self.store]
        if owns_data:
            reader.require_up(leaving)
            reader.require_own_data(leaving)
        try:
            whole = reader.whole_copy(candidates, leaving)
        except errors.Conflict:
            require_idle(image_updates.read(self.image_id))
            raise
        # The read may have taken an hour.
        before = reader.require_up(leaving) if owns_data else None
        with turns.take(self.image_id):
            claim = self._claim(leaving)
            try:
                self._drop(reader, leaving, whole)
            except errors.CatalogError:
                imports.remove_claim(claim)
                raise
        if owns_data and not sharing.is_used_by_another(
            self.image_id, self.store, leaving.url
        ):
            self._delete(
                claim, leaving, lambda: reader.may_be_harmed(leaving, before)
            )
        imports.remove_claim(claim)
        LOG.info(
            "Removed image %s from store %s; its copy in store %s is whole",
            self.image_id,
            self.store,
            whole.metadata["store"],
        )
        return whole

    def _claim(self, leaving: image_updates.Location) -> imports.Claim:
        claim = dataclasses.replace(
            claims.new(self.image_id, self.store, self.task_id),
            url=image_updates.seal(leaving.url),
            due_at=time.time() + import_lease.duration(),
        )
        if not imports.add_claim(claim):
            raise turns.busy()
        return claim

    def _drop(
        self,
        reader: proof.Reader,
        leaving: image_updates.Location,
        whole: image_updates.Location,
    ) -> None:
        # A PATCH can put back the location of a copy that is being deleted.
        # Then it has a claim, or else its data is gone by now.
        claimed = whole.metadata["store"] in imports.claims_of(self.image_id)
        is_there = not claimed and reader.finds(whole)

        def decide(image: image_updates.Snapshot) -> image_updates.Change:
            require_idle(image)
            listed = whole in image.locations and leaving in image.locations
            known = all(at in reader.image.locations for at in image.locations)
            if not (is_there and listed and known):
                raise turns.busy()
            return image_updates.Change(dropped=[leaving])

        decide(image_updates.read(self.image_id))
        _end_reviews(self.image_id, self.store)
        publishing.amend(self.image_id, decide)

    def _delete(
        self,
        claim: imports.Claim,
        leaving: image_updates.Location,
        may_be_harmed: Callable[[], bool],
    ) -> None:
        try:
            self._delete_in_time(claim, leaving)
        except errors.CatalogError:
            raise
        except Exception as error:
            LOG.warning(
                "Could not delete image %s from store %s: %r",
                self.image_id,
                self.store,
                error,
            )
            reason = removing.refusal(error)
            # Ceph and Swift delete in steps, and can refuse a later one.
            if (
                reason
                and not may_be_harmed()
                and self._put_back(claim, leaving)
            ):
                raise errors.Conflict(
                    reason, code=error_codes.REMOVAL_REFUSED
                ) from None
            # After a pause, recovery may have ended the claim before its time.
            imports.add_claim(claim)
            # The delete may still land, so the copy must not count again.
            raise errors.Conflict(
                "The image no longer has the copy, but the store did not "
                "confirm the delete of its data. That will be tried again.",
                code=error_codes.REMOVAL_DATA_LEFT,
            ) from None

    def _delete_in_time(
        self, claim: imports.Claim, leaving: image_updates.Location
    ) -> None:
        limit = conf.CONF.catalog.import_stall_timeout
        deadline = time.monotonic() + limit

        def guard() -> None:
            nonlocal deadline
            if time.monotonic() > deadline or not _renew(claim):
                raise claims.Deferred("the claim has passed to another")
            image = image_updates.read(self.image_id)
            if whereabouts.is_named(image, self.store, leaving.url):
                imports.remove_claim(claim)
                raise turns.busy()
            deadline = time.monotonic() + limit

        def delete() -> None:
            store_registry.open_writer(
                self.store, self.image_id, self.task_id, self.context
            ).remove(leaving.url, guard)

        deleting = background.spawn(delete)
        while futures.wait([deleting], _TICK).not_done:
            if time.monotonic() > deadline:
                raise TimeoutError(f"no answer for {limit} seconds")
            _renew(claim)
            self.progress(0)
        deleting.result()

    def _put_back(
        self, claim: imports.Claim, leaving: image_updates.Location
    ) -> bool:
        def decide(image: image_updates.Snapshot) -> image_updates.Change:
            if image.deleted:
                require_idle(image)
            return image_updates.Change(placed=[leaving])

        if not _renew(claim):
            return False
        publishing.amend(self.image_id, decide)
        imports.remove_claim(claim)
        return True


def _renew(claim: imports.Claim) -> bool:
    due_at = time.time() + import_lease.duration()
    return imports.update_claim(claim, due_at=due_at) is not None
