"""GET /v2/info/catalog: what this deployment offers."""

import importlib
import importlib.util
from typing import Any

import webob

import glance_catalog
from glance_catalog import conf
from glance_catalog.api import bodies
from glance_catalog.conf import base

_HANDLERS = {"listing": "images", "import": "imports", "search": "search"}


def handlers_of(feature: str) -> Any:
    name = f"glance_catalog.api.{_HANDLERS[feature]}"
    return importlib.util.find_spec(name) and importlib.import_module(name)


def show(request: webob.Request) -> webob.Response:
    working = [
        feature
        for feature in base.FEATURES
        if conf.feature_enabled(feature)
        and (feature != "search" or conf.indexing_enabled())
    ]
    return bodies.json_response(
        {
            "version": glance_catalog.__version__,
            "features": working,
            **{
                f: handlers_of(f).describe() for f in working if handlers_of(f)
            },
        }
    )
