"""Sends one GET: to an allowed address, or through the node's proxy."""

from collections.abc import Mapping, Sequence
import contextlib
import os
import socket
from typing import Any
import urllib.parse
import urllib.request

from oslo_log import log as logging
from oslo_utils import netutils
import urllib3

import glance_catalog
from glance_catalog.host.import_flow import reasons
from glance_catalog.importing.sources import causes

LOG = logging.getLogger(__name__)

PORTS = {"http": 80, "https": 443}

_CONNECT_TIMEOUT = 20.0
_HEADERS = {
    "User-Agent": f"glance-catalog/{glance_catalog.__version__}",
    "Accept": "*/*",
    # The digest and the ranges are of the file as it is published.
    "Accept-Encoding": "identity",
}


def split(url: str) -> urllib.parse.SplitResult:
    """Parse as Glance's filter does, so that both see the same host."""
    if " " in url:
        raise reasons.ImportFailure(
            "The source's URL has a space in it. Write a space as %20."
        )
    parts = urllib.parse.urlsplit(url)
    if parts.scheme not in PORTS or not parts.hostname:
        raise reasons.ImportFailure(
            "The source redirected to a URL that is not HTTP or HTTPS."
        )
    if parts.username is not None:
        raise reasons.ImportFailure(
            "The source's URL has a user name in it, which is not supported."
        )
    return parts


def _proxy_manager(parts: urllib.parse.SplitResult) -> Any:
    url = urllib.request.getproxies().get(parts.scheme)
    if not url or urllib.request.proxy_bypass(parts.netloc):
        return None
    try:
        proxy = urllib3.util.parse_url(
            url if "://" in url else f"http://{url}"
        )
        login = urllib.parse.unquote(proxy.auth) if proxy.auth else None
        return urllib3.ProxyManager(
            proxy._replace(auth=None).url,
            proxy_headers=urllib3.make_headers(proxy_basic_auth=login),
        )
    except ValueError:
        raise reasons.ImportFailure(
            f"The Image service's {parts.scheme}_proxy is not an HTTP URL."
        ) from None


class Connection:
    """One request and its answer, which another thread can cut off."""

    def __init__(self, read_timeout: float) -> None:
        self._timeout = urllib3.Timeout(
            connect=_CONNECT_TIMEOUT, read=read_timeout
        )
        self._open = contextlib.ExitStack()
        self._socket: socket.socket | None = None
        self._hung_up = False

    def get(
        self,
        parts: urllib.parse.SplitResult,
        addresses: Sequence[str] | None,
        headers: Mapping[str, str],
    ) -> Any:
        """Return urllib3's response, whose body is yet to be read."""
        host = (parts.hostname or "").encode("idna").decode()
        port = PORTS[parts.scheme] if parts.port is None else parts.port
        authority = netutils.escape_ipv6(host)
        if port != PORTS[parts.scheme]:
            authority += f":{port}"
        target = (parts.path or "/") + (parts.query and f"?{parts.query}")
        headers = {"Host": authority, **_HEADERS, **headers}
        if manager := _proxy_manager(parts):
            if parts.scheme == "http":
                target = f"http://{authority}{target}"
            pool = manager.connection_from_host(host, port, parts.scheme)
            return self._send(pool, target, headers)

        def send(address: str) -> Any:
            pool = urllib3.HTTPConnectionPool(address, port)
            if parts.scheme == "https":
                pool = urllib3.HTTPSConnectionPool(
                    address, port, server_hostname=host
                )
            return self._send(pool, target, headers)

        if addresses is None:
            found = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)
            addresses = [str(each[4][0]) for each in found]
        errors = []
        for address in addresses:
            try:
                return send(address)
            except causes.ERRORS as error:
                if self._hung_up:
                    raise
                LOG.warning("Download from %s failed: %r", address, error)
                errors.append(error)
        raise causes.most_telling(errors)

    def _send(self, pool: Any, target: str, headers: Mapping[str, str]) -> Any:
        watch = self._watch

        class Watched(pool.ConnectionCls):  # type: ignore[misc]
            def connect(self) -> None:
                super().connect()
                watch(self.sock.fileno())

        pool.ConnectionCls = Watched
        self._open.callback(pool.close)
        response = pool.urlopen(
            "GET",
            target,
            headers=headers,
            timeout=self._timeout,
            retries=False,
            redirect=False,
            assert_same_host=False,
            preload_content=False,
            decode_content=False,
        )
        self._open.callback(response.close)
        return response

    def _watch(self, descriptor: int) -> None:
        # A copy, since the number of a closed socket is soon another's.
        self._socket = socket.socket(fileno=os.dup(descriptor))
        self._open.callback(self._socket.close)
        if self._hung_up:
            self.hang_up()

    def hang_up(self) -> None:
        """End any wait for the source, now or as soon as it is connected."""
        self._hung_up = True
        if self._socket is not None:
            with contextlib.suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._open.close()
