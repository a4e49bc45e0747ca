"""Sends an image's notifications and task updates in order, in a thread.

Both wait for the message bus for as long as it is down. The import does not.
"""

import collections
from collections.abc import Callable
from concurrent import futures
import dataclasses
import threading
from typing import Any

from oslo_context import context as oslo_context

from glance_catalog import background


@dataclasses.dataclass(frozen=True)
class _Item:
    call: Callable[[], None]
    context: Any
    future: futures.Future[None]


class _Outbox:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queues: dict[str, collections.deque[_Item]] = {}

    def put(self, image_id: str, item: _Item) -> None:
        with self._lock:
            if image_id not in self._queues:
                background.spawn(self._drain, image_id)
                self._queues[image_id] = collections.deque()
            self._queues[image_id].append(item)

    def _next(self, image_id: str) -> _Item | None:
        with self._lock:
            if queue := self._queues[image_id]:
                return queue.popleft()
            del self._queues[image_id]
            return None

    def _drain(self, image_id: str) -> None:
        while item := self._next(image_id):
            if item.context is not None:
                item.context.update_store()
            try:
                item.call()
            except Exception as error:
                item.future.set_exception(error)
            else:
                item.future.set_result(None)


_outbox = background.per_process(_Outbox)


def put(image_id: str, call: Callable[[], None]) -> futures.Future[None]:
    """Make the call after all that were put for this image before."""
    item = _Item(call, oslo_context.get_current(), futures.Future())
    _outbox().put(image_id, item)
    return item.future
