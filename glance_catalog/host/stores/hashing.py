"""Hashes an import's data once, and spares the drivers doing it again.

Each driver hashes all that it writes twice, which takes several times the CPU
of the write itself, and has no option to leave that out.
"""

from collections.abc import Callable, Iterator
from concurrent import futures
import contextlib
import contextvars
import queue
from typing import Any

from glance_store.common import utils

from glance_catalog import background
from glance_catalog.host.stores import native

USES = ("glance_store.common.utils:get_hasher",)
# A driver that imported the function by its name would not see the stand-in.
PATCHES = {
    "glance_store._drivers.cinder.store:Store.add": ("utils.get_hasher",),
    "glance_store._drivers.filesystem:Store.add": ("utils.get_hasher",),
    "glance_store._drivers.rbd:Store.add": ("utils.get_hasher",),
    "glance_store._drivers.s3:Store._add_multipart": ("utils.get_hasher",),
    "glance_store._drivers.s3:Store._add_singlepart": ("utils.get_hasher",),
    "glance_store._drivers.swift.store:BaseStore.add": ("gutils.get_hasher",),
    "glance_store._drivers.vmware_datastore:_Reader.__init__": (
        "utils.get_hasher",
    ),
}

# Hashing so many bytes takes about a millisecond.
_NOT_WORTH_A_THREAD = 512 * 1024

_skipped: contextvars.ContextVar[tuple[str, ...]] = contextvars.ContextVar(
    "skipped_hashes", default=()
)


class _NoHash:
    def update(self, data: bytes) -> None:
        pass

    def hexdigest(self) -> str:
        return ""


class _Hashers:
    """glance_store's ``get_hasher``, which it is for every other caller."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def __call__(self, hash_algo: str, *args: Any, **kwargs: Any) -> Any:
        if hash_algo in _skipped.get():
            return _NoHash()
        return self._real(hash_algo, *args, **kwargs)


@contextlib.contextmanager
def skipping(*algorithms: str) -> Iterator[None]:
    """Let drivers in this thread take these hashes to be empty."""
    if not isinstance(utils.get_hasher, _Hashers):
        utils.get_hasher = _Hashers(utils.get_hasher)
    token = _skipped.set(algorithms)
    try:
        yield
    finally:
        _skipped.reset(token)


@contextlib.contextmanager
def on_another_core(
    update: Callable[[bytes], None],
) -> Iterator[Callable[[bytes], None]]:
    """Feed a hash in a thread. A pool would refuse once the worker drains."""
    chunks: queue.Queue[bytes | None] = queue.Queue(2)
    feeding: futures.Future[None] | None = None
    count = 0

    def feed() -> None:
        with native.Batches() as batches:
            while (chunk := chunks.get()) is not None:
                batches.call(update, chunk)

    def take(chunk: bytes) -> None:
        nonlocal count, feeding
        count += len(chunk)
        if count <= _NOT_WORTH_A_THREAD:
            update(chunk)
            return
        feeding = feeding or background.spawn(feed)
        chunks.put(chunk)

    try:
        yield take
    finally:
        if feeding is not None:
            chunks.put(None)
            feeding.result()
