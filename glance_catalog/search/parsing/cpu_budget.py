"""Bound the processor time that one request takes from its worker.

Limits on sizes do not, since their costs multiply. This is the thread's own
time, so a busy machine or a slow engine uses up none of it.
"""

import time

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.search.parsing import limits


class CpuBudget:
    """The time for one step of a request, from now on."""

    def __init__(self, step: str = "Reading the query") -> None:
        self._step = step
        self._end = time.thread_time() + limits.PROCESSOR_SECONDS

    @property
    def is_spent(self) -> bool:
        return time.thread_time() > self._end

    def check(self) -> None:
        if self.is_spent:
            raise errors.BadRequest(
                f"{self._step} takes over {limits.PROCESSOR_SECONDS} seconds "
                "of processor time. Ask for less at once.",
                code=error_codes.QUERY_OVER_LIMIT,
            )
