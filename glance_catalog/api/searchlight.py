"""Searchlight's /v1 routes, as a translation to and from those of /v2."""

from typing import Any

import webob

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import jsontext
from glance_catalog import policies
from glance_catalog.api import bodies
from glance_catalog.api import routes
from glance_catalog.api import search as v2
from glance_catalog.resources import declared
from glance_catalog.resources import registry
from glance_catalog.search import common_keys
from glance_catalog.search.parsing import limits

_SEARCH_ALIAS = "searchlight-search"
_INDEXING_ALIAS = "searchlight-listener"
_DEFAULT_SIZE = 25


def search(request: webob.Request) -> webob.Response:
    body = bodies.read_json(request, limits.BODY_BYTES)
    if not isinstance(body, dict) or set(_parameters(request)) - {"_method"}:
        raise errors.BadRequest(
            "/v1/search takes a JSON object as its body, and no parameters "
            "in the URL; /v2/search takes both."
        )
    answer = v2.run(request.context, _with_defaults(body))
    for hit in answer["hits"]["hits"]:
        hit["_type"] = _heat_name(hit["_type"])
        hit["_index"] = _SEARCH_ALIAS
    return bodies.json_response(answer)


def facets(request: webob.Request) -> webob.Response:
    _parameters(request).setdefault("all_projects", "false")
    if indexes := request.GET.getall("index"):
        request.GET["index"] = ",".join(_index_name(indexes))
    answer = jsontext.decode(v2.facets(request).body)
    return bodies.json_response(
        {_heat_name(name): found for name, found in answer.items()}
    )


def plugins(request: webob.Request) -> webob.Response:
    listed = jsontext.decode(v2.plugins(request).body)["plugins"]
    aliases = {
        "alias-searching": _SEARCH_ALIAS,
        "alias-indexing": _INDEXING_ALIAS,
    }
    names = sorted(_heat_name(plugin["type"]) for plugin in listed)
    return bodies.json_response(
        {"plugins": [{"type": name, **aliases} for name in names]}
    )


def _parameters(request: webob.Request) -> Any:
    return bodies.read_parameters(request, error_codes.QUERY_OVER_LIMIT)


def _with_defaults(body: dict[str, Any]) -> dict[str, Any]:
    given = {key: value for key, value in body.items() if value is not None}
    given.setdefault("all_projects", False)
    if "size" not in given:
        given.setdefault("limit", _DEFAULT_SIZE)
    if "index" in given:
        given["index"] = _index_name(given["index"])
    return given


def _index_name(index: Any) -> Any:
    if isinstance(index, list):
        return [_index_name(each) for each in index]
    return common_keys.INDEX if index == _SEARCH_ALIAS else index


def _heat_name(doc_type: str) -> str:
    plugin = registry.enabled()[doc_type]
    aliases = declared.names(plugin, "document_type_aliases")
    return next((name for name in aliases if "::" in name), doc_type)


_SEARCH = ("search", policies.SEARCH)
ROUTES = (
    routes.Route("/v1/search", routes.GET + routes.POST, search, *_SEARCH),
    routes.Route("/v1/search/facets", routes.GET, facets, *_SEARCH),
    routes.Route("/v1/search/plugins", routes.GET, plugins, *_SEARCH),
)
