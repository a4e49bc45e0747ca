"""Decides whether an answer is the rest of the file that was being read."""

from collections.abc import Mapping
import dataclasses
import re
import urllib.parse

from glance_catalog.importing.sources import causes

_STRONG_TAG = re.compile(r'"[!#-~]*"')
_RANGE = re.compile(r"bytes (\d{1,19})-\d+/(\d{1,19})", re.ASCII)


@dataclasses.dataclass(frozen=True)
class Version:
    """One version of a file on one server, known by a strong validator."""

    # Without the query, which a signed URL has anew after each redirect.
    place: tuple[str, ...]
    header: str
    value: str
    total: int | None

    def request(
        self, url: urllib.parse.SplitResult, offset: int
    ) -> dict[str, str]:
        """Return the headers that ask for the rest, if it is the server's."""
        if not offset or url[:3] != self.place:
            return {}
        return {"Range": f"bytes={offset}-", "If-Range": self.value}

    def continued_by(
        self, headers: Mapping[str, str], offset: int
    ) -> int | None:
        """Return the file's size if this 206 is proven to go on at offset."""
        found = _RANGE.fullmatch(headers.get("Content-Range", ""))
        # Some servers heed Range and ignore If-Range.
        if not found or headers.get(self.header) != self.value:
            return None
        start, total = map(int, found.groups())
        same = start == offset and self.total in (None, total)
        return total if same else None


def version(
    url: urllib.parse.SplitResult,
    headers: Mapping[str, str],
    total: int | None,
) -> Version | None:
    """Return None if the answer has no strong validator (RFC 9110, 8.8)."""
    if tag := headers.get("ETag"):
        strong = _STRONG_TAG.fullmatch(tag)
        return Version(url[:3], "ETag", tag, total) if strong else None
    modified = headers.get("Last-Modified", "")
    then, now = map(causes.timestamp, (modified, headers.get("Date", "")))
    # A file can change twice within the second that its date names.
    if then is None or now is None or now - then < 1:
        return None
    return Version(url[:3], "Last-Modified", modified, total)
