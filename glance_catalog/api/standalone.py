"""The search service: its pipeline, version documents and healthcheck."""

import re
from typing import Any

from keystonemiddleware import auth_token
from oslo_middleware import cors
from oslo_middleware import healthcheck
from oslo_middleware import http_proxy_to_wsgi
from oslo_middleware.healthcheck import opts as healthcheck_options
import webob
import webob.dec

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog import preflight
from glance_catalog.api import bodies
from glance_catalog.api import faults
from glance_catalog.api import middleware
from glance_catalog.api import routes
from glance_catalog.api import searchlight
from glance_catalog.host import config
from glance_catalog.host import contexts
from glance_catalog.host.stores import weights as store_weights

ROUTES = (
    *(route for route in routes.ROUTES if route.feature == "search"),
    *searchlight.ROUTES,
)
_VERSIONS = {"v2": "CURRENT", "v1": "SUPPORTED"}


def load() -> Any:
    """Read Glance's configuration and build the WSGI application."""
    config.load(prog="glance-api")
    preflight.require_readable()
    if not conf.indexing_enabled():
        raise RuntimeError(
            "The search service needs [catalog] engine_url, and search in "
            "[catalog] features."
        )
    store_weights.load()
    api = middleware.CatalogFilter(_not_found, ROUTES)
    api = contexts.middleware(api)
    # As in glance-api, the context decides about anonymous callers.
    api = auth_token.AuthProtocol(api, {"delay_auth_decision": True})
    application: Any = _Front(api, _healthcheck())
    application = http_proxy_to_wsgi.HTTPProxyToWSGI(application, conf.CONF)
    return cors.CORS(application, conf.CONF)


class _Front:
    """Answers what needs no token, and passes on the rest."""

    def __init__(self, api: Any, health: Any) -> None:
        self._api = api
        self._health = health

    @webob.dec.wsgify
    def __call__(self, request: webob.Request) -> Any:
        path = re.sub("/+", "/", request.environ.get("PATH_INFO", ""))
        name = path.strip("/")
        if name == "healthcheck":
            return self._health
        if name not in ("", "versions", *_VERSIONS):
            return self._api
        if request.method not in ("GET", "HEAD"):
            error = errors.MethodNotAllowed(
                f"{errors.quote(request.method)} is not allowed here; "
                "use GET.",
                headers={"Allow": "GET, HEAD"},
            )
            return faults.render(request, error)
        if name in _VERSIONS:
            return bodies.json_response({"version": _version(request, name)})
        versions = [_version(request, each) for each in _VERSIONS]
        return bodies.json_response({"versions": versions})


def _version(request: webob.Request, name: str) -> dict[str, Any]:
    root = request.application_url
    return {
        "id": f"{name}.0",
        "status": _VERSIONS[name],
        "links": [
            {"rel": "self", "href": f"{root}/{name}/"},
            {"rel": "collection", "href": f"{root}/"},
        ],
    }


def _healthcheck() -> Any:
    conf.CONF.register_opts(
        healthcheck_options.HEALTHCHECK_OPTS, group="healthcheck"
    )
    conf.CONF.set_default("backends", ["catalog"], group="healthcheck")
    # A caller outside [healthcheck] allowed_source_ranges gets the 404.
    return healthcheck.Healthcheck(_not_found, conf.CONF)


@webob.dec.wsgify
def _not_found(request: webob.Request) -> webob.Response:
    paths = ", ".join(route.path for route in ROUTES)
    error = errors.NotFound(f"No such route. This service has {paths}.")
    return faults.render(request, error)
