"""Makes calls in order, in a thread for each image or task.

A notification waits for the message bus for as long as it is down, and a task
update for its table. The import does not.
"""

import collections
from collections.abc import Callable
from concurrent import futures
import dataclasses
import threading
from typing import Any, TypeVar

from oslo_context import context as oslo_context

from glance_catalog import background

T = TypeVar("T")


@dataclasses.dataclass(frozen=True)
class _Item:
    call: Callable[[], Any]
    context: Any
    future: futures.Future[Any]


class _Outbox:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queues: dict[str, collections.deque[_Item]] = {}

    def put(self, key: str, item: _Item) -> None:
        with self._lock:
            if key not in self._queues:
                background.spawn(self._drain, key)
                self._queues[key] = collections.deque()
            self._queues[key].append(item)

    def _next(self, key: str) -> _Item | None:
        with self._lock:
            if queue := self._queues[key]:
                return queue.popleft()
            del self._queues[key]
            return None

    def _drain(self, key: str) -> None:
        while item := self._next(key):
            if item.context is not None:
                item.context.update_store()
            try:
                result = item.call()
            except Exception as error:
                item.future.set_exception(error)
            else:
                item.future.set_result(result)


_outbox = background.per_process(_Outbox)


def put(key: str, call: Callable[[], T]) -> futures.Future[T]:
    """Make the call after all that were put for this key before."""
    item = _Item(call, oslo_context.get_current(), futures.Future())
    _outbox().put(key, item)
    return item.future
