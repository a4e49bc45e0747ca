"""Points in Glance at which a test can hold or fail the work on an image.

A gate is a file `<point>.<image id>` in $GATES that says "hold", "keep" (hold
only those who wait already), "fail", "full" or "deadlock" (once).
"""

import errno
import itertools
import os
import pathlib
import time

from oslo_db import exception as db_exception


def path(point, image_id):
    return pathlib.Path(os.environ["GATES"], f"{point}.{image_id}")


def cross(point, image_id):
    gate = path(point, image_id)
    for turn in itertools.count():
        try:
            order = gate.read_text()
        except FileNotFoundError:
            return
        if order == "keep" and not turn:
            return
        pathlib.Path(f"{gate}.reached").touch()
        if order == "fail":
            raise OSError(errno.EIO, "No way to s3://key:secret@host", gate)
        if order == "full":
            raise OSError(errno.ENOSPC, "No space left on device", gate)
        if order == "deadlock":
            gate.unlink()
            raise db_exception.DBDeadlock()
        time.sleep(0.05)
