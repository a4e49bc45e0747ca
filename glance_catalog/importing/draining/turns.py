"""Lets one request at a time take a copy away from an image.

Glance deletes a copy's data first and its location afterwards. In between, a
removal would rely on a copy that is listed and gone.
"""

from collections.abc import Iterator
import contextlib
import time

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import leases

_PATIENCE = 5.0
_PAUSE = 0.1


def busy() -> errors.Conflict:
    return errors.Conflict(
        "Another request is changing the image's copies. Try again.",
        code=error_codes.REMOVAL_BUSY,
    )


@contextlib.contextmanager
def take(image_id: str) -> Iterator[None]:
    """Wait a few seconds for the image's turn, and then raise Conflict."""
    deadline = time.monotonic() + _PATIENCE
    while time.monotonic() < deadline:
        with leases.hold(f"remove-copy:{image_id}", once=True) as is_ours:
            if is_ours:
                yield
                return
        time.sleep(_PAUSE)
    raise busy()
