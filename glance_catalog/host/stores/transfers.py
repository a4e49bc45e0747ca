"""Counts the bytes of one stream of data, and lets another thread stop it."""

from collections.abc import Callable, Iterator
import time

from oslo_utils import units

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.host.stores import native

# Few turns at the interpreter's lock, yet in the CPU's cache for both hashes.
_CHUNK = 256 * units.Ki


class Stopped(Exception):
    """The import no longer wants this work done."""


class Transfer:
    """``may_act`` says whether the import is surely still this worker's."""

    def __init__(self, may_act: Callable[[], bool]) -> None:
        self._may_act = may_act
        self.bytes = 0
        self.moved_at = time.monotonic()
        self.stopped = False
        # Wakes a thread that waits for the other side.
        self.interrupt: Callable[[], None] = lambda: None

    def stop(self) -> None:
        self.stopped = True
        self.interrupt()

    def checkpoint(self) -> None:
        """Note progress, and return only if the work may go on."""
        background.cooperate()
        while not (self.stopped or self._may_act()):
            # After a pause, wait to hear whether the import was taken over.
            time.sleep(0.1)
        self.raise_if_stopped()
        self.moved_at = time.monotonic()

    def stall(self) -> str | None:
        """Return the end of a sentence, if it has stood still too long."""
        limit = conf.CONF.catalog.import_stall_timeout
        if time.monotonic() - self.moved_at > limit:
            return f"made no progress for {limit} seconds."
        return None

    def raise_if_stopped(self) -> None:
        if self.stopped:
            raise Stopped()

    def advance(self, count: int) -> None:
        self.checkpoint()
        self.bytes += count


class ReportingFile:
    """A file that reports the size of each read."""

    def __init__(self, path: str, report: Callable[[int], None]) -> None:
        self._file = native.open_for_reading(path)
        self._report = report

    def read(self, size: int | None = -1) -> bytes:
        chunk = self._file.read(size)
        self._report(len(chunk))
        return chunk

    def __iter__(self) -> Iterator[bytes]:
        size = native.BLOCK if background.is_green() else _CHUNK
        while chunk := self.read(size):
            yield chunk

    def close(self) -> None:
        self._file.close()
