"""Admits a removal, runs it in a thread, and records how far it has come."""

from concurrent import futures
import dataclasses
import secrets
import threading
import time
from typing import Any
import uuid

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import removals
from glance_catalog.host import releases
from glance_catalog.host.import_flow import admission
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.host.stores import removing
from glance_catalog.importing import import_lease
from glance_catalog.importing import relabelling
from glance_catalog.importing.draining import proof
from glance_catalog.importing.draining import removal

LOG = logging.getLogger(__name__)

#: The removals that one worker runs at a time.
MAX_RUNNING = 8
# So that the removal of a small image takes one request.
_ANSWER_WAIT = 2.0
_SAVE_INTERVAL = 0.9

_slots = background.per_process(lambda: threading.Semaphore(MAX_RUNNING))


def _interrupted() -> errors.Conflict:
    return errors.Conflict(
        "The API worker that ran the removal stopped.",
        code=error_codes.REMOVAL_INTERRUPTED,
    )


def _failed(
    record: removals.Removal, error: errors.CatalogError
) -> removals.Removal:
    return dataclasses.replace(
        record, state=removals.FAILED, code=error.code, reason=error.message
    )


def _find(image_id: str, store: str) -> removals.Removal | None:
    record = removals.find(image_id, store)
    if record is None or record.state != removals.RUNNING:
        return record
    is_dead = time.time() - record.updated_at > import_lease.duration()
    return _failed(record, _interrupted()) if is_dead else record


def _authorize(context: Any, image_id: str, store: str) -> str:
    """Return the image's id as it is stored."""
    image = admission.find(context, image_id)
    removing.require_may_remove(context, image)
    if store not in store_registry.writable_by_id():
        raise errors.BadRequest(
            f"The store {errors.quote(store)} is not enabled on this node.",
            code=error_codes.REMOVAL_INVALID,
        )
    return image.image_id


class _Job:
    def __init__(self, record: removals.Removal) -> None:
        self.record = record

    def run(self, keep: str | None, context: Any) -> None:
        image_id, store = self.record.image_id, self.record.store
        work = removal.Work(
            image_id, store, keep, str(uuid.uuid4()), context, self._progress
        )
        try:
            with releases.keeping_the_worker():
                self._save(self._outcome(work))
        except Exception as error:
            LOG.warning("A removal of image %s ended: %r", image_id, error)
        finally:
            _slots().release()

    def _outcome(self, work: removal.Work) -> removals.Removal:
        try:
            kept = work.run()
        except errors.CatalogError as error:
            return _failed(self.record, error)
        except Exception:
            LOG.exception("Could not remove a copy of %s", work.image_id)
            unknown = "The removal failed; the Image service's log says why."
            return _failed(self.record, errors.CatalogError(unknown))
        return dataclasses.replace(
            self.record, state=removals.SUCCEEDED, kept=kept
        )

    def _progress(self, count: int) -> None:
        most = max(count, self.record.bytes)
        self.record = dataclasses.replace(self.record, bytes=most)
        if time.time() - self.record.updated_at > _SAVE_INTERVAL:
            self._save(self.record)

    def _save(self, record: removals.Removal) -> None:
        record = dataclasses.replace(record, updated_at=time.time())
        if not removals.save(record, instead_of=self.record):
            raise _interrupted()
        self.record = record


def _running() -> errors.Conflict:
    return errors.Conflict(
        "This copy is being removed already.",
        code=error_codes.REMOVAL_IN_PROGRESS,
    )


def _check(context: Any, image_id: str, store: str, keep: str | None) -> None:
    writable = store_registry.writable_by_id()
    if keep is not None and (keep == store or not writable.get(keep)):
        raise errors.BadRequest(
            "'keep' must name another writable store, not "
            f"{errors.quote(keep)}.",
            code=error_codes.REMOVAL_INVALID,
        )
    image = relabelling.relabel(image_id, context)
    removal.require_idle(image)
    if not proof.copies_in(image, store):
        raise errors.NotFound(
            f"The image has no copy in store '{store}'.",
            code=error_codes.REMOVAL_NO_COPY,
        )
    proof.others(image, store, keep)


def start(
    context: Any, image_id: str, store: str, keep: str | None
) -> removals.Removal:
    """Begin the removal, and return its record after a short wait."""
    image_id = _authorize(context, image_id, store)
    earlier = _find(image_id, store)
    if earlier is not None and earlier.state == removals.RUNNING:
        raise _running()
    _check(context, image_id, store, keep)
    job = _Job(
        removals.Removal(image_id, store, secrets.token_hex(16), time.time())
    )
    if not _slots().acquire(blocking=False):
        raise errors.Unavailable(
            f"This API worker is running {MAX_RUNNING} removals. Try again.",
            code=error_codes.REMOVAL_TOO_MANY,
            headers={"Retry-After": "1"},
        )
    try:
        if not removals.save(job.record, instead_of=earlier):
            raise _running()
        removals.forget_old()
        running = background.spawn(job.run, keep, context)
    except Exception:
        _slots().release()
        raise
    futures.wait([running], _ANSWER_WAIT)
    return job.record


def latest(context: Any, image_id: str, store: str) -> removals.Removal:
    record = _find(_authorize(context, image_id, store), store)
    if record is None:
        raise errors.NotFound(
            f"No removal of the image from store '{store}' is on record.",
            code=error_codes.REMOVAL_NOT_FOUND,
        )
    return record
