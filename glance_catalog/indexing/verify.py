"""Lists, and on request mends, the differences that last."""

from collections.abc import Iterator
import dataclasses
import time

from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.engine import client
from glance_catalog.indexing import compare
from glance_catalog.indexing import indexer
from glance_catalog.resources import base

# Seconds to wait, in all, for changes that are on their way to the index.
_PATIENCE = 10.0
_PAUSE = 0.25


@dataclasses.dataclass(frozen=True)
class Finding:
    difference: compare.Difference
    repaired: bool = False
    # Why a repair failed.
    reason: str | None = None


def run(
    plugin: base.IndexBase, record: indexes.IndexRecord, *, repair: bool
) -> Iterator[Finding]:
    client.get().refresh(record.name)
    pauses = iter([_PAUSE] * int(_PATIENCE / _PAUSE))
    for suspects in compare.of_all(plugin, record):
        differences = _lasting(plugin, record, suspects, pauses)
        if not repair:
            yield from map(Finding, differences)
            continue
        failures = indexer.mirror_now(plugin, [d.doc_id for d in differences])
        for difference in differences:
            failure = failures.get(difference.doc_id)
            reason = failure.reason if failure else None
            yield Finding(difference, repaired=not failure, reason=reason)


def _lasting(
    plugin: base.IndexBase,
    record: indexes.IndexRecord,
    suspects: list[compare.Difference],
    pauses: Iterator[float],
) -> list[compare.Difference]:
    """Look again, since a write between the two reads is no fault."""
    while suspects:
        time.sleep(pause := next(pauses, 0.0))
        ids = {suspect.doc_id for suspect in suspects}
        pending = ids.intersection(
            journal.pending_ids(record.doc_type, 10_000)
        )
        suspects = compare.of_ids(plugin, record, sorted(ids))
        if not (pause and pending):
            break
    return suspects
