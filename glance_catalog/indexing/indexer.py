"""Carries journalled changes to the indexes.

The order of the steps makes any number of indexers safe: read entries, take a
ticket, read the list of indexes, read the resources, write with the ticket as
version, refresh, and clear the entries whose token is unchanged. Whoever has
the higher ticket has read later, and the engine keeps that write.
"""

import collections
from collections.abc import Collection, Mapping, Sequence
import dataclasses
import random
import time

from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import tickets
from glance_catalog.engine import bulk
from glance_catalog.engine import client
from glance_catalog.indexing import debounce
from glance_catalog.indexing import documents
from glance_catalog.resources import base

LOG = logging.getLogger(__name__)

BATCH = 500
POLL_INTERVAL = 0.5
# Seconds to spend on finding which resource spoils a read.
_READ_PATIENCE = 3.0


@dataclasses.dataclass
class Outcome:
    ticket: int
    failures: dict[str, journal.Failure] = dataclasses.field(
        default_factory=dict
    )
    # Not at fault, but to be done again with a new ticket.
    again: set[str] = dataclasses.field(default_factory=set)


class Indexer:
    def __init__(self, plugins: Mapping[str, base.IndexBase]) -> None:
        self._plugins = plugins
        self._batch = BATCH
        self._is_behind = False

    def step(self) -> float:
        """Work on one batch, and return the seconds until the next."""
        if not self._is_behind:
            debounce.wait()
        # Stays 1 if this raises: in an outage, reading more only loads Glance.
        size, self._batch = self._batch, 1
        entries = journal.due(list(self._plugins), size)
        by_type = collections.defaultdict(list)
        for entry in entries:
            by_type[entry.doc_type].append(entry)
        for doc_type, batch in by_type.items():
            ids = [entry.resource_id for entry in batch]
            _settle(batch, _mirror(self._plugins[doc_type], ids))
        self._batch = BATCH
        self._is_behind = len(entries) == size
        if self._is_behind:
            return 0.0
        return POLL_INTERVAL * random.uniform(0.5, 1.5)


def _settle(entries: Sequence[journal.Entry], outcome: Outcome) -> None:
    failed = {
        entry: outcome.failures[entry.resource_id]
        for entry in entries
        if entry.resource_id in outcome.failures
    }
    journal.clear(
        [
            entry
            for entry in entries
            if entry not in failed and entry.resource_id not in outcome.again
        ],
        outcome.ticket,
    )
    journal.postpone(failed)
    if first := next(iter(failed), None):
        LOG.warning(
            "%d of type %s could not be indexed, such as %r: %s",
            len(failed),
            first.doc_type,
            first.resource_id,
            failed[first].reason,
        )


def mirror_now(
    plugin: base.IndexBase, ids: Collection[str]
) -> dict[str, journal.Failure]:
    """Mirror without waiting for a loop, and journal those that fail."""
    failures: dict[str, journal.Failure] = {}
    for _ in range(5):
        if ids:
            outcome = _mirror(plugin, ids)
            failures.update(outcome.failures)
            ids = outcome.again - failures.keys()
    overtaken = journal.Failure("Newer writes kept overtaking it.")
    failures.update(dict.fromkeys(ids, overtaken))
    journal.record(plugin.get_document_type(), failures)
    return failures


def _mirror(plugin: base.IndexBase, ids: Collection[str]) -> Outcome:
    """Make the type's indexes show these resources as they are now.

    Raises if the engine is down, which is no entry's fault.
    """
    started = time.monotonic()
    outcome = Outcome(tickets.take())
    listed = [
        record
        for record in indexes.registered(any_prefix=True)
        if record.doc_type == plugin.get_document_type()
    ]
    records = [r for r in listed if r.prefix == conf.CONF.catalog.index_prefix]
    if records:
        _copy(plugin, ids, records, outcome, started)
    # With no index at all there is nothing to do: the first build reads them.
    for record in set(listed) - set(records):
        foreign = journal.Failure(
            f"An indexer has another index_prefix than {record.name}."
        )
        outcome.failures.update(dict.fromkeys(ids, foreign))
    return outcome


def _copy(
    plugin: base.IndexBase,
    ids: Collection[str],
    records: list[indexes.IndexRecord],
    outcome: Outcome,
    started: float,
) -> None:
    sources = _read(plugin, ids, outcome)
    readable = [i for i in ids if i not in outcome.failures]
    # The engine forgets a delete after this, and an older write could then
    # bring the document back.
    memory = min(record.gc_deletes for record in records)
    for record in records:
        if time.monotonic() - started > memory / 2:
            outcome.again.update(readable)
            return
        _write(
            documents.IndexWriter(plugin, record), readable, sources, outcome
        )
    if time.monotonic() - started > memory:
        # A later delete may have been forgotten, and its entry cleared.
        journal.record(plugin.get_document_type(), readable)


def _read(
    plugin: base.IndexBase, ids: Collection[str], outcome: Outcome
) -> dict[str, documents.Source]:
    """Read the resources, halving a batch that fails to isolate the cause."""
    sources: dict[str, documents.Source] = {}
    deadline = time.monotonic() + _READ_PATIENCE
    parts = collections.deque([list(ids)])
    failure = None
    while parts:
        part = parts.popleft()
        if failure is None or time.monotonic() < deadline:
            try:
                reading = documents.read(plugin, part)
            except Exception as error:
                failure = journal.Failure(documents.explain(error))
            else:
                sources.update(reading.sources)
                for doc_id, reason in reading.faulty.items():
                    outcome.failures[doc_id] = journal.Failure(reason, True)
                continue
            if half := len(part) // 2:
                parts.extend((part[:half], part[half:]))
                continue
        outcome.failures.update(dict.fromkeys(part, failure))
    return sources


def _write(
    writer: documents.IndexWriter,
    ids: Collection[str],
    sources: dict[str, documents.Source],
    outcome: Outcome,
) -> None:
    record = writer.record
    writes, rejections = writer.writes(ids, outcome.ticket, sources)
    try:
        rejections.update(bulk.send(record.name, writes, refresh=True))
    except client.IndexMissing:
        if record not in indexes.registered():
            outcome.again.update(ids)
        elif record.is_live:
            lost = journal.Failure(f"The index {record.name} is missing.")
            outcome.failures.update(dict.fromkeys(ids, lost))
        return
    newest = 0
    for doc_id, rejection in rejections.items():
        if rejection.newer_ticket is None:
            outcome.failures[doc_id] = journal.Failure(
                rejection.reason, rejection.refused
            )
        else:
            # The newer write may not be searchable yet, so the entry stays.
            outcome.again.add(doc_id)
            newest = max(newest, rejection.newer_ticket)
    catch_up(record, newest)


def catch_up(record: indexes.IndexRecord, seen_ticket: int) -> None:
    """Handle an index that is newer than the database, as after a restore."""
    if seen_ticket and seen_ticket > tickets.last():
        LOG.error(
            "The index %s is ahead of the database, which may have been "
            "restored from a backup. Run 'glance-manage catalog index'.",
            record.name,
        )
        indexes.update(record.name, was_ahead=True, compared_at=0.0)
        tickets.skip_to(seen_ticket)
