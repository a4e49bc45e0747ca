"""How many calls of one worker wait for the end of their import."""

from concurrent import futures
import threading
import time
import types

import testtools

from glance_catalog.importing import starting

_PATIENCE = 120


class _End(threading.Event):
    """The end of an import, which tells when a call waits for it."""

    def __init__(self):
        super().__init__()
        self.awaited = threading.Event()

    def wait(self, timeout=None):
        self.awaited.set()
        return super().wait(timeout)


def _ends_in_time(end):
    running = types.SimpleNamespace(concluded=end)
    return starting._ends_by(running, time.monotonic() + _PATIENCE)


class WaitingTest(testtools.TestCase):
    def test_seventh_call_does_not_wait_until_another_has_ended(self):
        ends, ended = [_End() for _ in range(6)], _End()
        ended.set()
        pool = futures.ThreadPoolExecutor(len(ends))
        self.addCleanup(pool.shutdown)
        calls = [pool.submit(_ends_in_time, end) for end in ends]
        for end in ends:
            self.addCleanup(end.set)
        for end in ends:
            self.assertTrue(end.awaited.wait(_PATIENCE))

        self.assertFalse(_ends_in_time(ended))
        self.assertFalse(ended.awaited.is_set())

        ends[0].set()
        self.assertTrue(calls[0].result())
        self.assertTrue(_ends_in_time(ended))
