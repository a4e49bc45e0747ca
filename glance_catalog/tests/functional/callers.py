"""Call a Glance node over HTTP as one user."""

import http.client
import json
import urllib.parse

import glanceclient
import requests

from glance_catalog.tests.functional import waiting

_OCTETS = {"Content-Type": "application/octet-stream"}
_PATCH = {"Content-Type": "application/openstack-images-v2.1-json-patch"}


class Caller(requests.Session):
    """A session whose URLs are paths, with short cuts for setting scenes."""

    def __init__(self, url, user):
        super().__init__()
        self.trust_env = False
        self.url = url
        self.user = user
        # A kept connection would break when a test restarts the node.
        self.headers["Connection"] = "close"
        if user is not None:
            self.headers["X-Auth-Token"] = user.token

    def request(self, method, url, *args, **kwargs):
        kwargs.setdefault("timeout", waiting.SECONDS)
        return super().request(method, self.url + url, *args, **kwargs)

    def ok(self, method, path, **kwargs):
        """Return the JSON, if any, of an answer that must be a success."""
        response = self.request(method, path, **kwargs)
        if not response.ok:
            raise AssertionError(
                f"{method} {path}: {response.status_code} {response.text}"
            )
        return response.json() if response.content else None

    def raw(self, method, target, body=None, headers=None):
        """Send a target as it is; return (status, headers, bytes)."""
        connection = http.client.HTTPConnection(
            urllib.parse.urlsplit(self.url).netloc, timeout=waiting.SECONDS
        )
        token = {"X-Auth-Token": self.user.token} if self.user else {}
        try:
            connection.request(method, target, body, token | (headers or {}))
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def glanceclient(self):
        return glanceclient.Client("2", self.url, token=self.user.token)

    def create_image(self, data=None, **fields):
        """Return a new image, which is active if it is given data."""
        body = {"disk_format": "raw", "container_format": "bare", **fields}
        image = self.ok("POST", "/v2/images", json=body)
        if data is None:
            return image
        path = f"/v2/images/{image['id']}/file"
        self.ok("PUT", path, data=data, headers=_OCTETS)
        return self.image(image["id"])

    def stage(self, image_id, data):
        path = f"/v2/images/{image_id}/stage"
        self.ok("PUT", path, data=data, headers=_OCTETS)

    def image(self, image_id):
        return self.ok("GET", f"/v2/images/{image_id}")

    def update_image(self, image_id, **fields):
        """Set fields and properties; None removes a property."""
        changes = [
            {"op": "remove", "path": f"/{name}"}
            if value is None
            else {"op": "add", "path": f"/{name}", "value": value}
            for name, value in fields.items()
        ]
        path = f"/v2/images/{image_id}"
        return self.ok("PATCH", path, data=json.dumps(changes), headers=_PATCH)

    def share(self, image_id, member, status="accepted"):
        """Share an image with the project of another Caller, who answers."""
        path, project = (
            f"/v2/images/{image_id}/members",
            member.user.project_id,
        )
        self.ok("POST", path, json={"member": project})
        if status != "pending":
            member.ok("PUT", f"{path}/{project}", json={"status": status})
