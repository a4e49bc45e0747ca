"""Lets the indexer in an API worker give way to a burst of writes.

A pass costs about as much for one change as for fifty, and shares the
interpreter with the requests. So it waits, briefly, for a pause between them.
"""

import time

# Longer than a client takes to send its next request.
_QUIET = 0.015
_LONGEST_WAIT = 0.35

_writes: set[object] = set()
_ended_at = float("-inf")


def begin(write: object) -> None:
    _writes.add(write)


def end(write: object) -> None:
    global _ended_at
    _ended_at = time.monotonic()
    _writes.discard(write)


def wait() -> None:
    deadline = time.monotonic() + _LONGEST_WAIT
    while (now := time.monotonic()) < deadline:
        remaining = _QUIET if _writes else _ended_at + _QUIET - now
        if remaining <= 0:
            return
        time.sleep(remaining)
