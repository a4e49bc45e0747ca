"""Glance as one user of the dashboard sees it."""

import dataclasses
from typing import Any
import urllib.parse

from keystoneauth1 import adapter
from keystoneauth1 import session

from glance_catalog import client
from glance_catalog.client import filters
from glance_catalog.client import transport
from glance_catalog.jsontext import Json

_PATCH = {"Content-Type": "application/openstack-images-v2.1-json-patch"}


class Invalid(Exception):
    """The browser's request is malformed. The message names the part."""


@dataclasses.dataclass(frozen=True)
class Viewer:
    """Who is looking at the page."""

    project_id: str
    is_admin: bool


class Backend:
    """The plugin's client, and the calls to Glance that it lacks."""

    def __init__(
        self,
        credentials: session.Session,
        image_endpoint: str,
        search_endpoint: str,
    ) -> None:
        endpoints = {
            "image_endpoint": image_endpoint,
            "search_endpoint": search_endpoint,
        }
        self.catalog = client.Client(credentials, **endpoints)
        self._glance, _ = transport.connect(credentials, **endpoints)

    @property
    def endpoint(self) -> str:
        return self._glance.root

    def get(self, path: str, parameters: filters.Filters = ()) -> Any:
        query = urllib.parse.urlencode(filters.pairs(parameters))
        return self._glance.call("GET", f"{path}?{query}" if query else path)

    def create_image(self, **fields: str) -> Json:
        return self._glance.call("POST", "/v2/images", fields)

    def update_image(self, image_id: str, **fields: str) -> None:
        changes = [
            {"op": "replace", "path": f"/{name}", "value": value}
            for name, value in fields.items()
        ]
        patching = adapter.Adapter(
            self._glance.credentials.session, additional_headers=_PATCH
        )
        transport.Service(patching, self.endpoint).call(
            "PATCH", f"/v2/images/{image_id}", changes
        )

    def delete_image(self, image_id: str) -> None:
        self._glance.call("DELETE", f"/v2/images/{image_id}")
