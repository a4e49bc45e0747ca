"""The routes that the page calls. The user's token stays on this side."""

import dataclasses
import json
import logging
import urllib.parse

from django import http
from django.conf import settings
from django.core import exceptions as django_exceptions
from django.utils import cache
from django.utils.translation import gettext as _
from django.views import generic
from keystoneauth1 import exceptions

from glance_catalog import client
from glance_catalog.dashboard import backend
from glance_catalog.dashboard import connections
from glance_catalog.dashboard import finding
from glance_catalog.dashboard import imports
from glance_catalog.dashboard import projects
from glance_catalog.dashboard import state as page_state
from glance_catalog.dashboard import titles
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)
# These may hold a store's credentials, or mean nothing on a page.
_NOT_SHOWN = ("locations", "direct_url", "file", "schema", "self")


class _Route(generic.View):
    """Answers JSON. Horizon has checked the session and the CSRF token."""

    def dispatch(
        self, request: http.HttpRequest, **path: str
    ) -> http.HttpResponse:
        self.glance = connections.connect(request)
        try:
            answer = _if_switched(request) or super().dispatch(request, **path)
        except backend.Invalid as error:
            answer = _failure(400, str(error))
        except client.Refused as refusal:
            answer = _failure(refusal.status, refusal.message)
        except client.NotOffered as error:
            answer = _failure(501, str(error))
        except (client.ClientError, exceptions.ClientException) as error:
            LOG.warning("A call to the Image service failed: %s", error)
            answer = _failure(502, _("The Image service did not answer."))
        if not isinstance(answer, http.HttpResponse):
            answer = http.JsonResponse(answer)
        cache.add_never_cache_headers(answer)
        return answer

    def _body(self) -> Json:
        try:
            body = json.loads(self.request.body)
            # Half of a surrogate pair could not be passed on.
            json.dumps(body, ensure_ascii=False).encode()
        except (
            ValueError,
            RecursionError,
            django_exceptions.RequestDataTooBig,
        ):
            body = None
        if not isinstance(body, dict):
            raise backend.Invalid("The body must be a small JSON object.")
        return body

    def _titles(self) -> dict[str, str]:
        usual = {
            "os_distro": _("Distribution"),
            "os_version": _("Version"),
            "os_glance_failed_import": _("Failed Stores"),
            "os_glance_importing_to_stores": _("Importing To"),
            **settings.IMAGE_CUSTOM_PROPERTY_TITLES,
        }
        defined = connections.cached(
            ("titles", self.glance.endpoint, self.request.user.id)
            + (self.request.user.project_id,),
            lambda: titles.read(self.glance),
        )
        return {name: str(title) for name, title in usual.items()} | defined

    def _import_options(self) -> Json:
        return connections.cached(
            ("import", self.glance.endpoint),
            lambda: imports.options(
                self.glance, connections.info(self.request)
            ),
        )


def _if_switched(request: http.HttpRequest) -> http.HttpResponse | None:
    """Refuse a page of another user, project or region than the session's."""
    drawn_for = request.headers.get("X-Catalog-Scope")
    if drawn_for and (
        urllib.parse.unquote(drawn_for) != connections.scope(request)
    ):
        message = _(
            "You have changed the user, project or region in another tab. "
            "Change it back there, or reload this page."
        )
        return _failure(412, message)
    return None


def _failure(status: int, message: str) -> http.HttpResponse:
    return http.JsonResponse({"message": message}, status=status)


class Images(_Route):
    def get(self, request: http.HttpRequest) -> Json:
        viewer = connections.viewer(request)
        page = finding.find(
            self.glance,
            connections.info(request),
            viewer,
            page_state.parse(dict(request.GET.lists())),
        )
        if viewer.is_admin:
            owners = {row.image["owner"] for row in page.rows} | {
                value.value
                for facet in page.facets
                if facet.name == "project"
                for value in facet.values
            }
            names = projects.names(request, filter(None, owners))
            page = dataclasses.replace(page, projects=names)
        return dataclasses.asdict(page)


class Image(_Route):
    def get(self, request: http.HttpRequest, image_id: str) -> Json:
        image = self.glance.get(f"/v2/images/{image_id}")
        shown = {key: image[key] for key in image if key not in _NOT_SHOWN}
        offered = self._import_options()

        def may(rule: str) -> bool:
            # An image without an owner must not pass for the user's own.
            owner = image["owner"] or "-"
            target = {**shown, "owner": owner, "project_id": owner}
            return connections.may(request, rule, target)

        held = image.get("stores", "").split(",")
        return {
            "image": shown,
            "titles": {k: v for k, v in self._titles().items() if k in shown},
            "can_download": offered["download"]
            and image["status"] == "queued"
            and may("modify_image"),
            "can_copy": offered["copy"]
            and image["status"] == "active"
            and any(store["id"] not in held for store in offered["stores"])
            and may("copy_image"),
            "can_watch": bool(image.get("os_glance_importing_to_stores"))
            and may("modify_image"),
        }


class Properties(_Route):
    def get(self, request: http.HttpRequest) -> Json:
        """List the properties that images have, to add one as a facet."""
        found = self.glance.catalog.facets(
            exclude_options=True, visibility="all"
        )
        known = self._titles()
        return {
            "properties": [
                {"name": facet.name, "title": known.get(facet.name)}
                for facet in found
                if facet.custom
            ]
        }


class Imports(_Route):
    def get(self, request: http.HttpRequest) -> Json:
        return self._import_options()

    def post(self, request: http.HttpRequest) -> Json:
        body = self._body()
        created = imports.create(
            self.glance, imports.parse_download(body), imports.parse_key(body)
        )
        return dataclasses.asdict(created)


class Import(_Route):
    def get(self, request: http.HttpRequest, image_id: str) -> Json:
        return self.glance.get(f"/v2/images/{image_id}/import")

    def post(self, request: http.HttpRequest, image_id: str) -> Json:
        """Download from `url`, or without one copy to more stores."""
        body = self._body()
        if "url" in body:
            imports.retry(self.glance, image_id, imports.parse_download(body))
        else:
            imports.copy(self.glance, image_id, imports.parse_stores(body))
        return {"id": image_id}

    def delete(self, request: http.HttpRequest, image_id: str) -> Json:
        self.glance.catalog.cancel_import(image_id)
        return {"id": image_id}
