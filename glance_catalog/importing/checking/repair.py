"""Rewrites a bad copy from one that has just been read whole.

The image keeps its location throughout, and only the bad copy is touched. The
write is made under a claim, which keeps imports, drains and other repairs off
the copy. If this program dies, an API worker settles the claim, and so removes
what was half written.
"""

from collections.abc import Iterator
import contextlib
import dataclasses
import os
import tempfile
import time
from typing import Any
import uuid

from oslo_log import log as logging

from glance_catalog.db import imports
from glance_catalog.host import contexts
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.host.stores import transfers
from glance_catalog.host.stores import verification
from glance_catalog.importing import claims
from glance_catalog.importing import import_lease
from glance_catalog.importing import publishing
from glance_catalog.importing import sharing
from glance_catalog.importing import state
from glance_catalog.importing import supervision

LOG = logging.getLogger(__name__)

WITH_DATA = "active", "deactivated"

_REMOVED = "The copy was removed from the image meanwhile."


class _NotRepaired(Exception):
    """Its text is a sentence that says why."""


def find(
    image: image_updates.Snapshot, wanted: image_updates.Location
) -> image_updates.Location | None:
    """Return the location as the image has it now, if it still does."""
    if image.deleted or image.status not in WITH_DATA:
        return None
    address = store_base.address(wanted.url)
    alike = [
        at
        for at in image.locations
        if at.status == "active" and store_base.address(at.url) == address
    ]
    labelled = [
        at
        for at in alike
        if at.metadata.get("store") == wanted.metadata.get("store")
    ]
    # Swift stores can have one address. Other labels only change by a rename.
    found = labelled if wanted.url.startswith("swift") else labelled or alike
    return next(iter(found), None)


@contextlib.contextmanager
def _scratch_file() -> Iterator[str]:
    """Yield the path of a file that goes with the process, however it ends."""
    staging = store_registry.staging_folder()
    folder = staging if os.access(staging, os.W_OK) else None
    with tempfile.TemporaryFile(dir=folder) as file:
        yield f"/proc/self/fd/{file.fileno()}"


class _Repair:
    def __init__(
        self,
        image: image_updates.Snapshot,
        bad: image_updates.Location,
        store: str,
        limit: verification.RateLimit | None,
    ) -> None:
        self._image, self._image_id = image, image.columns["id"]
        self._bad = bad
        self._store = store
        self._limit = limit
        self._expected = verification.Expected.of(image.columns)
        # Cinder notes the project on the volume.
        self._context = contexts.make(image.columns["owner"] or "", ["admin"])
        self._claim = claims.new(self._image_id, store, str(uuid.uuid4()))
        self._renewed_at = float("-inf")

    def run(self) -> str:
        if not store_registry.writable_by_id()[self._store]:
            raise _NotRepaired("The store is read-only.")
        if self._expected.digest is None:
            raise _NotRepaired("The image has no hash to verify a copy with.")
        with self._whole_data() as (source, data):
            supervision.call(lambda _: self._settle_earlier())
            writer, in_place = supervision.call(lambda _: self._plan())
            if in_place:
                self._require_no_other_content()
            with self._claimed():
                # Another repair may have been first.
                verdict = self._verify(self._bad, progress=self._renew)
                if verdict.is_whole:
                    return "It is whole by now."
                if not verdict.is_bad:
                    raise _NotRepaired(verdict.reason)
                new = self._write(writer, in_place, data)
                verdict = self._verify(new, progress=self._renew)
                if not verdict.is_whole:
                    raise _NotRepaired(f"After the write: {verdict.reason}")
                self._guard()
                remark = "" if in_place else self._switch_to(new, writer)
        return f"It was rewritten from store '{source}'.{remark}"

    def _verify(
        self, at: image_updates.Location, **how: Any
    ) -> verification.Verdict:
        return verification.verify(
            at, self._expected, self._context, limit=self._limit, **how
        )

    @contextlib.contextmanager
    def _whole_data(self) -> Iterator[tuple[str | None, store_base.Data]]:
        """Yield the store of the first whole copy, and a file of its data."""
        faults = ["No other copy is known to be whole."]
        for at in self._image.locations:
            if at.status != "active" or at.id == self._bad.id:
                continue
            # A file for each, because a read that hangs keeps its file.
            with _scratch_file() as path:
                verdict = self._verify(at, save_to=path)
                if verdict.is_whole:
                    size = os.path.getsize(path)
                    yield verdict.store, store_base.Data(path, size)
                    return
            faults.append(f"Store '{verdict.store}': {verdict.reason}")
        raise _NotRepaired(" ".join(faults))

    def _settle_earlier(self) -> None:
        """Do what an API worker would for a claim that has run out."""
        claim = imports.claims_of(self._image_id).get(self._store)
        rows = imports.of_image(self._image_id)
        is_idle = all(row.phase == imports.FINISHED for row in rows)
        if claim and claim.due_at <= time.time() and is_idle:
            with contextlib.suppress(claims.Deferred):
                claims.settle_abandoned(claims.take_over(claim), self._context)

    def _plan(self) -> tuple[store_base.StoreWriter, str | None]:
        """Return a writer, and its URL for the bad copy if it has one.

        It has none for a volume, or for data in a former folder or bucket.
        """
        writer = store_registry.open_writer(
            self._store, self._image_id, self._claim.task_id, self._context
        )
        in_place = None
        for url in writer.urls():
            if locations.is_same_place(self._bad, writer.location_of(url)):
                in_place = url
            elif writer.holds(url):
                # The claim would cover it.
                raise store_base.Duplicate(image=self._image_id)
        if in_place is None:
            self._require_no_review()
        elif not store_base.names(self._bad, self._store, in_place):
            # Or whoever settles the claim would take the copy for unnamed.
            url = image_updates.seal(self._bad.url)
            self._claim = dataclasses.replace(self._claim, url=url)
        return writer, in_place

    def _require_no_other_content(self) -> None:
        """What is bad data for this image may be right for another."""
        for other_id in sharing.other_users(
            self._image_id, self._store, self._bad.url, of_any_size=True
        ):
            other = image_updates.read(other_id)
            if verification.Expected.of(other.columns) != self._expected:
                raise _NotRepaired(
                    f"Image {other_id} has a location on the same data, but "
                    "is not known to have the same size and hash."
                )

    def _require_no_review(self) -> None:
        """An import's review would put the old URL back."""
        for row in imports.of_image(self._image_id):
            for store in state.Job.load(row.document).stores:
                if store.id == self._store and store.url:
                    raise _NotRepaired(
                        "The copy has just been imported. Try again in a few "
                        "minutes."
                    )

    @contextlib.contextmanager
    def _claimed(self) -> Iterator[None]:
        due_at = time.time() + import_lease.duration()
        self._claim = dataclasses.replace(self._claim, due_at=due_at)
        if not imports.add_claim(self._claim):
            raise _NotRepaired(
                "Other work on this copy is under way. Try again later."
            )
        try:
            self._renew()
            yield
        except store_base.Duplicate:
            # What lies there is not ours.
            imports.remove_claim(self._claim)
            raise
        except BaseException:
            self._hand_over()
            raise
        imports.remove_claim(self._claim)

    def _hand_over(self) -> None:
        """Leave the clearing up to the API workers, which retry until done."""
        due = dataclasses.replace(self._claim, due_at=time.time())
        # A worker that took the claim may have been done before the write was.
        if not imports.update_claim(due, due_at=due.due_at):
            imports.add_claim(due)

    def _renew(self, count: int = 0) -> None:
        began = time.monotonic()
        due_at = time.time() + import_lease.duration()
        if not imports.update_claim(self._claim, due_at=due_at):
            raise _NotRepaired("Other work has taken the copy over.")
        self._renewed_at = began

    def _is_certain(self) -> bool:
        age = time.monotonic() - self._renewed_at
        return age < import_lease.duration() / 2

    def _guard(self) -> None:
        self._renew()
        if find(image_updates.read(self._image_id), self._bad) is None:
            raise _NotRepaired(_REMOVED)

    def _write(
        self,
        writer: store_base.StoreWriter,
        in_place: str | None,
        data: store_base.Data,
    ) -> image_updates.Location:
        def write(transfer: transfers.Transfer) -> image_updates.Location:
            def guard() -> None:
                transfer.checkpoint()
                self._guard()

            guard()
            with writer.session(data):
                if in_place:
                    writer.rewrite(in_place, data, transfer, guard)
                    new = self._bad
                else:
                    new = writer.write(data, transfer).location
                url = image_updates.seal(new.url)
                self._claim = dataclasses.replace(self._claim, url=url)
                imports.update_claim(self._claim, url=url)
                return new

        LOG.info(
            "Rewriting image %s in store %s, as import %s",
            self._image_id,
            self._store,
            self._claim.task_id,
        )
        return supervision.call(write, self._renew, self._is_certain)

    def _switch_to(
        self, new: image_updates.Location, writer: store_base.StoreWriter
    ) -> str:
        """Give the location its new URL; return a remark on the old data."""

        def decide(image: image_updates.Snapshot) -> image_updates.Change:
            if (at := find(image, self._bad)) is None:
                raise _NotRepaired(_REMOVED)
            return image_updates.Change(
                placed=[dataclasses.replace(new, id=at.id)]
            )

        publishing.amend(self._image_id, decide)
        # Only a volume is surely the image's own, and not put there by hand.
        if new.url.startswith("cinder:") and not sharing.is_used_by_another(
            self._image_id, self._store, self._bad.url
        ):
            try:
                supervision.call(
                    lambda _: writer.remove(self._bad.url, self._renew),
                    self._renew,
                )
                return ""
            except Exception as error:
                LOG.warning("Could not delete the old volume: %r", error)
        return " It has a new location. Any data at the old one was left."


def attempt(
    image_id: str,
    bad: image_updates.Location,
    store: str,
    limit: verification.RateLimit | None,
) -> tuple[bool, str]:
    """Return whether the copy is whole now, and what was done or why not."""
    try:
        image = image_updates.read(image_id)
        if (at := find(image, bad)) is None:
            raise _NotRepaired(_REMOVED)
        return True, _Repair(image, at, store, limit).run()
    except (_NotRepaired, supervision.Stalled) as cause:
        return False, str(cause)
    except store_base.InUse:
        return False, "The store refuses, because a clone uses the copy."
    except Exception as error:
        LOG.warning(
            "Could not repair image %s in store %s: %r", image_id, store, error
        )
        otherwise = f"The write failed with {type(error).__name__}."
        return False, reasons.explain(error, otherwise)
