"""Glance with gates, and with stand-ins for the stores that are not there."""

import functools
import importlib

from glance.db.sqlalchemy import api as db_api
from glance_store._drivers import filesystem

from glance_catalog.tests.functional.importing import gates
from glance_catalog.tests.functional.importing import stand_ins


def _gated_add(add):
    @functools.wraps(add)
    def gated(store, name, source, *args, **kwargs):
        def chunks():
            for chunk in filesystem.utils.chunkreadable(source, 1 << 20):
                yield chunk
                gates.cross(store.backend_group, name[:36])

        return add(store, name, chunks(), *args, **kwargs)

    return gated


def _gated_call(point, function, position):
    @functools.wraps(function)
    def gated(*args, **kwargs):
        gates.cross(point, args[position])
        return function(*args, **kwargs)

    return gated


stand_ins.install()
filesystem.Store.add = _gated_add(filesystem.Store.add)
# Each comes after Glance has read the image and before it writes.
db_api.image_update = _gated_call("save", db_api.image_update, 1)
db_api.image_set_property_atomic = _gated_call(
    "lock", db_api.image_set_property_atomic, 0
)

application = importlib.import_module("glance.wsgi.api").application
