"""Writes the data to one store, in a thread that never changes the image."""

import dataclasses
import threading
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.db import imports
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.host.stores import transfers
from glance_catalog.importing import adoption
from glance_catalog.importing import claims
from glance_catalog.importing import import_lease

LOG = logging.getLogger(__name__)


class Destinations:
    """Keeps two stores of one import from writing to the same object."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._taken: dict[str, str] = {}

    def reserve(self, store: str, identities: list[str]) -> None:
        with self._lock:
            for identity in identities:
                other = self._taken.setdefault(identity, store)
                if other != store:
                    raise reasons.ImportFailure(
                        f"The store shares its place with store '{other}'."
                    )


class Upload:
    def __init__(
        self,
        lease: import_lease.Lease,
        store: str,
        data: store_base.Data,
        context: Any,
        destinations: Destinations,
    ) -> None:
        self._lease = lease
        self._store = store
        self._context = context
        self._destinations = destinations
        self._claim: imports.Claim | None = None
        self.transfer = transfers.Transfer(lease.is_certain)
        self.future = background.spawn(self._run, data)

    def _run(self, data: store_base.Data) -> store_base.Written:
        try:
            return self._write(data)
        except store_base.Duplicate:
            # What lies there is not ours.
            if self._claim is not None:
                imports.remove_claim(self._claim)
                self._claim = None
            raise
        finally:
            if self.transfer.stopped and self._claim is not None:
                # A hung call may have landed after the store was cleared.
                imports.add_claim(self._claim)
                LOG.info(
                    "The write of image %s has stopped in store %s",
                    self._claim.image_id,
                    self._store,
                )

    def _write(self, data: store_base.Data) -> store_base.Written:
        job = self._lease.job
        writer = store_registry.open_writer(
            self._store, job.image_id, job.task_id, self._context
        )
        self._destinations.reserve(self._store, writer.identities())
        found = self._clear(writer)
        claim = self._claim = None if found else self._stake(writer)
        with writer.session(data):
            if claim is None:
                written = adoption.adopt(writer, found[0], data, self.transfer)
            else:
                written = writer.write(data, self.transfer)
                url = image_updates.seal(written.location.url)
                self._claim = dataclasses.replace(claim, url=url)
                imports.update_claim(claim, url=url, due_at=time.time())
            self.transfer.checkpoint()
            # Others may have used up the quota meanwhile.
            checks.enforce_storage_quota(
                self._context, job.image_id, data.size
            )
            store_registry.grant_access(writer, written.location.url)
        return written

    def _clear(self, writer: store_base.StoreWriter) -> list[str]:
        """Remove what an earlier import left; return what may be adopted."""
        self.transfer.checkpoint()
        earlier = imports.claims_of(writer.image_id).get(self._store)
        is_clear = earlier is None or claims.settle_for(
            self._lease, earlier, self._context
        )
        found = list(filter(writer.holds, writer.urls()))
        if found and not (is_clear and self._lease.job.is_copy):
            raise store_base.Duplicate(image=writer.image_id)
        return found

    def _stake(self, writer: store_base.StoreWriter) -> imports.Claim:
        self.transfer.checkpoint()
        claim = claims.new(writer.image_id, self._store, writer.task_id)
        if not imports.add_claim(claim):
            raise reasons.ImportFailure(
                "Earlier data of this image is still to be removed from the "
                "store. Try again later."
            )
        return claim
