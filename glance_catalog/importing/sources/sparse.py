"""Writes a file in which runs of zeros take no space."""

import io
import os

from glance_catalog import background

_BLOCK = 4096
_ZEROS = bytes(_BLOCK)


def _create(path: str) -> io.FileIO:
    # The name may be a hard link to the data that the user staged.
    if os.path.lexists(path):
        os.unlink(path)
    return io.FileIO(path, "x")


class SparseFile:
    """A new file. One that has the name already is replaced, not emptied."""

    def __init__(self, path: str) -> None:
        self._file = background.offload(_create, path)
        self.size = 0

    def write(self, chunk: bytes) -> None:
        background.offload(self._write, chunk)

    def _write(self, chunk: bytes) -> None:
        view, start = memoryview(chunk), 0
        # The parts of blocks at both ends are looked at as well.
        first = min(-self.size % _BLOCK, len(chunk))
        if chunk.startswith(_ZEROS[:first]):
            start = first
        for at in range(first, len(chunk), _BLOCK):
            if chunk.startswith(_ZEROS[: len(chunk) - at], at):
                self._put(view[start:at], self.size + start)
                start = at + _BLOCK
        self._put(view[start:], self.size + start)
        self.size += len(chunk)

    def _put(self, data: memoryview, offset: int) -> None:
        while data:
            count = os.pwrite(self._file.fileno(), data, offset)
            data, offset = data[count:], offset + count

    def finish(self) -> None:
        """Give the file its size, which zeros at the end have not done."""
        background.offload(self._file.truncate, self.size)

    def close(self) -> None:
        background.offload(self._file.close)
