"""GET /v2/images."""

from typing import Any
import urllib.parse

import webob

from glance_catalog import filter_grammar
from glance_catalog.api import bodies
from glance_catalog.host import policy
from glance_catalog.listing import pages
from glance_catalog.listing import query


def describe() -> dict[str, Any]:
    return query.describe()


def _link(pairs: list[tuple[str, str]]) -> str:
    return f"/v2/images?{urllib.parse.urlencode(pairs)}".removesuffix("?")


def index(request: webob.Request) -> webob.Response:
    policy.enforce(request.context, "get_images")
    pairs = list(
        bodies.read_parameters(request, filter_grammar.OverLimit.code).items()
    )
    page = pages.read(request.context, query.parse(pairs))
    kept = [(key, value) for key, value in pairs if key != "marker"]
    body: dict[str, Any] = {
        "images": page.images,
        "first": _link(kept),
        "schema": "/v2/schemas/images",
    }
    if page.next_marker is not None:
        body["next"] = _link([*kept, ("marker", page.next_marker)])
    if page.count is not None:
        body["count"] = page.count
    return bodies.json_response(body)
