"""Finds where an index differs from its source, a batch at a time."""

from collections.abc import Collection, Iterator
import dataclasses
import enum

from glance_catalog.db import indexes
from glance_catalog.engine import client
from glance_catalog.engine import stamps
from glance_catalog.indexing import documents
from glance_catalog.resources import base
from glance_catalog.resources import layout

BATCH = 1000


class Kind(str, enum.Enum):
    MISSING = "missing"
    STALE = "stale"
    PHANTOM = "phantom"

    def __str__(self) -> str:
        return self.value


@dataclasses.dataclass(frozen=True)
class Difference:
    doc_id: str
    kind: Kind
    # A phantom that an admin wrote through /v2/index.
    manual: bool = False


def of_ids(
    plugin: base.IndexBase, record: indexes.IndexRecord, ids: Collection[str]
) -> list[Difference]:
    return _differences(plugin, record, ids, documents.read(plugin, ids))


def of_all(
    plugin: base.IndexBase, record: indexes.IndexRecord
) -> Iterator[list[Difference]]:
    """Walk the source, then the index, in whatever order each has."""
    listed: set[str] = set()
    for objects in documents.batches(plugin.get_objects(), BATCH):
        reading = documents.serialized(plugin, objects)
        if plugin.is_remote:
            # Memory for the ids is cheaper than a request for each.
            listed |= reading.ids
        yield _differences(plugin, record, reading.ids, reading)
    for page in client.get().id_pages(record.name, BATCH):
        ids = set(page) - listed
        reading = documents.read(plugin, ids)
        yield _differences(plugin, record, ids - reading.ids, reading)


def _differences(
    plugin: base.IndexBase,
    record: indexes.IndexRecord,
    ids: Collection[str],
    reading: documents.Reading,
) -> list[Difference]:
    # Release 1.0 writes the same digest, but none of the derived values.
    required = layout.Layout(plugin, record.layout).derived_marks
    indexed = client.get().documents(
        record.name, list(ids), (stamps.DIGEST, stamps.MANUAL, *required)
    )
    found = []
    for doc_id in ids:
        source, document = reading.sources.get(doc_id), indexed.get(doc_id)
        if doc_id in reading.faulty:
            kind = Kind.MISSING if document is None else Kind.STALE
            found.append(Difference(doc_id, kind))
        elif document is None:
            if source is not None:
                found.append(Difference(doc_id, Kind.MISSING))
        elif source is None:
            manual = stamps.MANUAL in document
            found.append(Difference(doc_id, Kind.PHANTOM, manual))
        elif (
            stamps.MANUAL in document
            or document.get(stamps.DIGEST) != stamps.digest(source)
            or any(key not in document for key in required)
        ):
            found.append(Difference(doc_id, Kind.STALE))
    return found
