"""Unpacks gzip, bzip2, xz and zstd as they arrive, in bounded memory."""

import bz2
from collections.abc import Callable, Iterable, Iterator
import dataclasses
import importlib
import lzma
import re
import sys
from typing import Any
import zlib

from oslo_utils import units

from glance_catalog import background
from glance_catalog.host.import_flow import reasons

# 128 MiB: enough for "xz -9", "zstd --ultra -22" and "zstd --long".
_WINDOW_LOG = 27
_OUTPUT = units.Mi
_FIRST_INPUT = units.Ki
_INPUT = 256 * units.Ki
_NOT_PADDING = re.compile(b"[^\0]")


class Damaged(reasons.ImportFailure):
    """The data cannot be unpacked."""


class _Gzip:
    """zlib's decoder, with the interface of the other three."""

    def __init__(self) -> None:
        self._zlib = zlib.decompressobj(16 + zlib.MAX_WBITS)
        self.needs_input = True

    def __getattr__(self, name: str) -> Any:
        return getattr(self._zlib, name)

    def decompress(self, data: bytes, max_length: int) -> bytes:
        data = data or self._zlib.unconsumed_tail
        output = self._zlib.decompress(data, max_length)
        self.needs_input = len(output) < max_length
        return output


def _xz() -> Any:
    limit = (1 << _WINDOW_LOG) + units.Mi
    return lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=limit)


def _zstd() -> Any:
    package = "compression" if sys.version_info >= (3, 14) else "backports"
    zstd = importlib.import_module(f"{package}.zstd")
    limit = {zstd.DecompressionParameter.window_log_max: _WINDOW_LOG}
    return zstd.ZstdDecompressor(options=limit)


@dataclasses.dataclass(frozen=True)
class Format:
    name: str
    magic: bytes
    new_decoder: Callable[[], Any]


FORMATS = (
    Format("gzip", rb"\x1f\x8b\x08", _Gzip),
    Format("bzip2", rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.BZ2Decompressor),
    Format("xz", rb"\xfd7zXZ\x00", _xz),
    # pzstd begins with a skippable frame.
    Format("zstd", rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", _zstd),
)


def detect(head: bytes) -> Format | None:
    """Return the compression that the data's first bytes show, if any."""
    return next((f for f in FORMATS if re.match(f.magic, head)), None)


def unpack(form: Format, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Yield the output, at most a MiB at a time and possibly none.

    Parallel compressors write several streams, and zeros may pad each.
    """
    decoder, step = None, _FIRST_INPUT
    for chunk in chunks:
        position = 0
        while position < len(chunk):
            if decoder is None:
                start = _NOT_PADDING.search(chunk, position)
                if start is None:
                    break
                position = start.start()
                decoder, step = form.new_decoder(), _FIRST_INPUT
            # A decoder copies the input behind its stream. Small first steps
            # keep that cheap in a file of many short streams.
            data = chunk[position : position + step]
            position, step = position + len(data), min(2 * step, _INPUT)
            yield _decode(form, decoder, data)
            while not (decoder.eof or decoder.needs_input):
                yield _decode(form, decoder, b"")
            if decoder.eof:
                position -= len(decoder.unused_data)
                decoder = None
    if decoder is not None:
        raise Damaged(f"The {form.name} data is cut short.")


def _decode(form: Format, decoder: Any, data: bytes) -> bytes:
    try:
        return background.offload(decoder.decompress, data, _OUTPUT)
    except Exception as error:
        # Each library has one class for all its errors.
        if "memory" in str(error).lower():
            raise reasons.ImportFailure(
                f"The {form.name} data needs more than "
                f"{(1 << _WINDOW_LOG) // units.Mi} MiB of memory to unpack."
            ) from error
        raise Damaged(f"The {form.name} data is damaged.") from error
