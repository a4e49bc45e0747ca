"""From a type's resources to the writes for one index."""

import collections
from collections.abc import Collection, Iterable, Iterator, Mapping
import dataclasses
import itertools
from typing import Any, TypeVar

from glance_catalog import background
from glance_catalog.db import indexes
from glance_catalog.engine import bulk
from glance_catalog.engine import stamps
from glance_catalog.resources import base
from glance_catalog.resources import layout

T = TypeVar("T")
Source = dict[str, Any]

# So many documents are made in one call, which is faster than one by one.
_TOGETHER = 100


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    remaining = iter(items)
    while batch := list(itertools.islice(remaining, size)):
        yield batch


@dataclasses.dataclass
class Reading:
    """Resources as they are now. An id that is in neither part is deleted."""

    sources: dict[str, Source] = dataclasses.field(default_factory=dict)
    # Why each could not be serialized.
    faulty: dict[str, str] = dataclasses.field(default_factory=dict)

    @property
    def ids(self) -> set[str]:
        return self.sources.keys() | self.faulty.keys()


def explain(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


def serialized(plugin: base.IndexBase, objects: Iterable[Any]) -> Reading:
    field = plugin.get_document_id_field()
    reading = Reading()
    for obj in objects:
        background.cooperate()
        try:
            source = plugin.serialize(obj)
            if source.get(field) is None:
                raise ValueError(f"serialize() gave a document no {field!r}")
            reading.sources[str(source[field])] = source
        except Exception as error:
            is_mapping = isinstance(obj, Mapping)
            doc_id = (
                obj.get(field) if is_mapping else getattr(obj, field, None)
            )
            if doc_id is None:
                # Left out under no name, it would pass for deleted.
                raise
            reading.faulty[str(doc_id)] = explain(error)
    return reading


def read(plugin: base.IndexBase, ids: Collection[str]) -> Reading:
    return serialized(plugin, plugin.get_objects_by_id(ids) if ids else ())


class IndexWriter:
    """An index, with the layout that it was built with."""

    def __init__(
        self, plugin: base.IndexBase, record: indexes.IndexRecord
    ) -> None:
        self.record = record
        self.layout = layout.Layout(plugin, record.layout)

    def write(
        self,
        doc_id: str,
        ticket: int,
        source: Source | None,
        *,
        manual: bool = False,
    ) -> bulk.Write:
        return self._writes([doc_id], ticket, {doc_id: source}, manual)[0]

    def writes(
        self, ids: Iterable[str], ticket: int, sources: dict[str, Source]
    ) -> tuple[list[bulk.Write], dict[str, bulk.Rejection]]:
        """Return the writes, and why any could not be made."""
        made = []
        rejections = {}
        # Large documents made together would keep green threads waiting.
        size = 1 if background.is_green() else _TOGETHER
        waiting = collections.deque(batches(ids, size))
        while waiting:
            background.cooperate()
            batch = waiting.popleft()
            try:
                made += self._writes(batch, ticket, sources, manual=False)
            except Exception as error:
                if len(batch) > 1:
                    waiting.extendleft([doc_id] for doc_id in reversed(batch))
                else:
                    rejections[batch[0]] = bulk.Rejection(
                        explain(error), refused=True
                    )
        return made, rejections

    def _writes(
        self,
        ids: list[str],
        ticket: int,
        sources: Mapping[str, Source | None],
        manual: bool,
    ) -> list[bulk.Write]:
        live = {i: s for i in ids if (s := sources.get(i)) is not None}
        made = self.layout.documents(list(live.values()))
        documents = dict(zip(live, made, strict=True))
        for doc_id, document in documents.items():
            document[stamps.ID] = doc_id
            document[stamps.TICKET] = ticket
            document[stamps.DIGEST] = stamps.digest(live[doc_id])
            if manual:
                document[stamps.MANUAL] = True
        return [
            bulk.put(doc_id, ticket, documents[doc_id])
            if doc_id in documents
            else bulk.delete(doc_id, ticket)
            for doc_id in ids
        ]
