"""Builds the pool of connections to the cluster from the options.

This is the transport layer of the Elasticsearch client. The layer above it
refuses to talk to OpenSearch.
"""

import base64
import logging
import ssl
from typing import Any

import elastic_transport
from elastic_transport import client_utils

from glance_catalog import conf
from glance_catalog import jsontext


class BadOptions(Exception):
    """The message names the option, and never shows a secret."""


class _Json(elastic_transport.JsonSerializer):
    def json_loads(self, data: bytes) -> Any:
        return jsontext.decode(data)


def connect() -> elastic_transport.Transport:
    # It logs every request and retry; our callers log what matters.
    logging.getLogger("elastic_transport").setLevel(logging.ERROR)
    nodes = [_node(url) for url in dict.fromkeys(conf.CONF.catalog.engine_url)]
    return elastic_transport.Transport(
        nodes,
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
        if node.scheme not in ("http", "https"):
            raise ValueError
    except ValueError:
        raise BadOptions(
            "[catalog] engine_url must list URLs such as "
            "http://127.0.0.1:9200."
        ) from None
    node = node.replace(
        headers={**node.headers, **_authorization()},
        request_timeout=conf.CONF.catalog.engine_timeout,
        connections_per_node=32,
    )
    return node.replace(ssl_context=_tls()) if node.scheme == "https" else node


def _authorization() -> dict[str, str]:
    options = conf.CONF.catalog
    if options.engine_api_key and options.engine_username:
        raise BadOptions(
            "Set [catalog] engine_api_key or engine_username, not both."
        )
    if key := options.engine_api_key:
        return {
            "authorization": f"ApiKey {_base64(key) if ':' in key else key}"
        }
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
        if options.engine_cert_file:
            option = "engine_cert_file or engine_key_file"
            context.load_cert_chain(
                options.engine_cert_file, options.engine_key_file, password=""
            )
    except OSError as error:
        raise BadOptions(f"Cannot load [catalog] {option}: {error}") from None
    return context
