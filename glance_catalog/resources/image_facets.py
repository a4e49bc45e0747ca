"""Copies of the properties by which images are most often counted.

The engine counts a field several times faster than one name among the nested
pairs. Indexes of format 2 store the copies, so a change here needs a new
format.
"""

from glance_catalog.resources import base
from glance_catalog.resources import words

#: The key in the index for each property.
KEYS = {
    name: f"facet_{name}"
    for name in ("architecture", "os_distro", "os_version")
}
MAPPINGS = {key: {"type": "keyword", "index": False} for key in KEYS.values()}


def derive(source: base.Document) -> dict[str, str]:
    """Return the values of MAPPINGS for a serialized image."""
    properties = source["properties"]
    return {
        key: words.whole(properties[name])
        for name, key in KEYS.items()
        if name in properties
    }
