"""Reaches Glance with the token of a Horizon session."""

from collections.abc import Callable
import hashlib
import logging
from typing import TypeVar

from django import http
from django.conf import settings
from django.core.cache import cache
from horizon import exceptions as horizon_exceptions
from keystoneauth1 import exceptions
from keystoneauth1 import session
from keystoneauth1 import token_endpoint
from openstack_dashboard import policy
from openstack_dashboard.api import base
import requests

from glance_catalog import client
from glance_catalog.dashboard import backend
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)
T = TypeVar("T")

CACHE_SECONDS = 300
_CALL_SECONDS = 60
# Every page of Horizon asks whether to show the panel, and must not hang.
_PROBE_SECONDS = 3
_SILENCE_SECONDS = 30
# Shared, so that a keystroke does not wait for a TLS handshake.
_POOL = requests.adapters.HTTPAdapter(pool_maxsize=32)


def connect(
    request: http.HttpRequest, timeout: float = _CALL_SECONDS
) -> backend.Backend:
    image = base.url_for(request, "image")
    try:
        search = base.url_for(request, "search")
    except horizon_exceptions.ServiceCatalogException:
        search = image
    # A session of its own, so that users share no cookies.
    transport = requests.Session()
    for scheme in ("http://", "https://"):
        transport.mount(scheme, _POOL)
    credentials = session.Session(
        auth=token_endpoint.Token(image, request.user.token.id),
        session=transport,
        verify=not settings.OPENSTACK_SSL_NO_VERIFY
        and (settings.OPENSTACK_SSL_CACERT or True),
        timeout=timeout,
        app_name="glance-catalog-dashboard",
    )
    return backend.Backend(credentials, image, search)


def may(request: http.HttpRequest, rule: str, target: Json) -> bool:
    """Ask Horizon's copy of Glance's policy; Glance has the last word."""
    return bool(policy.check((("image", rule),), request, target))


def viewer(request: http.HttpRequest) -> backend.Viewer:
    return backend.Viewer(
        request.user.project_id, may(request, "context_is_admin", {})
    )


def scope(request: http.HttpRequest) -> str:
    """Name the user, project and region, which all tabs of a browser share."""
    user = request.user
    return "/".join((user.id, user.project_id, user.services_region))


def cache_key(*parts: str) -> str:
    """Return a key that memcached accepts."""
    digest = hashlib.sha256(repr(parts).encode()).hexdigest()
    return f"glance_catalog:{digest}"


def cached(key: tuple[str, ...], compute: Callable[[], T]) -> T:
    return cache.get_or_set(cache_key(*key), compute, CACHE_SECONDS)


def info(request: http.HttpRequest, timeout: float = _CALL_SECONDS) -> Json:
    """Return what the plugin offers; without the plugin, no features."""

    def ask() -> Json:
        try:
            return connect(request, timeout).catalog.info()
        except client.NotOffered:
            return {"features": []}

    return cached(("info", base.url_for(request, "image")), ask)


def may_have_plugin(request: http.HttpRequest) -> bool:
    """Tell whether to show the panel.

    While Glance does not answer, the panel stays, so that it can say so.
    """
    try:
        silent = cache_key("silent", base.url_for(request, "image"))
    except horizon_exceptions.ServiceCatalogException:
        return False
    if cache.get(silent):
        return True
    try:
        features = info(request, _PROBE_SECONDS)["features"]
    except (client.ClientError, exceptions.ClientException) as error:
        LOG.warning("Glance did not say what it offers: %s", error)
        # One user's ended token says nothing about Glance.
        if not (isinstance(error, client.Refused) and error.status < 500):
            cache.set(silent, True, _SILENCE_SECONDS)
        return True
    return "listing" in features or "search" in features
