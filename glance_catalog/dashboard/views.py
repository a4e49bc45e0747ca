"""The page itself; its scripts fetch the images."""

import functools
import hashlib
import json
import pathlib
from typing import Any

from django import http
from django import urls
from django.conf import settings
from django.templatetags import static
from django.utils.translation import gettext_lazy as _
from horizon import views
from openstack_dashboard import policy
from openstack_dashboard.api import base

from glance_catalog.dashboard import connections
from glance_catalog.dashboard import state

_STATIC = pathlib.Path(__file__).with_name("static")
_DETAIL_PAGES = {
    "project": "horizon:project:images:images:detail",
    "admin": "horizon:admin:images:detail",
}
# These need another container format than "bare".
_NOT_DISKS = ("", "aki", "ami", "ari", "docker", "ova")


class IndexView(views.HorizonTemplateView):
    template_name = "image_catalog/index.html"
    page_title = _("Image Catalog")

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        request = self.request
        files = _versioned_files()
        modules = {url: new for url, new in files.items() if ".js?" in new}
        formats = settings.OPENSTACK_IMAGE_BACKEND["image_formats"]
        return {
            **super().get_context_data(**kwargs),
            "config": _config(request),
            "import_map": json.dumps({"imports": modules}),
            "modules": modules.values(),
            "main_module": files[static.static("image_catalog/main.js")],
            "stylesheets": [url for url in files.values() if ".css?" in url],
            "max_text": state.MAX_TEXT,
            "formats": [each for each in formats if each[0] not in _NOT_DISKS],
        }


@functools.cache
def _versioned_files() -> dict[str, str]:
    """Map each static URL to one that changes when the file does."""
    found = {}
    for path in sorted(_STATIC.rglob("*.*")):
        url = static.static(path.relative_to(_STATIC).as_posix())
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        found[url] = f"{url}?v={digest[:10]}"
    return found


def _config(request: http.HttpRequest) -> dict[str, Any]:
    """Return what the scripts need to know; see Config in types.d.ts."""
    dashboard = request.horizon["dashboard"].slug
    viewer = connections.viewer(request)
    try:
        detail = urls.reverse(_DETAIL_PAGES[dashboard], args=["IMAGE_ID"])
    except urls.NoReverseMatch:  # The operator has removed the Images panel.
        detail = None
    return {
        "api": urls.reverse(f"horizon:{dashboard}:image_catalog:index")
        + "api/",
        "login": settings.LOGIN_URL,
        "detail": detail,
        "project": viewer.project_id,
        "scope": connections.scope(request),
        "is_admin": viewer.is_admin,
        "can_create": connections.may(
            request, "add_image", {"owner": viewer.project_id}
        ),
        "can_launch": base.is_service_enabled(request, "compute")
        and policy.check(
            (("compute", "os_compute_api:servers:create"),), request
        ),
        "max_properties": state.MAX_PROPERTIES,
    }
