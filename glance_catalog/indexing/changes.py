"""Puts changes in the journal on behalf of a Glance write, and never fails."""

import collections
from collections.abc import Collection, Iterable
import contextvars
import threading
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.db import journal
from glance_catalog.indexing import debounce
from glance_catalog.indexing import loops
from glance_catalog.resources import registry

LOG = logging.getLogger(__name__)

_MOST_UNSAVED = 100_000
_LONGEST_WAIT = 2.0


class Batch:
    """Gathers the changes of one request, so that it commits only once."""

    def __init__(self, *, hold: bool) -> None:
        self._hold = hold
        self._ids: dict[str, set[str]] = collections.defaultdict(set)

    def open(self) -> None:
        if self._hold:
            _held.set(self)
            debounce.begin(self)

    def add(self, doc_type: str, ids: Iterable[str]) -> None:
        self._ids[doc_type].update(ids)

    def ids(self, doc_type: str) -> set[str]:
        return self._ids[doc_type]

    def close(self) -> None:
        _held.set(None)
        try:
            for doc_type, ids in self._ids.items():
                note(doc_type, ids)
        finally:
            debounce.end(self)


_held: contextvars.ContextVar[Batch | None] = contextvars.ContextVar(
    "catalog_changes", default=None
)


class _Writer:
    """Writes the journal in a thread, so that no fault can hold a request.

    A request waits for its change, but only briefly, and not at all while the
    journal is known to be failing. Changes then stay in memory. If the process
    ends first, the sweep finds them.
    """

    def __init__(self) -> None:
        self._progress = threading.Condition()
        self._keys: set[tuple[str, str]] = set()
        self._added = self._saved = 0
        self._loop = background.Loop("catalog-journal", self._save)
        self.is_late = False

    def add(self, doc_type: str, ids: Iterable[str]) -> None:
        with self._progress:
            if len(self._keys) < _MOST_UNSAVED:
                self._keys.update((doc_type, i) for i in ids)
            self._added = ours = self._added + 1
            self._loop.start()
            self._loop.wake()
            if not self._progress.wait_for(
                lambda: self.is_late or self._saved >= ours, _LONGEST_WAIT
            ):
                self.is_late = True
                LOG.warning("The journal is slow: writes no longer wait")

    def _save(self) -> float:
        with self._progress:
            keys, self._keys, added = self._keys, set(), self._added
        try:
            for doc_type in {key[0] for key in keys}:
                journal.record(doc_type, (i for t, i in keys if t == doc_type))
        except Exception:
            with self._progress:
                self._keys |= keys
                self.is_late = True
                self._progress.notify_all()
            raise
        with self._progress:
            self._saved, self.is_late = added, False
            self._progress.notify_all()
        loops.wake()
        return 3600.0


_writer = background.per_process(_Writer)


def note(doc_type: str, ids: Collection[str]) -> None:
    """Have the resources read again."""
    if ids and conf.indexing_enabled() and doc_type in registry.enabled():
        (_held.get() or _writer()).add(doc_type, ids)


def all_saved() -> bool:
    """Whether the journal has every change that this process has answered."""
    return not _writer().is_late


def stored(doc_type: str, ids: Collection[str]) -> set[str]:
    """Return those of a request's ids that exist, as they are stored."""
    plugin = registry.enabled().get(doc_type)
    if plugin is None or not ids:
        return set()
    try:
        return set(plugin.get_stored_ids(ids))
    except Exception as error:
        LOG.warning("Cannot look up a changed %s: %s", doc_type, error)
        return set(ids)


def named_by(event_type: str, payload: Any) -> dict[str, set[str]]:
    """Return the ids that a notification is about, by type."""
    found = {}
    for doc_type, plugin in registry.enabled().items():
        try:
            ids = plugin.get_notification_ids(event_type, payload)
            if ids := {str(i) for i in ids}:
                found[doc_type] = ids
        except Exception:
            LOG.exception("The type %s cannot read %r", doc_type, event_type)
    return found
