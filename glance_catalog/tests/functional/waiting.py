"""Poll for what happens in the background."""

import time

SECONDS = 120
_ANYTHING_TRUE = object()


def wait_for(probe, expected=_ANYTHING_TRUE, *, seconds=SECONDS):
    """Return probe() once it is true, or equal to what is expected."""
    deadline = time.monotonic() + seconds
    pause = 0.03
    while True:
        value = probe()
        if value if expected is _ANYTHING_TRUE else value == expected:
            return value
        if time.monotonic() > deadline:
            wanted = "true" if expected is _ANYTHING_TRUE else repr(expected)
            raise AssertionError(
                f"Still {value!r}, not {wanted}, after {seconds} seconds."
            )
        time.sleep(pause)
        pause = min(pause * 1.5, 0.5)
