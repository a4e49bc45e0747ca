"""Glance with gates, and with stand-ins for the stores that are not there."""

import functools
import importlib

from glance.db.sqlalchemy import api as db_api
from glance_store._drivers import filesystem

from glance_catalog.db import imports
from glance_catalog.tests.functional.importing import gates
from glance_catalog.tests.functional.importing import stand_ins


def _gated_add(add):
    @functools.wraps(add)
    def gated(store, name, source, *args, **kwargs):
        def chunks():
            for chunk in filesystem.utils.chunkreadable(source, 1 << 20):
                yield chunk
                gates.cross(store.backend_group, name[:36])

        url, size, md5, *rest = add(store, name, chunks(), *args, **kwargs)
        if gates.path("wrong-size", name[:36]).exists():
            size -= 1
        if gates.path("wrong-checksum", name[:36]).exists():
            md5 = "0" * 32
        return url, size, md5, *rest

    return gated


def _gate(owner, name, where):
    """Make a function first cross the gate, if any, that where() names."""
    function = getattr(owner, name)

    @functools.wraps(function)
    def gated(*args, **kwargs):
        if gate := where(*args, **kwargs):
            gates.cross(*gate)
        return function(*args, **kwargs)

    setattr(owner, name, gated)


stand_ins.install()
filesystem.Store.add = _gated_add(filesystem.Store.add)
_gate(
    imports,
    "update_claim",
    lambda claim, **values: "url" in values and ("claim", claim.image_id),
)
# It loads the drivers, which must find the stand-ins.
writer = importlib.import_module("glance_catalog.importing.writer")
_gate(
    writer.Writer,
    "__init__",
    lambda _, held, store, *rest: (f"start-{store}", held.job.image_id),
)
_gate(db_api, "task_create", lambda _, task: ("task", task.get("image_id")))
# Each comes after Glance has read the image and before it writes.
_gate(db_api, "image_update", lambda *args, **_: ("save", args[1]))
_gate(db_api, "image_set_property_atomic", lambda *args: ("lock", args[0]))

application = importlib.import_module("glance.wsgi.api").application
