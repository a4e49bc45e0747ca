"""Removes the data that an import has put in a store and no location names."""

from collections.abc import Callable
import dataclasses
import secrets
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog.db import imports
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.importing import import_lease
from glance_catalog.importing import sharing
from glance_catalog.importing import state
from glance_catalog.importing import whereabouts

LOG = logging.getLogger(__name__)

_SHORTEST_PAUSE = 10.0
_LONGEST_PAUSE = 3600.0


class Deferred(Exception):
    """It is not safe to delete the data now."""


class _NoToken(Deferred):
    """Only a user's next import can reach the store."""


def new(image_id: str, store: str, task_id: str) -> imports.Claim:
    now = time.time()
    holder = secrets.token_hex(16)
    return imports.Claim(image_id, store, task_id, None, holder, now, now)


def take_over(claim: imports.Claim) -> imports.Claim:
    """Hold the claim, and set the time of the next try should this fail."""
    age = time.time() - claim.created_at
    pause = min(max(age / 2, _SHORTEST_PAUSE), _LONGEST_PAUSE)
    taken = imports.update_claim(
        claim, holder=secrets.token_hex(16), due_at=time.time() + pause
    )
    if taken is None:
        raise Deferred("another worker holds the claim")
    return taken


def restore(job: state.Job) -> None:
    """Claim what a finished import wrote, now that its image is deleted."""
    for store in job.having(state.SUCCEEDED):
        if store.url:
            claim = new(job.image_id, store.id, job.task_id)
            imports.add_claim(dataclasses.replace(claim, url=store.url))


def give_up(job: state.Job) -> None:
    """Leave the data of an import that has succeeded to its image."""
    if stores := [store.id for store in job.having(state.SUCCEEDED)]:
        imports.remove_claims_of(job.image_id, job.task_id, stores)


def _recorded(claim: imports.Claim) -> tuple[state.Store | None, bool]:
    """Return the import's record of the store, and whether it still runs."""
    for row in imports.of_image(claim.image_id):
        if row.task_id == claim.task_id:
            stores = {s.id: s for s in state.Job.load(row.document).stores}
            return stores.get(claim.store), row.phase != imports.FINISHED
    return None, False


def _is_needed(url: str, claim: imports.Claim) -> bool:
    image = image_updates.read(claim.image_id)
    if whereabouts.is_named(image, claim.store, url):
        return True
    store, is_running = _recorded(claim)
    # The record gets the URL before the image does. Once the import is over,
    # Glance itself may have stored data under the same name.
    if is_running and store and store.url is None and not store.published:
        return False
    is_live = store and store.state == state.SUCCEEDED and not image.deleted
    if is_live or whereabouts.may_be_named(image, claim.store, url):
        LOG.warning(
            "Kept the data of image %s in store %s: the image may still use "
            "it under another spelling",
            claim.image_id,
            claim.store,
        )
        return True
    return False


def _log_if_kept(
    writer: store_base.StoreWriter, urls: list[str], claim: imports.Claim
) -> None:
    """Tell of unnamed data at URLs to which the import has not written."""
    for url in filter(writer.holds, urls):
        image = image_updates.read(claim.image_id)
        if not whereabouts.is_named(image, claim.store, url):
            LOG.warning(
                "Kept the data of image %s in store %s: nothing shows that "
                "import %s wrote %s",
                claim.image_id,
                claim.store,
                claim.task_id,
                store_base.address(url),
            )


def remove_data(
    claim: imports.Claim, context: Any, confirm: Callable[[], None]
) -> bool:
    """Return whether nothing is left. ``confirm`` precedes each delete."""
    if not store_registry.writable_by_id().get(claim.store, True):
        # Such a store's data is somebody else's.
        return True
    known = [image_updates.unseal(claim.url)] if claim.url else []
    if known and (
        _is_needed(known[0], claim)
        or sharing.is_used_by_another(claim.image_id, claim.store, known[0])
    ):
        return False

    def guard() -> None:
        if imports.update_claim(claim, holder=claim.holder) is None:
            raise Deferred("another worker holds the claim")
        confirm()

    writer = store_registry.open_writer(
        claim.store, claim.image_id, claim.task_id, context
    )
    if writer.needs_token and not context.auth_token:
        raise _NoToken()
    writer.remove_partial(guard)
    urls = known or writer.unrecorded_urls()
    if not known:
        _log_if_kept(
            writer, [u for u in writer.urls() if u not in urls], claim
        )
    unnamed = [url for url in urls if not _is_needed(url, claim)]
    for url in unnamed:
        writer.undo(url, guard)
    return unnamed == urls


def _require_no_writer(image_id: str, but: str | None = None) -> None:
    """An upload or an import by Glance itself makes no claim."""
    image = image_updates.read(image_id)
    is_locked = bool(image.lock) and image.lock != but
    if not image.deleted and (is_locked or image.status == "saving"):
        raise Deferred("the image is being written")


def settle_for(
    lease: import_lease.Lease, claim: imports.Claim, context: Any
) -> bool:
    """Clear a store for a running import, which may have lost the lock."""

    def confirm() -> None:
        _require_no_writer(claim.image_id, but=lease.job.task_id)
        lease.renew()

    lease.renew()
    claim = take_over(claim)
    cleared = remove_data(claim, context, confirm)
    if cleared:
        imports.remove_claim(claim)
    return cleared


def settle_abandoned(claim: imports.Claim, context: Any) -> None:
    """Clear a store after the import has ended."""
    try:
        remove_data(claim, context, lambda: _require_no_writer(claim.image_id))
    except _NoToken:
        if not image_updates.read(claim.image_id).deleted:
            raise
        # Finished data has most likely gone with the image.
        LOG.log(
            logging.INFO if claim.url else logging.WARNING,
            "Store %s may hold data of the deleted image %s, which cannot be "
            "removed without its user's token",
            claim.store,
            claim.image_id,
        )
    imports.remove_claim(claim)
