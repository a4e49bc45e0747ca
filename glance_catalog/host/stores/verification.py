"""Reads one copy of an image back from its store, and says if it is whole."""

from collections.abc import Callable, Mapping
from concurrent import futures
import contextlib
import dataclasses
import enum
import hashlib
import threading
import time
from typing import Any

from oslo_log import log as logging

from glance_catalog import background
from glance_catalog.host.images import updates as image_updates
from glance_catalog.host.stores import hashing
from glance_catalog.host.stores import locations
from glance_catalog.host.stores import native
from glance_catalog.host.stores import readers
from glance_catalog.host.stores import transfers

LOG = logging.getLogger(__name__)

_TICK = 1.0


class State(enum.Enum):
    # Read to its end, and its hash is the image's.
    WHOLE = "whole"
    # Read to its end, but the image has no hash to compare with.
    UNHASHED = "unhashed"
    # Not read.
    RIGHT_SIZE = "right_size"
    MISSING = "missing"
    WRONG_SIZE = "wrong_size"
    WRONG_HASH = "wrong_hash"
    # Nothing is known about the copy in these two.
    DOWN = "down"
    UNKNOWN = "unknown"


@dataclasses.dataclass(frozen=True)
class Verdict:
    state: State
    # The store's present name; None if this node has no such store.
    store: str | None
    # A sentence without paths or addresses, which the image's owner may read.
    reason: str
    # Of the data, if it was read to its end.
    digest: str | None = None

    @property
    def is_whole(self) -> bool:
        return self.state is State.WHOLE

    @property
    def is_bad(self) -> bool:
        """Whether the copy is known to be missing or damaged."""
        bad = State.MISSING, State.WRONG_SIZE, State.WRONG_HASH
        return self.state in bad


@dataclasses.dataclass(frozen=True)
class Expected:
    """What the image's record says of its data."""

    size: int | None
    algorithm: str
    digest: str | None

    @classmethod
    def of(cls, columns: Mapping[str, Any]) -> "Expected":
        algorithm, digest = columns["os_hash_algo"], columns["os_hash_value"]
        if not (digest and algorithm in hashlib.algorithms_available):
            algorithm, digest = "md5", columns["checksum"]
        return cls(
            columns["size"], algorithm, digest.lower() if digest else None
        )


class RateLimit:
    """Bytes per second, shared by all the reads that are given this object."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._lock = threading.Lock()
        self._free_at = 0.0

    def wait(self, count: int, checkpoint: Callable[[], None]) -> None:
        """Return once that many more bytes are within the limit."""
        with self._lock:
            # Time spent reading counts, but a long pause earns no burst.
            start = max(self._free_at, time.monotonic() - _TICK)
            until = self._free_at = start + count / self._rate
        while (rest := until - time.monotonic()) > 0:
            time.sleep(min(rest, _TICK / 4))
            checkpoint()


@dataclasses.dataclass
class _Check:
    at: image_updates.Location
    expected: Expected
    deep: bool
    limit: RateLimit | None
    save_to: str | None
    transfer: transfers.Transfer
    digest: str | None = None

    def run(self, reader: readers.StoreReader) -> tuple[State, str]:
        with reader.session():
            try:
                return self._judge(reader)
            except readers.Undecidable as cause:
                return State.UNKNOWN, f"The copy cannot be checked: {cause}."
            except (transfers.Stopped, readers.Down):
                raise
            except Exception as error:
                reader.require_up(self.at.url)
                if isinstance(error, readers.Missing):
                    return State.MISSING, "The copy is missing."
                LOG.warning("Could not read store %s: %r", reader.store, error)
                return State.UNKNOWN, "The copy could not be read."

    def _judge(self, reader: readers.StoreReader) -> tuple[State, str]:
        size, expected = reader.size(self.at.url), self.expected
        if size is not None and expected.size not in (None, size):
            reason = f"The copy has {size} bytes, not {expected.size}."
            return State.WRONG_SIZE, reason
        if not self.deep:
            if size is None:
                raise readers.Undecidable("the store gave no size")
            return State.RIGHT_SIZE, "The copy is there. It was not read."
        size = expected.size if size is None else size
        digest = self._read(reader, size)
        # Some drivers end the data without a word when a read fails.
        if size not in (None, self.transfer.bytes):
            raise readers.Undecidable(
                f"the store sent {self.transfer.bytes} bytes, not {size}"
            )
        self.digest = digest
        if expected.digest is None:
            return State.UNHASHED, "The image has no hash to compare with."
        if digest != expected.digest:
            return State.WRONG_HASH, "The copy's hash is not the image's."
        return State.WHOLE, "The copy is whole."

    def _read(self, reader: readers.StoreReader, size: int | None) -> str:
        hasher = hashlib.new(self.expected.algorithm, usedforsecurity=False)
        with contextlib.ExitStack() as stack:
            sinks = [
                stack.enter_context(hashing.on_another_core(hasher.update))
            ]
            if self.save_to is not None:
                file = native.open_for_writing(self.save_to)
                sinks.append(stack.enter_context(file).write)
            chunks: Any = reader.chunks(self.at.url)
            for chunk in stack.enter_context(contextlib.closing(chunks)):
                self.transfer.advance(len(chunk))
                if size is not None and self.transfer.bytes > size:
                    break
                for sink in sinks:
                    sink(chunk)
                if self.limit is not None:
                    self.limit.wait(len(chunk), self.transfer.checkpoint)
        return hasher.hexdigest()


def verify(
    at: image_updates.Location,
    expected: Expected,
    context: Any,
    *,
    deep: bool = True,
    progress: Callable[[int], None] = lambda count: None,
    limit: RateLimit | None = None,
    save_to: str | None = None,
    idle: dict[str, readers.StoreReader] | None = None,
) -> Verdict:
    """Check the copy's size and, if ``deep``, read it and check its hash.

    No fault of a store raises, and one that hangs counts as down after
    ``import_stall_timeout``. ``progress`` gets the bytes read so far, in the
    caller's thread, each second and at the end. If it raises, the read stops.
    ``save_to`` names a file that gets what was read, whatever the verdict.
    ``idle`` keeps connections from one call with this context to the next.
    """
    kept = {} if idle is None else idle
    transfer = transfers.Transfer(lambda: True)
    check = _Check(at, expected, deep, limit, save_to, transfer)
    store: str | None = None

    def run() -> tuple[State, str]:
        nonlocal store
        if (store := locations.store_of(at, context)) is None:
            return State.UNKNOWN, "The copy is in no store that is known here."
        reader = kept.pop(store, None) or readers.open_reader(store, context)
        try:
            state, reason = check.run(reader)
        except transfers.Stopped:
            raise
        except readers.Down as cause:
            return State.DOWN, f"The store is down: {cause}."
        except Exception as error:
            LOG.warning("Store %s is down: %r", store, error)
            return State.DOWN, "The store is down: it cannot be reached."
        # After an error, a connection may be in the middle of an answer.
        if state is not State.UNKNOWN:
            kept[store] = reader
        return state, reason

    work = background.spawn(run)
    try:
        while futures.wait([work], _TICK).not_done:
            progress(transfer.bytes)
            if stall := transfer.stall():
                return Verdict(State.DOWN, store, f"The store {stall}")
        progress(transfer.bytes)
    finally:
        transfer.stop()
    state, reason = work.result()
    return Verdict(state, store, reason, check.digest)
