"""GET /v2/info/catalog: what this deployment offers."""

import webob

import glance_catalog
from glance_catalog import conf
from glance_catalog.api import bodies
from glance_catalog.api import images
from glance_catalog.api import imports
from glance_catalog.api import search

_DESCRIPTIONS = {
    "listing": images.describe,
    "import": imports.describe,
    "search": search.describe,
}


def show(request: webob.Request) -> webob.Response:
    working = {
        feature: describe()
        for feature, describe in _DESCRIPTIONS.items()
        if conf.feature_enabled(feature)
        and (feature != "search" or conf.indexing_enabled())
    }
    version = glance_catalog.__version__
    return bodies.json_response(
        {"version": version, "features": list(working), **working}
    )
