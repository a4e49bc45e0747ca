"""Reads a URL to its end, through redirects, failures and cut connections."""

from collections.abc import Iterator
import random
import string
import threading
from typing import Any
import urllib.parse

from oslo_log import log as logging
from oslo_utils import units

from glance_catalog import conf
from glance_catalog.host.import_flow import checks
from glance_catalog.host.import_flow import reasons
from glance_catalog.host.import_flow import uri_filter
from glance_catalog.host.stores import transfers
from glance_catalog.importing.sources import causes
from glance_catalog.importing.sources import connections
from glance_catalog.importing.sources import resuming

LOG = logging.getLogger(__name__)

_REDIRECTS = (301, 302, 303, 307, 308)
_MAX_REDIRECTS = 10
_FIRST_PAUSE = 0.5
_LONGEST_PAUSE = 30.0
# A request that gets this much further than any before is not held against
# the source. The size cap bounds how often that can happen.
_HEADWAY = 8 * units.Mi
_SHORTEST_READ_TIMEOUT = 60.0


def is_supported(url: str) -> bool:
    return urllib.parse.urlsplit(url).scheme in connections.PORTS


class Download:
    """``transfer.bytes`` is the position in the file."""

    def __init__(self, url: str, transfer: transfers.Transfer) -> None:
        self._url = url
        self._transfer = transfer
        self._connection: connections.Connection | None = None
        self._hung_up = threading.Event()
        self._version: resuming.Version | None = None
        self._has_answered = False
        self.total: int | None = None
        self.content_type = ""

    def hang_up(self) -> None:
        """Make ``pieces`` raise Stopped, whatever it is waiting for."""
        self._hung_up.set()
        if self._connection is not None:
            self._connection.hang_up()

    def pieces(self) -> Iterator[bytes | None]:
        """Yield the file. None says that it starts again at its first byte."""
        failures = farthest = 0
        while True:
            try:
                yield from self._attempt()
                return
            except causes.Transient as error:
                failure = error
            self._raise_if_hung_up()
            if self._transfer.bytes >= farthest + _HEADWAY:
                failures, farthest = 0, self._transfer.bytes
            failures += 1
            pause = self._pause_after(failure, failures)
            LOG.warning(
                "A download will be retried in %.1f seconds: %s (%r)",
                pause,
                failure,
                failure.__cause__,
            )
            self._hung_up.wait(pause)

    def _raise_if_hung_up(self) -> None:
        if self._hung_up.is_set():
            raise transfers.Stopped()

    def _pause_after(self, failure: causes.Transient, failures: int) -> float:
        """Return the seconds until the next request, or give up."""
        options = conf.CONF.catalog
        if isinstance(failure, causes.Unreachable) and not self._has_answered:
            raise failure
        if failures > options.import_download_retries:
            tries = f" It was tried {failures} times." if failures > 1 else ""
            raise reasons.ImportFailure(f"{failure}{tries}") from failure
        if failure.pause >= options.import_stall_timeout:
            raise reasons.ImportFailure(
                f"{failure} It asks for a wait of {failure.pause:.0f} "
                "seconds, which is longer than an import may wait."
            )
        back_off = min(_FIRST_PAUSE * 2 ** (failures - 1), _LONGEST_PAUSE)
        return max(failure.pause, back_off * random.uniform(0.75, 1))

    def _attempt(self) -> Iterator[bytes | None]:
        try:
            url, response, ranged = self._follow_redirects()
            if ranged and response.status in (206, 416):
                self._resume(response)
            else:
                self._begin(url, response)
                if self._transfer.bytes:
                    self._transfer.bytes = 0
                    yield None
            checks.enforce_size_cap(self.total or 0)
            yield from self._body(response)
        finally:
            self._close()

    def _close(self) -> None:
        if self._connection is not None:
            self._connection.close()

    def _follow_redirects(self) -> tuple[urllib.parse.SplitResult, Any, bool]:
        """Return the last URL, its answer, and whether a range was asked."""
        url, visited = self._url, []
        while True:
            visited.append(url)
            try:
                addresses = self._addresses(url, redirected=len(visited) > 1)
                parts = connections.split(url)
                rest = {}
                if self._version is not None:
                    rest = self._version.request(parts, self._transfer.bytes)
                response = self._connect().get(parts, addresses, rest)
                self._has_answered = True
                location = response.headers.get("Location")
                if response.status not in _REDIRECTS or not location:
                    return parts, response, bool(rest)
                # Servers send spaces and UTF-8 here, and browsers escape them.
                location = urllib.parse.quote(
                    location.strip(" \t"), string.punctuation, "latin-1"
                )
                url = urllib.parse.urljoin(url, location)
            except causes.ERRORS as error:
                raise causes.of_error(error) from error
            if len(visited) > _MAX_REDIRECTS:
                raise reasons.ImportFailure(
                    "The source redirects in a loop."
                    if url in visited
                    else f"The source redirects over {_MAX_REDIRECTS} times."
                )

    def _addresses(self, url: str, *, redirected: bool) -> list[str] | None:
        try:
            return uri_filter.addresses(url, redirected=redirected)
        except uri_filter.Filtered:
            if redirected:
                # The filter also refuses a name while DNS is failing.
                under_way = self._transfer.bytes > 0
                kind = causes.Transient if under_way else reasons.ImportFailure
                raise kind(
                    "The source redirected to a URL that this cloud's URI "
                    "filter does not allow, or whose host name could not be "
                    "resolved."
                ) from None
            # It passed when the import was accepted, so DNS has changed.
            raise causes.Unreachable(
                "The source's URL no longer passes this cloud's URI filter."
            ) from None

    def _connect(self) -> connections.Connection:
        self._close()
        # Early enough for a retry before the import counts as stalled.
        timeout = conf.CONF.catalog.import_stall_timeout / 2
        self._connection = connections.Connection(
            max(timeout, _SHORTEST_READ_TIMEOUT)
        )
        self._raise_if_hung_up()
        return self._connection

    def _begin(self, url: urllib.parse.SplitResult, response: Any) -> None:
        headers = response.headers
        if response.status not in (200, 203, 204):
            retry_after = headers.get("Retry-After", "")
            raise causes.of_status(response.status, retry_after)
        self.total = response.length_remaining
        self.content_type = headers.get("Content-Type", "")
        self._version = resuming.version(url, headers, self.total)

    def _resume(self, response: Any) -> None:
        assert self._version is not None
        offset = self._transfer.bytes
        total = self._version.continued_by(response.headers, offset)
        if total is None or response.status != 206:
            self._version = None
            raise causes.Transient(
                "The download was cut, and the source did not send the rest "
                "of the same file."
            )
        self.total = total

    def _body(self, response: Any) -> Iterator[bytes]:
        # Before 2.2, urllib3 returns nothing until it has the full amount.
        read, amount = response.read, 16 * units.Ki
        if hasattr(response, "read1"):
            read, amount = response.read1, 256 * units.Ki
        try:
            while piece := read(amount, decode_content=False):
                self._transfer.advance(len(piece))
                yield piece
        except causes.ERRORS as error:
            if self._transfer.bytes != self.total:
                raise self._cut() from error
        # A body without a length that was hung up on seems to have ended.
        self._raise_if_hung_up()
        if self.total not in (None, self._transfer.bytes):
            raise self._cut()

    def _cut(self) -> causes.Transient:
        of_total = "" if self.total is None else f" of {self.total}"
        return causes.Transient(
            f"The download broke off after {self._transfer.bytes}{of_total} "
            "bytes."
        )
