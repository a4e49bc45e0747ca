"""Works on many images in a few threads, and adds up their progress."""

import collections
from collections.abc import Callable, Iterable
import dataclasses
import queue
import threading
import time

from glance_catalog.client import errors
from glance_catalog.client import store_models

PARALLEL = 8
MAX_PARALLEL = 64
_TICK = 0.5
_FIRST_RETRY = 60.0
_LONGEST_RETRY = 3600.0

Outcome = store_models.ImageOutcome
OnProgress = Callable[[store_models.BatchProgress], None]
#: Gets the planned image, and a function to tell of the share that is done.
Work = Callable[[Outcome, Callable[[float], None]], Outcome]


def check_parallel(parallel: int) -> None:
    if not 1 <= parallel <= MAX_PARALLEL:
        raise errors.ClientError(
            f"From 1 to {MAX_PARALLEL} images can be worked on at a time, "
            f"not {parallel}."
        )


class Batch:
    """Callbacks run in the thread of the caller, and the work in others."""

    def __init__(
        self, work: Work, parallel: int, on_progress: OnProgress | None
    ) -> None:
        self._work = work
        self._parallel = parallel
        self._on_progress = on_progress
        self._waiting: collections.OrderedDict[str, Outcome] = (
            collections.OrderedDict()
        )
        self._running: dict[str, int] = {}
        self._results: queue.SimpleQueue[Outcome | Exception] = (
            queue.SimpleQueue()
        )
        self._done = store_models.BatchProgress(0, 0, 0, 0)
        # By image: the time of the next try, and the pause before it.
        self._retries: dict[str, tuple[float, float]] = {}
        self.outcomes: dict[str, Outcome] = {}

    @property
    def is_busy(self) -> bool:
        return bool(self._waiting or self._running)

    def add(self, planned: Iterable[Outcome]) -> None:
        """Queue the images, but none that is in hand or has just failed."""
        now = time.monotonic()
        new = {
            image.id: image
            for image in planned
            if image.id not in self._waiting
            and image.id not in self._running
            and self._retries.get(image.id, (now, 0))[0] <= now
        }
        self._waiting.update(new)
        size = sum(image.size for image in new.values())
        self._done = dataclasses.replace(
            self._done,
            total_images=self._done.total_images + len(new),
            total_bytes=self._done.total_bytes + size,
        )

    def step(self) -> None:
        """Start what can be started, wait a moment, and report."""
        while self._waiting and len(self._running) < self._parallel:
            _, image = self._waiting.popitem(last=False)
            self._running[image.id] = 0
            # No pool, whose threads would hold up the exit after Ctrl-C.
            threading.Thread(
                target=self._run, args=[image], daemon=True
            ).start()
        try:
            ended: tuple[Outcome, ...] = (
                self._end(self._results.get(timeout=_TICK)),
            )
        except queue.Empty:
            ended = ()
        if self._on_progress:
            moved = self._done.bytes + sum(list(self._running.values()))
            self._on_progress(
                dataclasses.replace(self._done, bytes=moved, ended=ended)
            )

    def _run(self, image: Outcome) -> None:
        def advance(share: float) -> None:
            count = int(min(share, 1) * image.size)
            self._running[image.id] = max(count, self._running[image.id])

        try:
            self._results.put(self._work(image, advance))
        except Exception as error:
            self._results.put(error)

    def _end(self, outcome: Outcome | Exception) -> Outcome:
        if isinstance(outcome, Exception):
            raise outcome
        del self._running[outcome.id]
        self.outcomes[outcome.id] = outcome
        self._done = dataclasses.replace(
            self._done,
            images=self._done.images + 1,
            bytes=self._done.bytes + outcome.size,
        )
        _, pause = self._retries.pop(outcome.id, (0, 0))
        if outcome.result == "failed":
            pause = min(max(2 * pause, _FIRST_RETRY), _LONGEST_RETRY)
            self._retries[outcome.id] = time.monotonic() + pause, pause
        return outcome
