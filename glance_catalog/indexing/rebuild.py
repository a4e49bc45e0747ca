"""Builds a type's index anew, beside the one that is being searched.

The new index is registered first, so that indexers write every later change
to both. The load then takes one ticket for all its writes: it reads after that
ticket, and each change that it could miss comes with a higher one.
"""

import collections
from collections.abc import Callable, Iterator
from concurrent import futures
import contextlib
import dataclasses
import re
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import leases
from glance_catalog.db import tickets
from glance_catalog.engine import bulk
from glance_catalog.engine import client
from glance_catalog.indexing import documents
from glance_catalog.resources import base
from glance_catalog.resources import layout

LOG = logging.getLogger(__name__)

LEASE = "rebuild"
BATCH = 1000
# One batch is encoded while the engine has two, and the next one is read.
_IN_FLIGHT = 3
# A load must never outlast the memory of a delete, however long it is paused.
_GC_DELETES_WHILE_LOADING = "30d"
_RETRY_PAUSES = (0.5, 1, 2, 4, 8, 15)


@dataclasses.dataclass
class Result:
    index: str
    indexed: int = 0
    # Journalled, so that they are retried and show in the status.
    refused: int = 0
    example: str = ""


@contextlib.contextmanager
def exclusive() -> Iterator[None]:
    """Be the only rebuild. One that was killed is waited out."""
    expiry = leases.expiry(LEASE)
    while time.time() <= expiry and leases.expiry(LEASE) == expiry:
        time.sleep(0.25)
    with leases.hold(LEASE) as ours:
        if not ours:
            raise errors.Conflict("Another rebuild is running.")
        for record in indexes.registered():
            indexes.abandon(record.name)
        _drop_unlisted()
        yield


def build(plugin: base.IndexBase, progress: Callable[[int], object]) -> Result:
    """Build and switch over. On any failure, search stays as it was."""
    engine = client.get()
    described = layout.describe(plugin)
    shape = layout.Layout(plugin, described)
    name = client.new_index_name(plugin.get_document_type())
    try:
        engine.create_index(name, shape.mappings(), _settings(shape))
        record = indexes.register(name, plugin.get_document_type(), described)
        result = _load(plugin, record, progress)
        engine.change_settings(
            name,
            {"gc_deletes": f"{record.gc_deletes}s", "refresh_interval": None},
        )
        engine.refresh(name)
        if not indexes.promote(record):
            raise errors.Conflict("Another rebuild has taken over.")
        journal.retry_now(record.doc_type)
    finally:
        try:
            indexes.abandon(name)
            _drop_unlisted()
        except Exception as error:
            LOG.warning("The next rebuild will drop unused indexes: %s", error)
    return result


def _drop_unlisted() -> None:
    prefix = conf.CONF.catalog.index_prefix
    ours = re.compile(re.escape(prefix) + r"-[a-z0-9_]+-\d{14}-[0-9a-f]{6}")
    names = client.get().index_names(prefix)
    listed = {record.name for record in indexes.registered()}
    for name in names:
        if ours.fullmatch(name) and name not in listed:
            client.get().drop_index(name)


def _settings(shape: layout.Layout) -> dict[str, Any]:
    options = conf.CONF.catalog
    return {
        **shape.settings(),
        "number_of_shards": options.index_shards,
        "auto_expand_replicas": f"0-{options.index_replicas}",
        "gc_deletes": _GC_DELETES_WHILE_LOADING,
        # The last refresh writes out what is buffered, on one thread, while
        # all else waits. A shorter interval would leave more to merge.
        "refresh_interval": "10s",
    }


def _load(
    plugin: base.IndexBase,
    record: indexes.IndexRecord,
    progress: Callable[[int], object],
) -> Result:
    writer = documents.IndexWriter(plugin, record)
    ticket = tickets.take()
    result = Result(record.name)
    sending: collections.deque[tuple[int, futures.Future[dict[str, str]]]]
    sending = collections.deque()

    def refuse(reasons: dict[str, str]) -> None:
        journal.record(record.doc_type, reasons)
        result.refused += len(reasons)
        for doc_id, reason in reasons.items():
            result.example = result.example or f"{doc_id}: {reason}"

    def write(sources: dict[str, documents.Source]) -> dict[str, str]:
        writes, unwritable = writer.writes(sources, ticket, sources)
        reasons = {i: why.reason for i, why in unwritable.items()}
        return reasons | _send(record, writes)

    def finish_oldest() -> None:
        count, future = sending.popleft()
        refuse(future.result())
        result.indexed += count - len(future.result())
        progress(count)

    with futures.ThreadPoolExecutor(_IN_FLIGHT) as pool:
        for reading in _read_all(plugin):
            refuse(reading.faulty)
            if len(sending) == _IN_FLIGHT:
                finish_oldest()
            sources = reading.sources
            sending.append((len(sources), pool.submit(write, sources)))
        while sending:
            finish_oldest()
    # So many are no fault of their own, but of the cluster or the type.
    if result.refused > min(result.indexed, 10 + result.indexed // 100):
        raise errors.Unavailable(
            f"The new index was given up, as {result.refused} were refused, "
            f"such as {result.example}"
        )
    return result


def _read_all(plugin: base.IndexBase) -> Iterator[documents.Reading]:
    listed: set[str] = set()
    for objects in documents.batches(plugin.get_objects(), BATCH):
        reading = documents.serialized(plugin, objects)
        if plugin.is_remote:
            listed |= reading.ids
        yield reading
    old = indexes.live().get(plugin.get_document_type())
    if old is None or not plugin.is_remote:
        return
    # A service's list can be short without saying so, as Nova's is when a
    # cell is down. So ask for each resource that would be dropped.
    with contextlib.suppress(client.IndexMissing):
        for page in client.get().id_pages(old.name, BATCH):
            yield documents.read(plugin, [i for i in page if i not in listed])


def _send(
    record: indexes.IndexRecord, writes: list[bulk.Write]
) -> dict[str, str]:
    """Write, waiting out a busy engine. Return why it refuses any."""
    refused: dict[str, str] = {}
    pauses = iter(_RETRY_PAUSES)
    while True:
        try:
            rejections = bulk.send(record.name, writes, refresh=False)
        except client.EngineUnavailable as error:
            reason = error.detail
        else:
            refused |= {
                i: r.reason for i, r in rejections.items() if r.refused
            }
            busy = {
                i: why.reason
                for i, why in rejections.items()
                if not why.refused and why.newer_ticket is None
            }
            if not busy:
                return refused
            writes = [write for write in writes if write.doc_id in busy]
            reason = next(iter(busy.values()))
        if (pause := next(pauses, None)) is None:
            raise client.EngineUnavailable(reason)
        time.sleep(pause)
