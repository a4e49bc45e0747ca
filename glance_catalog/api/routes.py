"""The table of routes, matched as Glance's router would match them."""

from collections.abc import Callable, Iterable
import dataclasses

import routes
import webob

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog import policies
from glance_catalog.api import images
from glance_catalog.api import imports
from glance_catalog.api import index
from glance_catalog.api import info
from glance_catalog.api import search
from glance_catalog.api import stores

# A handler returns None to leave the request to Glance.
Handler = Callable[..., webob.Response | None]


@dataclasses.dataclass(frozen=True)
class Route:
    path: str
    methods: tuple[str, ...]
    handler: Handler
    # None: served whichever features are on.
    feature: str | None
    # None: Glance's own rules apply, and the handler checks them.
    policy: str | None = None
    # Glance serves this path too, and answers the other methods.
    shared: bool = False


GET = ("GET",)
POST = ("POST",)
_IMPORT = "/v2/images/{image_id}/import"
_REMOVAL = "/v2/stores/{store_id}/{image_id}/removal"
_USAGE = ("import", policies.STORE_USAGE)
_DRAIN = ("import", policies.STORE_DRAIN)
_SEARCH = ("search", policies.SEARCH)
_INDEX = ("search", policies.INDEX)

ROUTES = (
    Route("/v2/images", GET, images.index, "listing", shared=True),
    Route(_IMPORT, POST, imports.start, "import", shared=True),
    Route(_IMPORT, GET, imports.progress, "import", shared=True),
    Route(_IMPORT, ("DELETE",), imports.cancel, "import", shared=True),
    Route("/v2/copies", GET, stores.copies, "import"),
    Route("/v2/info/stores/usage", GET, stores.usage, *_USAGE),
    Route(_REMOVAL, POST, stores.remove, *_DRAIN),
    Route(_REMOVAL, GET, stores.removal, *_DRAIN),
    Route("/v2/search", GET + POST, search.search, *_SEARCH),
    Route("/v2/search/facets", GET, search.facets, *_SEARCH),
    Route("/v2/search/suggest", GET, search.suggest, *_SEARCH),
    Route("/v2/search/plugins", GET, search.plugins, *_SEARCH),
    Route("/v2/index", POST, index.write, *_INDEX),
    Route("/v2/info/catalog", GET, info.show, None),
)


class Router:
    def __init__(self, table: Iterable[Route]) -> None:
        self._mapper = routes.Mapper()
        self._by_path: dict[str, list[Route]] = {}
        for route in table:
            self._by_path.setdefault(route.path, []).append(route)
        for path in self._by_path:
            self._mapper.connect(None, path)
        self._mapper.create_regs([])

    def match(
        self, method: str, path: str
    ) -> tuple[Route, dict[str, str]] | None:
        """Find the route and its arguments; None if Glance must answer."""
        found = self._mapper.routematch(path) if path else None
        if not found:
            return None
        arguments, matched = found
        candidates = self._by_path[matched.routepath]
        for route in candidates:
            if method in route.methods:
                return route, arguments
        if candidates[0].shared:
            return None
        allowed = ", ".join(m for route in candidates for m in route.methods)
        if method == "HEAD":
            raise errors.NotConfigured(
                "HEAD is not implemented.",
                code=error_codes.METHOD_NOT_IMPLEMENTED,
            )
        raise errors.MethodNotAllowed(
            f"{errors.quote(method)} is not allowed here; use {allowed}.",
            headers={"Allow": allowed},
        )
