"""Finds data in the stores that no image names. Nothing here deletes."""

import collections
from collections.abc import Iterator, Mapping
import contextlib
import datetime
import functools
import os
import time
from typing import Any

from oslo_db import exception as db_exception
from oslo_log import log as logging
from oslo_utils import timeutils
import sqlalchemy as sa

from glance_catalog import jsontext
from glance_catalog.db import imports
from glance_catalog.host import database
from glance_catalog.host.images import tables
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import base as store_base
from glance_catalog.host.stores import contents
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import readers
from glance_catalog.host.stores import transfers
from glance_catalog.importing import supervision
from glance_catalog.importing.checking import copies
from glance_catalog.importing.checking import findings

LOG = logging.getLogger(__name__)

_BATCH = 1000
# Nova writes a snapshot into Ceph while the image is still "queued".
_BEFORE_ACTIVE = "queued", "saving", "uploading", "importing"
# After this time without a change, an upload counts as dead.
_LONGEST_UPLOAD = datetime.timedelta(days=1)


def _location_rows() -> Iterator[Any]:
    """Include those that wait for the scrubber."""
    c = tables.LOCATIONS.c
    query = (
        sa.select(c.id, c.image_id, c.value, c.meta_data)
        .where(c.id > sa.bindparam("after"), c.status != "deleted")
        .order_by(c.id)
        .limit(_BATCH)
    )
    after = 0
    while True:
        with database.read() as connection:
            rows = connection.execute(query, {"after": after}).all()
        if not rows:
            return
        yield from rows
        after = rows[-1].id


def _label(metadata: str | None) -> Any:
    with contextlib.suppress(ValueError, AttributeError):
        return jsontext.decode(metadata or "").get("store")
    return None


class _Named:
    """The locations of all images, in whichever store."""

    def __init__(self) -> None:
        self._by_name = collections.defaultdict(list)
        self._undecryptable = set()
        for row in _location_rows():
            try:
                url = image_updates.unseal(row.value)
            except (ValueError, TypeError):
                self._undecryptable.add(row.image_id)
            else:
                known = url, _label(row.meta_data)
                self._by_name[locations.name_of(url)].append(known)

    def has(self, entry: contents.Entry) -> bool:
        alike = self._by_name.get(locations.name_of(entry.location.url), ())
        return entry.image_id in self._undecryptable or any(
            locations.may_be_same_data(
                entry.location, image_updates.Location(url, {"store": label})
            )
            for url, label in alike
        )


def _is_in_progress(image_id: str | None) -> bool:
    """Whether data under the image's id is being written or cleared away."""
    if image_id is None:
        return False
    if imports.claims_of(image_id):
        return True
    try:
        image = image_updates.read(image_id)
    except (ValueError, TypeError):
        return True
    if image.deleted or not (image.lock or image.status in _BEFORE_ACTIVE):
        return False
    changed_at = image.columns["updated_at"] or image.columns["created_at"]
    return timeutils.utcnow() - changed_at < _LONGEST_UPLOAD


def _survey(
    store: str, named: _Named, context: Any, transfer: transfers.Transfer
) -> dict[str, contents.Entry]:
    found, link_targets = {}, set()
    for entry in contents.entries(store, context):
        transfer.checkpoint()
        url = entry.location.url
        if not (named.has(entry) or _is_in_progress(entry.image_id)):
            found[url] = entry
        elif url.startswith("file:") and os.path.islink(_path(url)):
            link_targets.add(os.path.realpath(_path(url)))
    return {
        url: entry
        for url, entry in found.items()
        if not link_targets or os.path.realpath(_path(url)) not in link_targets
    }


def _path(url: str) -> str:
    return url.removeprefix("file://")


class Search:
    """Lists twice, and reports only what is unnamed both times.

    An upload that ends between the reading of the locations and the listing
    looks unnamed in one round.
    """

    def __init__(
        self, tallies: Mapping[str, findings.Tally], context: Any
    ) -> None:
        self._tallies = tallies
        self._context = context
        self._down: list[findings.Finding] = []

    def run(self) -> Iterator[findings.Finding]:
        first = self._round(list(self._tallies))
        if first:
            time.sleep(copies.SETTLING_TIME)
        second = self._round(list(first))
        yield from self._down
        reported: dict[str, list[image_updates.Location]] = {}
        for store, entries in second.items():
            for url in sorted(entries.keys() & first[store].keys()):
                at = entries[url].location
                # Two stores can share a folder or a bucket.
                alike = reported.setdefault(locations.name_of(url), [])
                if not any(locations.may_be_same_data(at, a) for a in alike):
                    alike.append(at)
                    yield _finding(store, entries[url])

    def _round(
        self, stores: list[str]
    ) -> dict[str, dict[str, contents.Entry]]:
        if not stores:
            return {}
        named = _Named()
        found = {store: self._list(store, named) for store in stores}
        return {store: entries for store, entries in found.items() if entries}

    def _list(self, store: str, named: _Named) -> dict[str, contents.Entry]:
        try:
            return supervision.call(
                functools.partial(_survey, store, named, self._context)
            )
        except contents.Unlistable as cause:
            self._tallies[store].not_listed = str(cause)
            return {}
        except (sa.exc.SQLAlchemyError, db_exception.DBError):
            raise
        except supervision.Stalled as stall:
            reason = str(stall)
        except readers.Down as cause:
            reason = f"The store is down: {cause}."
        except Exception as error:
            LOG.warning("Could not list store %s: %r", store, error)
            reason = "The store is down: it cannot be listed."
        self._tallies[store].not_listed = "it is down"
        self._down.append(
            findings.Finding(findings.DOWN, store, None, None, reason)
        )
        return {}


def _finding(store: str, entry: contents.Entry) -> findings.Finding:
    what = "this data" if entry.size is None else f"these {entry.size} bytes"
    return findings.Finding(
        findings.UNNAMED,
        store,
        entry.image_id,
        store_base.address(entry.location.url),
        f"No image names {what}.",
    )
