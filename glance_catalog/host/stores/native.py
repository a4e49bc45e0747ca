"""Files whose reads and writes do not stop an eventlet worker.

Each hand-over to a native thread has a cost, so work is gathered into blocks.
Outside eventlet these are plain files and plain calls.
"""

from collections.abc import Callable
import functools
import io
from typing import Any

from oslo_utils import units

from glance_catalog import background
from glance_catalog.compat import Self

BLOCK = 8 * units.Mi
_MOST_CALLS = 256


class Batches:
    """Makes calls in order, though perhaps not until the end of ``with``."""

    def __init__(self) -> None:
        self._is_green = background.is_green()
        self._calls: list[Callable[[], object]] = []
        self._bytes = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *exc_info: object) -> None:
        if error_type is None:
            self.flush()

    def call(self, function: Callable[..., object], *args: Any) -> None:
        if not self._is_green:
            function(*args)
            return
        self._calls.append(functools.partial(function, *args))
        self._bytes += sum(len(a) for a in args if isinstance(a, bytes))
        if self._bytes >= BLOCK or len(self._calls) >= _MOST_CALLS:
            self.flush()

    def flush(self) -> None:
        calls, self._calls, self._bytes = self._calls, [], 0
        if calls:
            background.offload(lambda: [call() for call in calls])


class _Reader:
    def __init__(self, path: str) -> None:
        self._file: Any = background.offload(open, path, "rb")
        self._ahead = io.BytesIO()

    def read(self, size: int | None = -1) -> bytes:
        chunk = self._ahead.read(size)
        if size is None or size < 0:
            return chunk + background.offload(self._file.read)
        if rest := size - len(chunk):
            block = background.offload(self._file.read, max(rest, BLOCK))
            self._ahead = io.BytesIO(block)
            chunk += self._ahead.read(rest)
        return chunk

    def close(self) -> None:
        # The last close of a deleted file frees its blocks.
        background.offload(self._file.close)


class Writer(Batches):
    """Writes to a file, and closes it at the end of ``with``.

    As with any buffer, an error may come from a later call, or the end.
    """

    def __init__(self, file: Any) -> None:
        super().__init__()
        self._file = file
        self.write = functools.partial(self.call, file.write)
        self.seek = functools.partial(self.call, file.seek)
        self.truncate = functools.partial(self.call, file.truncate)

    def __exit__(self, error_type: object, *exc_info: object) -> None:
        try:
            super().__exit__(error_type)
        finally:
            # NFS and block devices write what they have cached now.
            background.offload(self._file.close)


class Proxy:
    """An object of a C library, each of whose methods may block."""

    def __init__(self, make: Callable[..., Any], *args: Any, **kwargs: Any):
        self._real = background.offload(lambda: make(*args, **kwargs))

    def __getattr__(self, name: str) -> Callable[..., Any]:
        method = getattr(self._real, name)
        return lambda *args, **kwargs: background.offload(
            lambda: method(*args, **kwargs)
        )

    def __enter__(self) -> Self:
        background.offload(self._real.__enter__)
        return self

    def __exit__(self, *exc_info: object) -> Any:
        return background.offload(self._real.__exit__, *exc_info)


def open_for_reading(path: str) -> Any:
    """Return a file that has ``read`` and ``close``."""
    return _Reader(path) if background.is_green() else open(path, "rb")


def open_for_writing(path: str) -> Any:
    """Return a file for ``with`` that has write, seek and truncate."""
    file = background.offload(open, path, "wb")
    return Writer(file) if background.is_green() else file
