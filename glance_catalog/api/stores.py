"""The routes for filling and draining stores, and Glance's own removals."""

import contextlib
import dataclasses
import re
from typing import Any
import urllib.parse

import webob

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import filter_grammar
from glance_catalog.api import bodies
from glance_catalog.api import imports
from glance_catalog.db import removals
from glance_catalog.host import policy
from glance_catalog.host.import_flow import admission
from glance_catalog.host.stores import registry as store_registry
from glance_catalog.importing.draining import jobs
from glance_catalog.importing.draining import turns
from glance_catalog.importing.draining import usage as store_usage
from glance_catalog.listing import copies as listed_copies
from glance_catalog.listing import query

_MAX_BODY_BYTES = 4096
_LONGEST_PATCH = 64 * 1024
_SHOWN = ("image_id", "store", "state", "bytes", "kept", "code", "reason")
_MAY_REMOVE = {
    "DELETE": re.compile(r"/v2/stores/[^/]+/([^/]+)/?"),
    "PATCH": re.compile(r"/v2/images/([^/]+)/?"),
}


def usage(request: webob.Request) -> webob.Response | None:
    if not store_registry.writable_by_id():
        return None
    counted = store_usage.count(request.context)
    return bodies.json_response(
        {"stores": [dataclasses.asdict(store) for store in counted]}
    )


def copies(request: webob.Request) -> webob.Response | None:
    if not store_registry.writable_by_id():
        return None
    policy.enforce(request.context, "get_images")
    given = bodies.read_parameters(request, filter_grammar.OverLimit.code)
    pairs = list(given.items())
    page = listed_copies.read(request.context, query.parse(pairs))
    body: dict[str, Any] = {"images": page.images}
    if page.next_marker is not None:
        kept = [(key, value) for key, value in pairs if key != "marker"]
        following = [*kept, ("marker", page.next_marker)]
        body["next"] = f"/v2/copies?{urllib.parse.urlencode(following)}"
    return bodies.json_response(body)


def _keep(body: Any) -> str | None:
    if body is None:
        return None
    is_object = isinstance(body, dict) and body.keys() <= {"keep"}
    if is_object and isinstance(keep := body.get("keep"), str | None):
        return keep
    raise errors.BadRequest(
        "The body must be empty, or an object whose only key is 'keep', with "
        "the id of a store.",
        code=error_codes.REMOVAL_INVALID,
    )


def _answer(record: removals.Removal, status: int) -> webob.Response:
    shown = {name: getattr(record, name) for name in _SHOWN}
    return bodies.json_response(shown, status)


def remove(
    request: webob.Request, store_id: str, image_id: str
) -> webob.Response | None:
    if not store_registry.writable_by_id():
        return None
    keep = _keep(bodies.read_json(request, _MAX_BODY_BYTES))
    return _answer(jobs.start(request.context, image_id, store_id, keep), 202)


def removal(
    request: webob.Request, store_id: str, image_id: str
) -> webob.Response | None:
    if not store_registry.writable_by_id():
        return None
    return _answer(jobs.latest(request.context, image_id, store_id), 200)


def _may_touch_locations(request: webob.Request) -> bool:
    if not 0 < (request.content_length or 0) <= _LONGEST_PATCH:
        return True
    body = bodies.read_bytes(request, _LONGEST_PATCH)
    return b"locations" in body or b"\\u00" in body


def in_turn(
    request: webob.Request, method: str, path: str, glance: Any
) -> Any:
    """Return Glance, or its answer if the request may delete a copy."""
    found = method in _MAY_REMOVE and _MAY_REMOVE[method].fullmatch(path)
    if not (found and hasattr(request, "context")):
        return glance
    if method == "PATCH" and not (
        admission.patches_locations() and _may_touch_locations(request)
    ):
        return glance
    with contextlib.ExitStack() as stack:
        # Glance has its own answer for an image that is not the caller's.
        with contextlib.suppress(errors.NotFound):
            if imports.can_serve():
                image = admission.find(request.context, found[1])
                stack.enter_context(turns.take(image.image_id))
        return request.get_response(glance)
