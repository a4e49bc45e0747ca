"""The page and the few routes that it calls."""

from typing import Any

from django import urls

from glance_catalog.dashboard import proxy
from glance_catalog.dashboard import views

_ID = "(?P<image_id>[0-9a-fA-F-]{36})"
_ROUTES = (
    ("index", "", views.IndexView),
    ("images", "api/images/", proxy.Images),
    ("image", f"api/images/{_ID}/", proxy.Image),
    ("import", f"api/images/{_ID}/import/", proxy.Import),
    ("imports", "api/imports/", proxy.Imports),
    ("properties", "api/properties/", proxy.Properties),
)


def patterns() -> list[Any]:
    """Return new URL patterns, which one panel may wrap in its checks."""
    return [
        urls.re_path(f"^{path}$", view.as_view(), name=name)
        for name, path, view in _ROUTES
    ]
