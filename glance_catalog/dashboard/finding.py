"""Chooses between search and the listing."""

import datetime
import logging

from keystoneauth1 import exceptions

from glance_catalog import client
from glance_catalog.dashboard import backend
from glance_catalog.dashboard import facets
from glance_catalog.dashboard import fallback
from glance_catalog.dashboard import pages
from glance_catalog.dashboard import searching
from glance_catalog.dashboard import state as page_state
from glance_catalog.jsontext import Json

LOG = logging.getLogger(__name__)


def find(
    glance: backend.Backend,
    info: Json,
    viewer: backend.Viewer,
    state: page_state.State,
) -> pages.Page:
    """Return a page from search, or else from the listing."""
    now = datetime.datetime.now(datetime.timezone.utc)
    shown = facets.available(viewer, state.properties, now)
    if "project" in state.ticks and not viewer.is_admin:
        raise backend.Invalid("Only administrators can filter by 'project'.")
    # The listing knows nothing of builds.
    can_list = "listing" in info["features"] and not state.builds_of
    if state.skip_search and can_list:
        return fallback.list_page(glance, state, shown, "down")
    # A search service of its own may serve a Glance that lacks the feature.
    offered = info.get("search", {"keys": ["loose"]})
    try:
        return searching.search(
            glance.catalog,
            state,
            shown,
            loose="loose" in offered.get("keys", ()),
        )
    except (client.ClientError, exceptions.ConnectionError) as error:
        reason = _reason(error)
        if not (reason and can_list):
            raise
        if reason == "down":
            LOG.warning("Search failed, so the listing is used: %s", error)
    return fallback.list_page(glance, state, shown, reason)


def _reason(error: Exception) -> str | None:
    """Say why search failed, or None if the listing would fail as well."""
    if isinstance(error, client.NotOffered):
        return "absent"
    if not isinstance(error, client.Refused) or error.status >= 500:
        return "down"
    return "refused" if error.status == 403 else None
