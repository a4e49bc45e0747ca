"""Writes the data to one store, in a thread that never changes the image."""

import dataclasses
import threading
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog.db import imports
from glance_catalog.host.importing import checks
from glance_catalog.host.importing import image_row
from glance_catalog.host.importing import reasons
from glance_catalog.host.importing import stores
from glance_catalog.host.importing import target
from glance_catalog.host.importing import threads
from glance_catalog.host.importing import transfer
from glance_catalog.importing import claims
from glance_catalog.importing import lease

LOG = logging.getLogger(__name__)


class Places:
    """Keeps two stores of one import from writing to the same object."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._taken: dict[str, str] = {}

    def reserve(self, store: str, identities: list[str]) -> None:
        with self._lock:
            for identity in identities:
                other = self._taken.setdefault(identity, store)
                if other != store:
                    raise reasons.Failure(
                        f"The store shares its place with store '{other}'."
                    )


class Writer:
    def __init__(
        self,
        held: lease.Lease,
        store: str,
        data: target.Data,
        context: Any,
        places: Places,
    ) -> None:
        self._held = held
        self._store = store
        self._context = context
        self._places = places
        self._claim: imports.Claim | None = None
        self.gauge = transfer.Transfer(held.is_certain)
        self.future = threads.spawn(self._run, data)

    def _run(self, data: target.Data) -> target.Written:
        try:
            return self._write(data)
        except target.Duplicate:
            # What lies there is not ours.
            if self._claim is not None:
                imports.remove_claim(self._claim)
                self._claim = None
            raise
        finally:
            if self.gauge.stopped and self._claim is not None:
                # A hung call may have landed after the store was cleared.
                imports.add_claim(self._claim)
                LOG.info(
                    "The write of image %s has stopped in store %s",
                    self._claim.image_id,
                    self._store,
                )

    def _write(self, data: target.Data) -> target.Written:
        job = self._held.job
        place = stores.open_target(
            self._store, job.image_id, job.task_id, self._context
        )
        self._places.reserve(self._store, place.identities())
        claim = self._claim = self._stake(place)
        with place.session(data):
            written = place.write(data, self.gauge)
            url = image_row.seal(written.location.url)
            self._claim = dataclasses.replace(claim, url=url)
            imports.update_claim(claim, url=url, due_at=time.time())
            self.gauge.checkpoint()
            # Others may have used up the quota meanwhile.
            checks.enforce_storage_quota(
                self._context, job.image_id, data.size
            )
            stores.grant_access(place, written.location.url)
        return written

    def _stake(self, place: target.Target) -> imports.Claim:
        """Claim the place, after clearing what an earlier import left."""
        self.gauge.checkpoint()
        earlier = imports.claims_of(place.image_id).get(self._store)
        if earlier is not None:
            claims.settle_for(self._held, earlier, self._context)
        if any(map(place.holds, place.urls())):
            raise target.Duplicate(image=place.image_id)
        self.gauge.checkpoint()
        claim = claims.new(place.image_id, self._store, place.task_id)
        if not imports.add_claim(claim):
            raise reasons.Failure(
                "Earlier data of this image is still to be removed from the "
                "store. Try again later."
            )
        return claim
