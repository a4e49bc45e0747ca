"""Bound the processor time that one request takes from its worker.

Limits on sizes do not, since their costs multiply. This is the thread's own
time, so a busy machine or a slow engine uses up none of it.
"""

from glance_catalog import background
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.search.parsing import limits


class CpuBudget:
    """The time for one step of a request, from now on."""

    def __init__(self, step: str = "Reading the query") -> None:
        self._step = step
        self._clock = background.CpuClock()

    @property
    def is_spent(self) -> bool:
        self._clock.cooperate()
        return self._clock.seconds() > limits.PROCESSOR_SECONDS

    def check(self) -> None:
        if self.is_spent:
            raise errors.BadRequest(
                f"{self._step} takes over {limits.PROCESSOR_SECONDS} seconds "
                "of processor time. Ask for less at once.",
                code=error_codes.QUERY_OVER_LIMIT,
            )
