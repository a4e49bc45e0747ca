"""Names the cause of a failed request, and says whether a retry may help.

The words are for the image's owner, so they name no host and no address.
"""

from collections.abc import Iterable, Iterator
import email.utils
import errno
import http.client
import re
import socket
import ssl
import time

from urllib3 import exceptions

from glance_catalog.host.import_flow import reasons

# What a request or a read can raise. A bad host name is a ValueError.
ERRORS = (exceptions.HTTPError, http.client.HTTPException, OSError, ValueError)

_TRANSIENT_STATUSES = (408, 425, 429, 500, 502, 503, 504)
_NO_ROUTE = (errno.EHOSTUNREACH, errno.ENETUNREACH)
# OpenSSL's codes. Its own words for these name the host.
_WRONG_NAME = (62, 64)
_NO_TUNNEL = re.compile(r"Tunnel connection failed: (\d{3})")


class Transient(reasons.ImportFailure):
    """A failure that may pass. ``pause`` is the wait that the source asks."""

    def __init__(self, reason: str, pause: float = 0.0) -> None:
        super().__init__(reason)
        self.pause = pause


class Unreachable(Transient):
    """A source that is down or, if it has never answered, a wrong URL."""


def of_status(status: int, retry_after: str) -> reasons.ImportFailure:
    if status == http.client.PROXY_AUTHENTICATION_REQUIRED:
        return _of_proxy(status)
    reason = f"The source answered with HTTP status {status}."
    if status in _TRANSIENT_STATUSES:
        return Transient(reason, _seconds(retry_after.strip()))
    return reasons.ImportFailure(reason)


def _seconds(retry_after: str) -> float:
    if retry_after.isascii() and retry_after.isdigit():
        return float(retry_after[:12])
    moment = timestamp(retry_after)
    return 0.0 if moment is None else max(0.0, moment - time.time())


def timestamp(http_date: str) -> float | None:
    """Read the date of a header, or return None."""
    try:
        parts = email.utils.parsedate_tz(http_date)
        return float(email.utils.mktime_tz(parts)) if parts else None
    except (ValueError, OverflowError, IndexError):
        return None


def _chain(error: BaseException) -> Iterator[BaseException]:
    """Yield the error and those behind it, however urllib3 wrapped them."""
    yield error
    wrapped = [each for each in error.args if isinstance(each, BaseException)]
    inner = wrapped[0] if wrapped else error.__cause__ or error.__context__
    if inner is not None:
        yield from _chain(inner)


def of_error(error: BaseException) -> reasons.ImportFailure:
    chain = list(_chain(error))

    def has(*kinds: type[BaseException]) -> bool:
        return any(isinstance(each, kinds) for each in chain)

    for each in chain:
        # urllib3 has a class of this name for its own check of the host.
        if isinstance(each, ssl.CertificateError) or (
            type(each).__name__ == "CertificateError"
        ):
            return _of_certificate(each)
        # Errors of other classes may hold the source's own words.
        if type(each) is OSError and (found := _NO_TUNNEL.match(str(each))):
            return _of_proxy(int(found[1]))
    if has(exceptions.ProxyError) and has(exceptions.ConnectTimeoutError):
        return Unreachable("The cloud's HTTP proxy could not be reached.")
    if has(ConnectionRefusedError):
        return Unreachable("The source refused the connection.")
    if has(socket.gaierror):
        return Unreachable("The source's host name could not be resolved.")
    if any(getattr(each, "errno", None) in _NO_ROUTE for each in chain):
        return Unreachable("There is no route to the source.")
    if has(exceptions.NewConnectionError):
        return Unreachable("The source could not be reached.")
    if has(exceptions.TimeoutError, TimeoutError):
        return Transient("The source did not answer in time.")
    if has(ConnectionError, ssl.SSLEOFError):
        return Transient("The source closed the connection without an answer.")
    if has(ssl.SSLError):
        return Unreachable("The TLS handshake with the source failed.")
    if has(ValueError):
        return reasons.ImportFailure("The source's URL is not valid.")
    return Unreachable("The source's answer is not valid HTTP.")


def most_telling(errors: Iterable[Exception]) -> Exception:
    """Choose among the errors of a host's addresses the one that got furthest.

    The last is often that of an IPv6 address, to which there is no route.
    """

    def rank(error: Exception) -> tuple[bool, bool]:
        cause = of_error(error)
        return isinstance(cause, Unreachable), isinstance(cause, Transient)

    return min(errors, key=rank)


def _of_certificate(error: BaseException) -> reasons.ImportFailure:
    problem = getattr(error, "verify_message", None)
    if not problem or getattr(error, "verify_code", None) in _WRONG_NAME:
        problem = "it is for another host name"
    return reasons.ImportFailure(
        f"The source's TLS certificate is not trusted: {problem}."
    )


def _of_proxy(status: int) -> reasons.ImportFailure:
    reason = f"The cloud's HTTP proxy answered with HTTP status {status}."
    transient = status in _TRANSIENT_STATUSES
    return Transient(reason) if transient else reasons.ImportFailure(reason)
