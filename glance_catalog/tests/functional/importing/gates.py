"""Points in Glance at which a test can hold or fail the work on an image.

A gate is a file `<point>.<image id>` in $GATES that says "hold" or "fail".
"""

import errno
import os
import pathlib
import time


def path(point, image_id):
    return pathlib.Path(os.environ["GATES"], f"{point}.{image_id}")


def cross(point, image_id):
    gate = path(point, image_id)
    while True:
        try:
            order = gate.read_text()
        except FileNotFoundError:
            return
        pathlib.Path(f"{gate}.reached").touch()
        if order == "fail":
            raise OSError(errno.EIO, "No way to s3://key:secret@host", gate)
        time.sleep(0.05)
