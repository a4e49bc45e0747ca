"""The names of projects, for admins."""

from collections.abc import Iterable
import contextlib
import logging

from django import http
from django.core.cache import cache
from keystoneauth1 import exceptions
from openstack_dashboard.api import keystone

from glance_catalog.dashboard import connections

LOG = logging.getLogger(__name__)
# For more than these, one list is quicker than a request for each.
_FEW = 5


def names(request: http.HttpRequest, ids: Iterable[str]) -> dict[str, str]:
    """Return the names that Keystone tells this user."""

    def key(project_id: str) -> str:
        return connections.cache_key("project", request.user.id, project_id)

    keys = {project_id: key(project_id) for project_id in ids}
    known = cache.get_many(keys.values())
    missing = [
        project_id for project_id in keys if keys[project_id] not in known
    ]
    if missing:
        # The empty name spares asking again for a deleted project.
        read = dict.fromkeys(missing, "") | _read(request, missing)
        fresh = {key(project_id): name for project_id, name in read.items()}
        cache.set_many(fresh, connections.CACHE_SECONDS)
        known |= fresh
    return {
        project_id: known[keys[project_id]]
        for project_id in keys
        if known[keys[project_id]]
    }


def _read(request: http.HttpRequest, ids: list[str]) -> dict[str, str]:
    found = []
    try:
        # An owner is any text, which must not become part of a URL.
        if len(ids) > _FEW or not all(map(str.isalnum, ids)):
            found, _ = keystone.tenant_list(request)
        else:
            for project_id in ids:
                with contextlib.suppress(exceptions.NotFound):
                    found.append(keystone.tenant_get(request, project_id))
    except Exception as error:  # The page does without names.
        LOG.warning("The names of projects could not be read: %s", error)
    return {project.id: project.name for project in found}
