"""POST, GET and DELETE /v2/images/{image_id}/import."""

import re
from typing import Any

from oslo_log import log as logging
import webob

from glance_catalog import conf
from glance_catalog import digests
from glance_catalog import errors
from glance_catalog.api import bodies
from glance_catalog.db import imports
from glance_catalog.db import session
from glance_catalog.host import database
from glance_catalog.host.import_flow import admission
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.importing import cancelling
from glance_catalog.importing import progress as import_progress
from glance_catalog.importing import recovery
from glance_catalog.importing import request as import_request
from glance_catalog.importing import starting
from glance_catalog.importing.sources import decoders

LOG = logging.getLogger(__name__)

# In the header Prefer. By RFC 7240, what is not understood there is ignored.
_WAIT = re.compile(
    r'(?:^|,)\s*wait\s*=\s*"?([0-9]{1,9})[0-9]*"?\s*(?:[;,]|$)', re.I
)


def setup() -> None:
    if store_registry.writable_by_id():
        database.cache_statements()
        recovery.LOOP.enable()


def describe() -> dict[str, Any]:
    return {
        "multiple_stores": bool(store_registry.writable_by_id()),
        "max_parallel_stores": conf.CONF.catalog.max_parallel_stores,
        "stall_timeout": conf.CONF.catalog.import_stall_timeout,
        "max_body_bytes": import_request.MAX_BODY_BYTES,
        "checksum_algorithms": list(digests.ALGORITHMS),
        "compression_formats": [form.name for form in decoders.FORMATS],
        "decompress_by_default": conf.CONF.catalog.import_decompress,
        "cancel": bool(store_registry.writable_by_id()),
        "drain": bool(store_registry.writable_by_id()),
    }


def can_serve() -> bool:
    if not store_registry.writable_by_id():
        return False
    try:
        imports.probe()
    except Exception as error:
        if not session.is_missing_table(error):
            raise
        LOG.warning(
            "The plugin's tables are missing, so Glance's own import is "
            "used. Run 'glance-manage catalog db-sync' to create them."
        )
        return False
    return True


def _refuse_what_glance_ignores(request: webob.Request) -> None:
    try:
        body = bodies.read_json(request, import_request.MAX_BODY_BYTES)
    except errors.CatalogError:
        return  # Glance has its own answer to that.
    import_request.require_plain(body)


def _seconds_to_wait(request: webob.Request) -> int:
    preference = _WAIT.search(request.headers.get("Prefer", ""))
    # A worker with one thread would serve nobody else meanwhile.
    if preference and request.environ.get("wsgi.multithread"):
        return int(preference[1])
    return 0


def start(request: webob.Request, image_id: str) -> webob.Response | None:
    if not can_serve():
        _refuse_what_glance_ignores(request)
        return None
    offer = import_request.Offer(
        admission.enabled_methods(),
        store_registry.writable_by_id(),
        store_registry.default(),
    )
    call = import_request.parse(
        bodies.read_json(request, import_request.MAX_BODY_BYTES),
        request.headers.get(import_request.HEADER),
        offer,
    )
    if call.method["name"] not in import_request.METHODS:
        return None  # An operator's own method.
    wait = _seconds_to_wait(request)
    if ended := starting.start(request, image_id, call, wait):
        return bodies.json_response(ended.view())
    return webob.Response(status=202)


def progress(request: webob.Request, image_id: str) -> webob.Response | None:
    if not can_serve():
        return None
    job = import_progress.latest(request.context, image_id)
    return bodies.json_response(job.view())


def cancel(request: webob.Request, image_id: str) -> webob.Response | None:
    if not can_serve():
        return None
    cancelling.request(request.context, image_id)
    return webob.Response(status=202)
