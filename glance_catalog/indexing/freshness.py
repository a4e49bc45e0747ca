"""Waits until the writes made so far can be searched."""

from collections.abc import Collection
import time

from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import journal
from glance_catalog.db import tickets
from glance_catalog.indexing import changes
from glance_catalog.indexing import loops

_MOST_TRACKED = 5000


def wait(doc_types: Collection[str]) -> None:
    """Later writes are not waited for, nor documents that the engine refuses.

    An entry is done when it is gone, or when it was written with a ticket
    that was taken after this call began.
    """
    timeout = conf.CONF.catalog.fresh_timeout
    deadline = time.monotonic() + timeout
    ticket: int | None = None
    waiting: set[tuple[str, str]] | None = None
    pause = 0.01
    while True:
        saved = changes.all_saved()
        entries = journal.written_tickets(list(doc_types), _MOST_TRACKED)
        if saved and len(entries) < _MOST_TRACKED:
            if waiting is None:
                waiting = set(entries)
            waiting &= entries.keys()
            if waiting:
                ticket = tickets.last() if ticket is None else ticket
                waiting = {key for key in waiting if entries[key] <= ticket}
            if not waiting:
                return
        if time.monotonic() >= deadline:
            raise errors.Unavailable(
                f"Earlier writes were not searchable within {timeout:g} "
                'seconds. Try again, or leave out "fresh".',
                code=error_codes.INDEX_BEHIND,
            )
        loops.wake()
        time.sleep(pause)
        pause = min(pause * 1.5, 0.25)
