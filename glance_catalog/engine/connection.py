"""Builds the pool of connections to the cluster from the options.

This is the transport layer of the Elasticsearch client. The layer above it
refuses to talk to OpenSearch.
"""

import base64
from collections.abc import Sequence
from importlib import metadata
import logging
import re
import ssl
import time
from typing import Any

import elastic_transport
from elastic_transport import client_utils
from oslo_utils import netutils

from glance_catalog import conf
from glance_catalog import jsontext

LOG = logging.getLogger(__name__)

# With these, a part of a password would count as the address, which is logged.
_MISREAD_URL = re.compile(r"//.*[/?#\\].*@|\n")


class BadOptions(Exception):
    """The message names the option, and never shows a secret."""


class _Json(elastic_transport.JsonSerializer):
    def json_loads(self, data: bytes) -> Any:
        return jsontext.decode(data)


class _Node(elastic_transport.Urllib3HttpNode):
    """Trusts only what its context trusts, and logs when it fails."""

    def __init__(self, config: elastic_transport.NodeConfig) -> None:
        super().__init__(config)
        self._warned_at = float("-inf")
        if config.scheme != "https":
            return
        pool: Any = getattr(self, "pool", None)
        if not hasattr(pool, "ca_certs"):
            raise BadOptions(
                "With this release of elastic-transport, the plugin cannot "
                "limit the authorities that it trusts. Upgrade the plugin."
            )
        # This names certifi's file, which urllib3 would add to the context.
        pool.ca_certs = None

    def perform_request(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().perform_request(*args, **kwargs)
        except elastic_transport.TransportError as failure:
            # When another node answers instead, nobody else hears of this.
            if time.monotonic() - self._warned_at > 60:
                self._warned_at = time.monotonic()
                LOG.warning(
                    "The engine's node %s failed: %s",
                    self.base_url,
                    root_cause(failure),
                )
            raise


def root_cause(failure: BaseException) -> str:
    while causes := getattr(failure, "errors", None):
        failure = causes[0]
    return f"{type(failure).__name__}: {str(failure)[:300]}"


def address(url: str) -> str:
    """Return a node's URL without the login that it may hold."""
    node = _node(url)
    return f"{node.scheme}://{node.host}:{node.port}{node.path_prefix}"


def connect(urls: Sequence[str]) -> elastic_transport.Transport:
    # It logs every request and retry; our callers log what matters.
    logging.getLogger("elastic_transport").setLevel(logging.ERROR)
    nodes = [_node(url) for url in dict.fromkeys(urls)]
    return elastic_transport.Transport(
        nodes,
        node_class=_Node,
        serializers={"application/json": _Json()},
        # All our writes carry a version, so sending one twice is safe.
        max_retries=len(nodes),
        retry_on_timeout=len(nodes) > 1,
        retry_on_status=(502, 503, 504),
        max_dead_node_backoff=30,
        meta_header=False,
    )


def _node(url: str) -> elastic_transport.NodeConfig:
    try:
        node = client_utils.url_to_node_config(
            url, use_default_ports_for_scheme=True
        )
        if node.scheme not in ("http", "https") or _MISREAD_URL.search(url):
            raise ValueError
    except ValueError:
        raise BadOptions(
            "[catalog] engine_url must list URLs such as "
            "http://127.0.0.1:9200. Percent-encode a password in them, such "
            "as %2F for a /."
        ) from None
    node = node.replace(
        headers={**node.headers, **_authorization()},
        request_timeout=conf.CONF.catalog.engine_timeout,
        connections_per_node=32,
    )
    if node.scheme != "https":
        return node
    context = _tls()
    is_address = netutils.is_valid_ip(node.host.strip("[]"))
    if is_address and metadata.version("urllib3").startswith("1."):
        # It gives the context no address to check, so the handshake would
        # fail. Without this flag it checks the certificate's names itself.
        context.check_hostname = False
    return node.replace(ssl_context=context)


def _authorization() -> dict[str, str]:
    options = conf.CONF.catalog
    if options.engine_api_key and options.engine_username:
        raise BadOptions(
            "Set [catalog] engine_api_key or engine_username, not both."
        )
    for name in "engine_api_key", "engine_username":
        # The HTTP library or the engine would quote the whole value.
        if not (options[name] or "").isprintable():
            raise BadOptions(
                f"[catalog] {name} must be one line. Is the next one indented?"
            )
    if key := options.engine_api_key:
        key = _base64(key) if ":" in key else key
        if not key.isascii():
            raise BadOptions(
                "[catalog] engine_api_key must be encoded, or given as id:key."
            )
        return {"authorization": f"ApiKey {key}"}
    if options.engine_username:
        pair = f"{options.engine_username}:{options.engine_password or ''}"
        return {"authorization": f"Basic {_base64(pair)}"}
    return {}


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()


def _tls() -> ssl.SSLContext:
    options = conf.CONF.catalog
    option = "engine_ca_file"
    try:
        context = ssl.create_default_context(cafile=options.engine_ca_file)
        if options.engine_ca_file:
            # Python 3.13 sets this, and then refuses the authorities that
            # Elasticsearch 8 generates, as they have no keyUsage.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        if options.engine_cert_file:
            option = "engine_cert_file or engine_key_file"
            context.load_cert_chain(
                options.engine_cert_file, options.engine_key_file, password=""
            )
    except OSError as error:
        raise BadOptions(f"Cannot load [catalog] {option}: {error}") from None
    return context
