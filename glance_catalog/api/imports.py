"""POST and GET /v2/images/{image_id}/import."""

from typing import Any

from oslo_log import log as logging
import webob

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog.api import bodies
from glance_catalog.db import imports
from glance_catalog.db import session
from glance_catalog.host.importing import admission
from glance_catalog.host.importing import stores
from glance_catalog.importing import recovery
from glance_catalog.importing import request as import_request
from glance_catalog.importing import starting
from glance_catalog.importing import state

LOG = logging.getLogger(__name__)


def setup() -> None:
    if stores.writable_by_id():
        recovery.LOOP.enable()
        starting.KEEPER.enable()


def describe() -> dict[str, Any]:
    return {
        "multiple_stores": bool(stores.writable_by_id()),
        "max_parallel_stores": conf.CONF.catalog.max_parallel_stores,
        "stall_timeout": conf.CONF.catalog.import_stall_timeout,
        "max_body_bytes": import_request.MAX_BODY_BYTES,
    }


def _can_serve() -> bool:
    if not stores.writable_by_id():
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


def start(request: webob.Request, image_id: str) -> webob.Response | None:
    if not _can_serve():
        return None
    offer = import_request.Offer(
        conf.CONF.enabled_import_methods,
        stores.writable_by_id(),
        stores.default(),
    )
    call = import_request.parse(
        bodies.read_json(request, import_request.MAX_BODY_BYTES),
        request.headers.get(import_request.HEADER),
        offer,
    )
    if call.method["name"] not in import_request.METHODS:
        return None  # An operator's own method.
    starting.start(request, image_id, call)
    return webob.Response(status=202)


def progress(request: webob.Request, image_id: str) -> webob.Response | None:
    if not _can_serve():
        return None
    context = request.context
    image = admission.find(context, image_id, for_reading=True)
    is_owner = image.owner is not None and image.owner == context.project_id
    if not (is_owner or context.is_admin):
        raise errors.Forbidden(
            "Only the image's owner or an admin may follow its import.",
            code="catalog.import.forbidden",
        )
    jobs = [
        state.Job.load(row.document)
        for row in imports.of_image(image.image_id)
        if row.phase != imports.ADMITTING
    ]
    if not jobs:
        raise errors.NotFound(
            f"No import of image {image.image_id} is on record.",
            code="catalog.import.not_found",
        )
    latest = max(jobs, key=lambda job: job.started_at)
    return bodies.json_response(latest.view())
