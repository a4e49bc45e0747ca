"""Catches changes that bypassed the journal, and journals them.

The sweep looks at what changed lately, the full comparison at everything.
"""

from collections.abc import Callable, Iterable, Mapping
import datetime
import random
import time

from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import leases
from glance_catalog.engine import client
from glance_catalog.indexing import compare
from glance_catalog.indexing import documents
from glance_catalog.indexing import indexer
from glance_catalog.resources import base

LOG = logging.getLogger(__name__)

# Allows for clocks that differ between nodes, and for slow transactions.
_SWEEP_OVERLAP = 60.0
_LONGEST_PAUSE = 30.0
_LONGEST_BACK_OFF = 600.0

Check = Callable[[base.IndexBase, indexes.IndexRecord], None]


def sweep(plugin: base.IndexBase, record: indexes.IndexRecord) -> None:
    indexer.catch_up(record, client.get().census(record.name)[1])
    since = datetime.datetime.fromtimestamp(
        record.swept_at - _SWEEP_OVERLAP, datetime.timezone.utc
    )
    ids = plugin.get_changed_ids(since.replace(tzinfo=None))
    if ids is None:
        compare_all(plugin, record)
    else:
        parts = documents.batches(ids, compare.BATCH)
        _journal(record, (compare.of_ids(plugin, record, p) for p in parts))


def compare_all(plugin: base.IndexBase, record: indexes.IndexRecord) -> None:
    _journal(record, compare.of_all(plugin, record))


def _journal(
    record: indexes.IndexRecord, batches: Iterable[list[compare.Difference]]
) -> None:
    count = 0
    cpu_time = time.thread_time()
    for differences in batches:
        ids = [found.doc_id for found in differences if not found.manual]
        journal.record(record.doc_type, ids)
        count += len(ids)
        # Leave most of the interpreter to the requests of this worker.
        time.sleep(2 * (time.thread_time() - cpu_time))
        cpu_time = time.thread_time()
    if count:
        LOG.info(
            "%d of type %s differed from the index", count, record.doc_type
        )


# The column that says when it last ran, and the option for how often.
_CHECKS: tuple[tuple[Check, str, str], ...] = (
    (sweep, "swept_at", "sweep_interval"),
    (compare_all, "compared_at", "compare_interval"),
)


def step(plugins: Mapping[str, base.IndexBase]) -> float:
    """Run the checks that are due; return the seconds until the next look."""
    pause = _LONGEST_PAUSE
    for check, column, option in _CHECKS:
        if not (interval := conf.CONF.catalog[option]):
            continue
        pause = min(pause, interval / 2)
        for record in _due(column, interval):
            if (plugin := plugins.get(record.doc_type)) is None:
                continue
            with leases.hold(f"{column}:{record.doc_type}") as ours:
                # Another process may have run it just before.
                if ours and record in _due(column, interval):
                    _run(check, plugin, record, column)
    return pause * random.uniform(0.5, 1.5)


def _due(column: str, interval: int) -> list[indexes.IndexRecord]:
    return [
        record
        for record in indexes.live().values()
        if time.time() - getattr(record, column) >= interval
    ]


def _run(
    check: Check,
    plugin: base.IndexBase,
    record: indexes.IndexRecord,
    column: str,
) -> None:
    started = time.time()
    try:
        check(plugin, record)
    except Exception as error:
        LOG.warning("Cannot check the %s index: %s", record.doc_type, error)
        # The lease is still held, so that no process tries again at once.
        time.sleep(min(10 * (time.time() - started), _LONGEST_BACK_OFF))
    else:
        indexes.update(record.name, **{column: started})
