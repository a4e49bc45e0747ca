"""Tells from its first bytes that data is something other than an image."""

from collections.abc import Iterable, Iterator
import itertools
import re

# A tar header has its magic within this many bytes.
HEAD = 512
_LOOKED_AT = 4096

_ARCHIVES = {
    "zip": rb"PK\x03\x04",
    "7z": rb"7z\xbc\xaf\x27\x1c",
    "lz4": rb"\x04\x22\x4d\x18",
    "tar": rb"(?s).{257}ustar(\x0000|  \x00)",
}
_PREAMBLE = re.compile(rb"\A\xef\xbb\xbf|<\?xml.*?>|<!--.*?-->", re.DOTALL)
_HTML = re.compile(
    rb"\s*<(!doctype\s+html|html|head|body|meta|script|title|form|div|h1)\b",
    re.IGNORECASE,
)
_BINARY = re.compile(rb"[\x00-\x08\x0e-\x1a]")


def peek(chunks: Iterable[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Return the first bytes, and all the chunks still to be read."""
    rest, head = iter(chunks), b""
    while len(head) < HEAD and (chunk := next(rest, None)) is not None:
        head += chunk
    return head[:_LOOKED_AT], itertools.chain([head], rest)


def archive(head: bytes) -> str | None:
    """Name the kind of archive, of those that are not unpacked."""
    kinds = (name for name, it in _ARCHIVES.items() if re.match(it, head))
    return next(kinds, None)


def is_web_page(head: bytes, content_type: str) -> bool:
    if _HTML.match(_PREAMBLE.sub(b"", head)):
        return True
    # Some servers call every file HTML, so the type alone is not enough.
    is_html = content_type.lower().startswith("text/html")
    return is_html and not _BINARY.search(head)
