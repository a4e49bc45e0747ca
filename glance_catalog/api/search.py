"""Handlers of /v2/search, and of its facets, suggestions and types."""

from collections.abc import Callable
from typing import Any

import webob

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.api import bodies
from glance_catalog.engine import client
from glance_catalog.indexing import freshness
from glance_catalog.jsontext import Json
from glance_catalog.search import execute
from glance_catalog.search import facets as faceting
from glance_catalog.search import request as search_request
from glance_catalog.search import suggest as suggesting
from glance_catalog.search.aggregations import dsl as aggregation_dsl
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.query import dsl as query_dsl

#: Parameters whose value, in a URL, is JSON.
_JSON = {"query", "post_filter", "highlight", "search_after"}
_JSON |= set(aggregation_dsl.KEYS)
#: Parameters that may be repeated, have commas, or be JSON as in a body.
_LISTS = {"index", "type", "sort", "fields", "_source", "kind", "visibility"}


def search(request: webob.Request) -> webob.Response:
    if (arguments := _arguments(request)) is None:
        raise errors.BadRequest(
            "A search needs a JSON body or the parameter q; "
            "the body {} finds everything.",
            code=error_codes.QUERY_INVALID,
        )
    return bodies.json_response(run(request.context, arguments))


def facets(request: webob.Request) -> webob.Response:
    return _answer(request, faceting.facets)


def suggest(request: webob.Request) -> webob.Response:
    return _answer(request, suggesting.suggest)


def plugins(request: webob.Request) -> webob.Response:
    client.get()
    parts.Part("", _arguments(request) or {}, ())
    return bodies.json_response(execute.plugins(request.context))


def run(context: Any, body: Any) -> Json:
    """Answer a search, once earlier writes are indexed if it asks so."""
    _wait_if_asked(body)
    return execute.search(context, body)


def describe() -> Json:
    return {
        "keys": sorted(search_request.KEYS),
        "queries": sorted(query_dsl.KINDS),
        "aggregations": sorted(aggregation_dsl.KINDS),
        "suggestions": list(suggesting.KINDS),
        "limits": limits.describe(),
    }


def _answer(
    request: webob.Request, answer: Callable[[Any, Any], Json]
) -> webob.Response:
    arguments = _arguments(request) or {}
    _wait_if_asked(arguments)
    return bodies.json_response(answer(request.context, arguments))


def _wait_if_asked(body: Any) -> None:
    client.get()
    if types := execute.types_to_await(body):
        freshness.wait(types)


def _arguments(request: webob.Request) -> Json | None:
    """Return the body's keys and the URL's; None if there are neither."""
    body = bodies.read_json(request, limits.BODY_BYTES)
    if not (body is None or isinstance(body, dict)):
        raise parts.invalid("The body", body, "an object")
    try:
        parameters = bodies.read_parameters(
            request, error_codes.QUERY_OVER_LIMIT
        )
    except UnicodeError:
        raise errors.BadRequest(
            "The URL's parameters are not valid UTF-8.",
            code=error_codes.QUERY_INVALID,
        ) from None
    given = parameters.dict_of_lists()
    given.pop("_method", None)
    if not given:
        return body
    found = dict(body or {})
    for key, values in given.items():
        if key in found or (values[1:] and key not in _LISTS):
            raise errors.BadRequest(
                f"{errors.quote(key)} is given twice.",
                code=error_codes.QUERY_INVALID,
            )
        found[key] = _parse(key, ",".join(values))
    return found


def _parse(key: str, text: str) -> Any:
    may_be_json = key in _LISTS or key == "suggest"
    if not (key in _JSON or (may_be_json and text.startswith(("[", "{")))):
        return text
    try:
        return bodies.parse_json(text, "It")
    except errors.BadRequest as error:
        raise errors.BadRequest(
            f"The parameter {key} cannot be read. {error.message}",
            code=error_codes.QUERY_INVALID,
        ) from None
