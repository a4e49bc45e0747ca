"""The titles that metadata definitions give to images' properties."""

from concurrent import futures
import functools
import urllib.parse

from glance_catalog import client
from glance_catalog.dashboard import backend
from glance_catalog.jsontext import Json

_IMAGE = "OS::Glance::Image"
_NAMESPACES = "/v2/metadefs/namespaces"
_PARALLEL_READS = 4


def read(glance: backend.Backend) -> dict[str, str]:
    """Return the title of each defined property that the user may see."""
    try:
        found = glance.get(_NAMESPACES, {"limit": 1000})["namespaces"]
    except client.Refused as refusal:
        if refusal.status not in (403, 404):
            raise
        return {}
    names = sorted(
        namespace["namespace"]
        for namespace in found
        if _is_for_images(namespace)
    )
    with futures.ThreadPoolExecutor(_PARALLEL_READS) as pool:
        each = pool.map(functools.partial(_of_namespace, glance), names)
        return {name: title for some in each for name, title in some.items()}


def _is_for_images(namespace: Json) -> bool:
    types = namespace.get("resource_type_associations")
    return not types or any(each["name"] == _IMAGE for each in types)


def _of_namespace(glance: backend.Backend, name: str) -> dict[str, str]:
    path = f"{_NAMESPACES}/{urllib.parse.quote(name, safe='')}"
    try:
        # With a resource type, Glance adds the prefix that images use.
        namespace = glance.get(path, {"resource_type": _IMAGE})
    except client.Refused as refusal:
        if refusal.status not in (403, 404):
            raise
        return {}
    return {
        name: definition["title"]
        for holder in (namespace, *namespace.get("objects", ()))
        for name, definition in holder.get("properties", {}).items()
        if definition.get("title")
    }
