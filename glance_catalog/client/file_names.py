"""Guesses what an image file holds from the URL that it is published at."""

import dataclasses
import posixpath
import urllib.parse

from glance_catalog.client import errors

_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zstd")
_DISK_FORMATS = {
    ".iso": "iso",
    ".qcow": "qcow2",
    ".qcow2": "qcow2",
    ".raw": "raw",
    ".vdi": "vdi",
    ".vhd": "vhd",
    ".vhdx": "vhdx",
    ".vmdk": "vmdk",
}


@dataclasses.dataclass(frozen=True)
class Guess:
    disk_format: str | None
    compressed: bool


def path_of(url: str) -> str:
    """Return the URL's path without its escapes."""
    try:
        return urllib.parse.unquote(urllib.parse.urlsplit(url).path)
    except ValueError as error:
        raise errors.ClientError(f"The URL is not valid: {error}.") from None


def guess(url: str) -> Guess:
    stem, suffix = posixpath.splitext(path_of(url).lower())
    compressed = suffix in _COMPRESSED
    if compressed:
        suffix = posixpath.splitext(stem)[1]
    if suffix == ".img":
        # Ubuntu's and CirrOS's are qcow2. Those that get compressed are raw.
        return Guess("raw" if compressed else "qcow2", compressed)
    return Guess(_DISK_FORMATS.get(suffix), compressed)
