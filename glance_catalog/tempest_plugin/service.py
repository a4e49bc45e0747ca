"""A Tempest service client for the plugin's routes."""

from collections.abc import Sequence
import json
from typing import Any
import urllib.parse

from tempest.lib.common import rest_client


class CatalogClient(rest_client.RestClient):
    api_version = "v2"

    def show(
        self, path: str, parameters: Sequence[tuple[str, str]] = ()
    ) -> Any:
        if parameters:
            path += "?" + urllib.parse.urlencode(parameters)
        response, body = self.get(path.removeprefix("/v2/"))
        self.expected_success(200, response.status)
        return json.loads(body)

    def send(self, path: str, data: Any, status: int = 200) -> Any:
        response, body = self.post(path.removeprefix("/v2/"), json.dumps(data))
        self.expected_success(status, response.status)
        return json.loads(body) if status == 200 else None
