"""Reads a download in a thread, so that the link is busy during unpacking."""

import collections
from collections.abc import Iterator
import threading

from oslo_utils import units

from glance_catalog import background

_AHEAD = 16 * units.Mi
_CHUNK = units.Mi


class StartedOver(Exception):
    """What was read so far is void. The next read gives the first bytes."""


class ReadAhead:
    """Iterates over ``pieces``, joined into chunks. A None starts over."""

    def __init__(self, pieces: Iterator[bytes | None]) -> None:
        self._changed = threading.Condition()
        self._ready: collections.deque[bytes] = collections.deque()
        self._size = 0
        self._started_over = self._ended = self._closed = False
        self._filling = background.spawn(self._fill, pieces)

    def _fill(self, pieces: Iterator[bytes | None]) -> None:
        try:
            for piece in pieces:
                with self._changed:
                    if piece is None:
                        self._ready.clear()
                        self._size, self._started_over = 0, True
                    else:
                        self._ready.append(piece)
                        self._size += self._cost(piece)
                    self._changed.notify()
                    self._changed.wait_for(
                        lambda: self._size < _AHEAD or self._closed
                    )
                    if self._closed:
                        return
        finally:
            with self._changed:
                self._ended = True
                self._changed.notify()

    @staticmethod
    def _cost(piece: bytes) -> int:
        # Each piece is an object, however few bytes it has.
        return len(piece) + 64

    def __iter__(self) -> "ReadAhead":
        return self

    def __next__(self) -> bytes:
        taken: list[bytes] = []
        with self._changed:
            self._changed.wait_for(lambda: self._ready or self._ended)
            if self._started_over:
                self._started_over = False
                raise StartedOver()
            floor = self._size - _CHUNK
            while self._ready and self._size > floor:
                taken.append(self._ready.popleft())
                self._size -= self._cost(taken[-1])
            self._changed.notify()
        if not taken:
            self._filling.result()
            raise StopIteration
        return b"".join(taken)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
