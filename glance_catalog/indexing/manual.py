"""Applies an admin's own writes to the index.

The whole batch is worked out before anything is sent, so that a malformed
action changes nothing.
"""

from collections.abc import Sequence
import dataclasses

from oslo_log import log as logging

from glance_catalog import errors
from glance_catalog.db import indexes
from glance_catalog.db import journal
from glance_catalog.db import tickets
from glance_catalog.engine import bulk
from glance_catalog.engine import client
from glance_catalog.indexing import actions
from glance_catalog.indexing import documents
from glance_catalog.indexing import indexer
from glance_catalog.indexing import loops
from glance_catalog.resources import manual_data
from glance_catalog.resources import registry

LOG = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class ActionFailure:
    action: actions.Action
    status: int
    message: str


def apply(batch: Sequence[actions.Action]) -> list[ActionFailure]:
    client.get()
    ticket = tickets.take()
    live = indexes.live()
    plans = []
    for doc_type in dict.fromkeys(action.doc_type for action in batch):
        if doc_type not in live:
            raise client.IndexMissing()
        plans.append(
            _Plan(live[doc_type], [a for a in batch if a.doc_type == doc_type])
        )
    failures = [failure for plan in plans for failure in plan.run(ticket)]
    return sorted(failures, key=lambda failure: failure.action.position)


class _Plan:
    """What one type's actions add up to."""

    def __init__(
        self, record: indexes.IndexRecord, batch: Sequence[actions.Action]
    ) -> None:
        self._plugin = registry.enabled()[record.doc_type]
        self._writer = documents.IndexWriter(self._plugin, record)
        ids = list(dict.fromkeys(action.doc_id for action in batch))
        try:
            self._resources = documents.read(self._plugin, ids)
        except Exception as error:
            LOG.warning("Cannot read a %s: %s", record.doc_type, error)
            raise errors.Unavailable(
                f"The source of {record.doc_type} cannot be read."
            ) from None
        # As Glance does, take an id in another case for the stored one.
        stored = {i.lower(): i for i in self._resources.ids.difference(ids)}
        batch = [
            dataclasses.replace(a, doc_id=stored[a.doc_id.lower()])
            if a.doc_id.lower() in stored
            else a
            for a in batch
        ]
        indexed = client.get().documents(record.name, [*ids, *stored.values()])
        self._state: dict[str, documents.Source | None] = {
            doc_id: self._writer.layout.source(document)
            for doc_id, document in indexed.items()
        }
        self._failures: list[ActionFailure] = []
        self._applied: dict[str, list[actions.Action]] = {}
        for action in batch:
            self._add(action)

    def _add(self, action: actions.Action) -> None:
        current = self._state.get(action.doc_id)
        if action.verb == "refresh":
            new = self._resources.sources.get(action.doc_id)
        elif action.verb == "delete":
            new = None
        else:
            new = self._checked(action, current)
        if action.verb == "create" and current is not None:
            self._failures.append(
                ActionFailure(action, 409, "It exists already.")
            )
        elif action.verb in ("update", "delete") and current is None:
            self._failures.append(
                ActionFailure(action, 404, "It is not indexed.")
            )
        else:
            self._state[action.doc_id] = new
            self._applied.setdefault(action.doc_id, []).append(action)

    def _checked(
        self, action: actions.Action, current: documents.Source | None
    ) -> documents.Source:
        data = action.data
        if action.verb == "update":
            data = {**(current or {}), **data}
        try:
            return manual_data.source(self._writer.layout, action.doc_id, data)
        except errors.BadRequest as error:
            where = f"actions[{action.position}].data"
            raise actions.invalid(where, error.message) from None

    def run(self, ticket: int) -> list[ActionFailure]:
        record = self._writer.record
        reread = {
            i for i, a in self._applied.items() if a[-1].verb == "refresh"
        }
        written = [i for i in self._applied if i not in reread]
        writes = [
            self._writer.write(i, ticket, self._state[i], manual=True)
            for i in written
        ]
        try:
            rejections = bulk.send(record.name, writes, refresh=True)
        finally:
            # The source is the truth, so its resources return to it.
            journal.record(
                record.doc_type, self._resources.ids.intersection(written)
            )
            loops.wake()
        for doc_id, rejection in rejections.items():
            LOG.info("Cannot index %r: %s", doc_id, rejection.reason)
            if rejection.newer_ticket is not None:
                self._fail(doc_id, 409, "A newer write came first.")
            else:
                self._not_taken(doc_id, rejection.refused)
        for doc_id, why in indexer.mirror_now(self._plugin, reread).items():
            self._not_taken(doc_id, why.refused)
        return self._failures

    def _not_taken(self, doc_id: str, refused: bool) -> None:
        if refused:
            self._fail(doc_id, 400, "The engine refuses the document.")
        else:
            self._fail(doc_id, 503, "It could not be written just now.")

    def _fail(self, doc_id: str, status: int, message: str) -> None:
        self._failures.extend(
            ActionFailure(action, status, message)
            for action in self._applied[doc_id]
        )
