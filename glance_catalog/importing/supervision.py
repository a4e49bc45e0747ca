"""Makes a call to a store, and gives up on it if it stands still."""

from collections.abc import Callable
from concurrent import futures
from typing import TypeVar

from glance_catalog import background
from glance_catalog.host.stores import transfers

T = TypeVar("T")

_TICK = 1.0


class Stalled(Exception):
    """Its text is a sentence. The call may still be running."""


def call(
    work: Callable[[transfers.Transfer], T],
    each_second: Callable[[], object] = lambda: None,
    may_act: Callable[[], bool] = lambda: True,
) -> T:
    """``work`` shows its progress on the transfer, which then stops it."""
    transfer = transfers.Transfer(may_act)
    running = background.spawn(work, transfer)
    try:
        while futures.wait([running], _TICK).not_done:
            each_second()
            if stall := transfer.stall():
                raise Stalled(f"The store {stall}")
    finally:
        transfer.stop()
    return running.result()
