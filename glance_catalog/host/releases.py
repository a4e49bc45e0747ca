"""The supported releases of Glance, and what differs between them.

Where a difference is a name or a call, the module that uses it goes by what
the installed code has, because distributions backport changes:

* ``import_flow/uri_filter.py``: how far Glance filters a download's URLs.
* ``stores/s3.py``: glance_store 4.9 sends parts through an eventlet pool.

This module imports nothing of Glance at first, so it can refuse any release.
"""

from collections.abc import Iterator
import contextlib
import importlib
from importlib import metadata
import re
import threading

from glance_catalog import background

OLDEST = (30, 1)
NEWEST = 33
SUPPORTED = f"{OLDEST[0]}.{OLDEST[1]} to {NEWEST}"

# Only glance-api uses eventlet, and Glance 33 no longer has that server.
_UNDER_EVENTLET = ("glance.common.wsgi:ASYNC_EVENTLET_THREAD_POOL_LIST",)
USES = _UNDER_EVENTLET if background.is_green() else ()


class UnsupportedGlance(RuntimeError):
    pass


def version() -> str:
    return metadata.version("glance")


def _numbers() -> tuple[int, ...]:
    return tuple(map(int, re.findall("[0-9]+", version())))


def is_tested() -> bool:
    return OLDEST <= _numbers() < (NEWEST + 1,)


def refuse_older() -> None:
    if _numbers() < OLDEST:
        raise UnsupportedGlance(
            f"glance-catalog needs Glance {OLDEST[0]}.{OLDEST[1]} (OpenStack "
            f"2025.1) or later, and this is Glance {version()}."
        )


@contextlib.contextmanager
def keeping_the_worker() -> Iterator[None]:
    """Keep the worker from ending after SIGHUP, for as long as this lasts.

    In a WSGI server Glance waits for its tasks. glance-api waits only for
    its requests, so this takes the place of one in their pool.
    """
    done = threading.Event()
    if background.is_green():
        wsgi = importlib.import_module("glance.common.wsgi")
        wsgi.ASYNC_EVENTLET_THREAD_POOL_LIST[-1].spawn_n(done.wait)
    try:
        yield
    finally:
        done.set()
