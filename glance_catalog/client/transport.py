"""Finds the endpoints behind a caller's credentials and sends requests."""

import dataclasses
import html
import re
from typing import Any

from keystoneauth1 import adapter
from keystoneauth1 import exceptions
from keystoneauth1 import identity
from keystoneauth1 import session
from keystoneauth1 import token_endpoint
import requests

from glance_catalog.client import errors

_VERSION_SUFFIX = re.compile(r"(/v\d+(\.\d+)?)?/*$")
_MARKUP = re.compile(r"<head>.*?</head>|<[^<>]*>", re.DOTALL)
_LONGEST_MESSAGE = 1000
#: How long one of several regions may be silent, unless the caller says.
_REGION_SECONDS = 30


@dataclasses.dataclass(frozen=True)
class Service:
    """One endpoint and the credentials to call it with."""

    credentials: adapter.Adapter
    root: str

    def call(
        self,
        method: str,
        path: str,
        body: Any = None,
        headers: dict[str, str] | None = None,
    ) -> Any:
        """Return the JSON answer, or None for an empty one."""
        # A plain adapter, since the SDK's may serve progress from a cache
        # and glanceclient's raises errors that have lost their code.
        plain = adapter.Adapter(
            self.credentials.session,
            auth=self.credentials.auth,
            additional_headers=dict(self.credentials.additional_headers),
            global_request_id=self.credentials.global_request_id,
            connect_retries=self.credentials.connect_retries,
        )
        response = plain.request(
            self.root + path,
            method,
            json=body,
            headers={"Accept": "application/json", **(headers or {})},
            raise_exc=False,
        )
        if response.status_code >= 300:
            raise _refusal(response)
        try:
            return response.json() if response.content else None
        except ValueError:
            raise errors.ClientError(
                f"{self.root} did not answer with JSON; "
                "is it the Image service?"
            ) from None


def connect(
    source: Any,
    *,
    interface: str | None = None,
    region_name: str | None = None,
    image_endpoint: str | None = None,
    search_endpoint: str | None = None,
) -> tuple[Service, Service]:
    """Return the image service and the service that answers searches."""
    credentials = _credentials(source)
    wanted = {
        "interface": interface or credentials.interface or "public",
        "region_name": region_name or credentials.region_name,
    }
    if not (interface or region_name):
        image_endpoint = image_endpoint or credentials.endpoint_override
        if _is_connection(source):
            search_endpoint = search_endpoint or source.config.get_endpoint(
                "search"
            )
    image = image_endpoint or _listed(credentials, "image", wanted)
    if not image:
        raise errors.NotOffered(
            "This cloud lists no image endpoint for interface "
            f"{wanted['interface']}, region {wanted['region_name'] or 'any'}."
        )
    search = search_endpoint or _listed(credentials, "search", wanted)
    return (
        Service(credentials, _VERSION_SUFFIX.sub("", image)),
        Service(credentials, _VERSION_SUFFIX.sub("", search or image)),
    )


def regions(
    source: Any, interface: str | None, timeout: float | None
) -> tuple[session.Session, Any, list[str]]:
    """Return a session, its interface, and the regions that have Glance."""
    if _is_connection(source):
        # Its own image proxy would first ask one region, which may be down.
        credentials = adapter.Adapter(
            source.session, interface=source.config.get_interface("image")
        )
    else:
        credentials = _credentials(source)
    given = credentials.session
    auth = credentials.auth or given.auth
    wanted = interface or credentials.interface or "public"
    if not isinstance(auth, identity.BaseIdentityPlugin):
        raise errors.NotOffered(
            "These credentials have no service catalog to find regions in."
        )
    listed = auth.get_access(given).service_catalog.get_endpoints_data(
        service_type="image", interface=wanted
    )
    names = {each.region_name for found in listed.values() for each in found}
    if not (named := sorted(filter(None, names))):
        raise errors.NotOffered(
            f"This cloud lists no region with an image endpoint for "
            f"interface {wanted}."
        )
    limited = session.Session(
        auth=auth,
        session=given.session,
        verify=given.verify,
        cert=given.cert,
        additional_headers=given.additional_headers,
        timeout=timeout or given.timeout or _REGION_SECONDS,
    )
    return limited, wanted, named


def _is_connection(source: Any) -> bool:
    # By shape: neither openstacksdk nor glanceclient need be installed.
    return hasattr(source, "config") and hasattr(source, "session")


def _credentials(source: Any) -> adapter.Adapter:
    if isinstance(source, session.Session):
        return adapter.Adapter(source)
    if _is_connection(source):
        return source.image
    http = getattr(source, "http_client", None)
    if isinstance(http, adapter.Adapter):
        return http
    if http is not None and hasattr(http, "auth_token"):
        return _token_credentials(http)
    raise TypeError(
        "Expected a glanceclient Client, an openstacksdk Connection or a "
        f"keystoneauth Session, not {type(source).__name__}."
    )


def _token_credentials(http: Any) -> adapter.Adapter:
    """Copy a glanceclient that was given an endpoint and a token."""
    certificate = http.session.cert
    return adapter.Adapter(
        session.Session(
            auth=token_endpoint.Token(http.endpoint, http.auth_token),
            verify=http.session.verify,
            cert=certificate if certificate and certificate[0] else None,
            timeout=http.timeout,
        ),
        additional_headers=http.identity_headers,
        global_request_id=http.global_request_id,
    )


def _listed(
    credentials: adapter.Adapter, service_type: str, wanted: dict[str, Any]
) -> str | None:
    try:
        return credentials.session.get_endpoint(
            credentials.auth, service_type=service_type, **wanted
        )
    except (exceptions.EndpointNotFound, exceptions.MissingAuthPlugin):
        return None


def _refusal(response: requests.Response) -> errors.Refused:
    """Read the plugin's errors, Glance's flat ones and a proxy's pages."""
    try:
        body = response.json()
        error = body.get("error", body)
        code, message = error.get("code"), str(error["message"])
    except (ValueError, AttributeError, KeyError):
        code, message = None, response.text
    if isinstance(code, str) and code.startswith("catalog."):
        return errors.Refused(response.status_code, code, message)
    words = html.unescape(_MARKUP.sub(" ", message[:10_000])).split()
    message = " ".join(words)[:_LONGEST_MESSAGE] or response.reason
    return errors.Refused(response.status_code, None, message)
