"""The WSGI filter: serves our routes and passes the rest to Glance."""

from collections.abc import Iterable
import contextlib
import re
from typing import Any

from oslo_log import log as logging
import webob

from glance_catalog import background
from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import preflight
from glance_catalog.api import faults
from glance_catalog.api import imports
from glance_catalog.api import routes
from glance_catalog.api import stores
from glance_catalog.api import writes
from glance_catalog.host import contract
from glance_catalog.host import policy
from glance_catalog.host import releases
from glance_catalog.indexing import loops

LOG = logging.getLogger(__name__)


class CatalogFilter:
    def __init__(
        self, application: Any, table: Iterable[routes.Route] = routes.ROUTES
    ) -> None:
        contract.check()
        preflight.enforce()
        if not releases.is_tested():
            LOG.warning(
                "glance-catalog is untested on Glance %s",
                releases.version(),
            )
        self._glance = application
        served = [
            route
            for route in table
            if route.feature is None or conf.feature_enabled(route.feature)
        ]
        self._router = routes.Router(served)
        self._imports = any(route.feature == "import" for route in served)
        if self._imports:
            imports.setup()
        self._mirrored = conf.indexing_enabled()
        if self._mirrored:
            loops.enable_in_api()

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Any:
        background.serving()
        request = webob.Request(environ)
        # Paste's URL map, which comes next, folds slashes in the same way.
        path = re.sub("//+", "/", environ.get("PATH_INFO", ""))
        method = _method(request)
        if self._mirrored and (write := writes.recognize(method, path)):
            with write:
                answer = self._answer(request, method, path)
                response = request.get_response(answer)
                write.answered(response)
            return response(environ, start_response)
        return self._answer(request, method, path)(environ, start_response)

    def _answer(self, request: webob.Request, method: str, path: str) -> Any:
        """Return our response, or Glance: either is a WSGI application."""
        try:
            found = self._router.match(method, path)
            if found is None and self._imports:
                return stores.in_turn(request, method, path, self._glance)
            if found is None:
                return self._glance
            route, arguments = found
            if not hasattr(request, "context"):
                raise errors.Unavailable(
                    "The caller is unknown: the 'catalog' filter must stand "
                    "after 'context' in the paste pipeline.",
                    code=error_codes.PIPELINE_INVALID,
                )
            if route.policy:
                policy.enforce(request.context, route.policy)
            response = route.handler(request, **arguments)
        except Exception as error:
            return faults.render(request, error)
        return self._glance if response is None else response


def _method(request: webob.Request) -> str:
    if "_method" in request.query_string:
        with contextlib.suppress(UnicodeDecodeError):
            return (request.GET.get("_method") or request.method).upper()
    return request.method
