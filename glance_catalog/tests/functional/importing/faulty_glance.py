"""Glance with gates, at which a test can hold or fail the work on an image.

A gate is a file `<point>.<image id>` in $GATES that says "hold" or "fail".
"""

import errno
import functools
import importlib
import os
import pathlib
import time

from glance.db.sqlalchemy import api as db_api
from glance_store._drivers import filesystem


def _pass_gate(point, image_id):
    gate = pathlib.Path(os.environ["GATES"], f"{point}.{image_id}")
    while True:
        try:
            order = gate.read_text()
        except FileNotFoundError:
            return
        pathlib.Path(f"{gate}.reached").touch()
        if order == "fail":
            raise OSError(errno.EIO, "No way to s3://key:secret@host", gate)
        time.sleep(0.05)


def _gated_add(add):
    @functools.wraps(add)
    def gated(store, name, source, *args, **kwargs):
        def chunks():
            for chunk in filesystem.utils.chunkreadable(source, 1 << 20):
                yield chunk
                _pass_gate(store.backend_group, name[:36])

        return add(store, name, chunks(), *args, **kwargs)

    return gated


def _gated_call(point, function, position):
    @functools.wraps(function)
    def gated(*args, **kwargs):
        _pass_gate(point, args[position])
        return function(*args, **kwargs)

    return gated


filesystem.Store.add = _gated_add(filesystem.Store.add)
# Each comes after Glance has read the image and before it writes.
db_api.image_update = _gated_call("save", db_api.image_update, 1)
db_api.image_set_property_atomic = _gated_call(
    "lock", db_api.image_set_property_atomic, 0
)

application = importlib.import_module("glance.wsgi.api").application
