"""Threads and connections of which each process needs its own.

A WSGI server may load the application and then fork. Threads do not survive
that and sockets must not be shared, so both are tied to the process id.
"""

from collections.abc import Callable
from concurrent import futures
import contextlib
import functools
import os
import sys
import threading
import time
from typing import Any, TypeVar

from oslo_context import context as oslo_context
from oslo_log import log as logging

LOG = logging.getLogger(__name__)

T = TypeVar("T")

# A pre-forking master usually forks within this time, and so does no work.
_START_DELAY = 3.0
_LONGEST_BACK_OFF = 8.0
# Short, because a request waits for one turn at each use of a socket.
_TURN = 0.002

_loops: list["Loop"] = []
_serving = False
_turn_ends_at = 0.0


def per_process(factory: Callable[[], T]) -> Callable[[], T]:
    """Call the factory once in each process, when first needed."""
    made: dict[int, T] = {}
    locks: dict[int, threading.Lock] = {}

    @functools.wraps(factory)
    def get() -> T:
        pid = os.getpid()
        if pid not in made:
            with locks.setdefault(pid, threading.Lock()):
                if pid not in made:
                    made[pid] = factory()
        return made[pid]

    return get


def spawn(function: Callable[..., T], *args: Any) -> futures.Future[T]:
    """Run a call that may never return, such as one to a store, in a thread.

    There is no pool: a hung call would keep its slot, and block the exit.
    """
    future: futures.Future[T] = futures.Future()
    context = oslo_context.get_current()

    def run() -> None:
        if context is not None:
            context.update_store()  # For the request id in the log.
        try:
            future.set_result(function(*args))
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="catalog-import", daemon=True).start()
    return future


def offload(function: Callable[..., T], *args: Any) -> T:
    """Make a call that blocks on a disk or computes for long, and wait for it.

    Under eventlet such a call would stop every request of the worker, so it
    gets a native thread. It must then not log, use a socket or take a lock:
    those belong to eventlet. A hand-over costs about 0.2 ms.
    """
    if not is_green():
        return function(*args)
    eventlet = sys.modules["eventlet"]
    plain_os = eventlet.patcher.original("os")
    results: list[T] = []
    failures: list[BaseException] = []
    # Not eventlet.tpool: calls that hang would use up its threads.
    awaited, done = plain_os.pipe()

    def run() -> None:
        try:
            results.append(function(*args))
        except BaseException as error:
            failures.append(error)
        # Closing alone would not do, if a fork has copied the pipe.
        with contextlib.suppress(BrokenPipeError):
            plain_os.write(done, b".")
        plain_os.close(done)

    try:
        try:
            eventlet.patcher.original("_thread").start_new_thread(run, ())
        except RuntimeError:
            plain_os.close(done)
            raise
        eventlet.hubs.notify_opened(awaited)
        eventlet.hubs.trampoline(awaited, read=True)
    finally:
        plain_os.close(awaited)
    if failures:
        raise failures.pop()
    return results.pop()


def is_green() -> bool:
    """Say whether this code runs in one of eventlet's green threads."""
    patcher = sys.modules.get("eventlet.patcher")
    return (
        patcher is not None
        and patcher.is_monkey_patched("thread")
        # They all live in the process's first native thread.
        and threading.get_native_id() == os.getpid()
    )


def cooperate() -> None:
    """Under eventlet, give the worker's other threads a turn now and then.

    Call it in any long loop. A socket gives them one only if it has to wait.
    """
    global _turn_ends_at
    if _turn_is_over():
        time.sleep(0)
        _turn_ends_at = time.monotonic() + _TURN


def _turn_is_over() -> bool:
    return time.monotonic() > _turn_ends_at and is_green()


class CpuClock:
    """The processor time that this thread has used since the clock was made.

    Green threads share one native thread and its clock. There, the time from
    when this one gives way until the next reading is left out.
    """

    def __init__(self) -> None:
        self._used = 0.0
        self._resume()

    def _resume(self) -> None:
        self._since: float | None = time.thread_time()
        if is_green():
            # It runs as soon as this thread gives way.
            sys.modules["eventlet"].spawn_n(self._pause)

    def _pause(self) -> None:
        if self._since is not None:
            self._used, self._since = self.seconds(), None

    def cooperate(self) -> None:
        """Give way as ``cooperate`` does, and count nobody else's turn."""
        if _turn_is_over():
            self._pause()
            cooperate()
            self._resume()

    def seconds(self) -> float:
        if self._since is None:
            self._resume()
            return self._used
        return self._used + time.thread_time() - self._since


class Loop:
    """Calls ``step`` over and over in a daemon thread.

    ``step`` returns the seconds until its next call, which ``wake`` cuts
    short. If it raises, it is called again after a growing pause.
    """

    def __init__(self, name: str, step: Callable[[], float]) -> None:
        self._name = name
        self._step = step
        self._reset()

    def _reset(self) -> None:
        self._lock = threading.Lock()
        self._woken = threading.Event()
        self._stopped = threading.Event()
        self._thread: threading.Thread | None = None
        self._pid = os.getpid()

    def enable(self) -> None:
        """Run in each process that serves requests, now or after a fork."""
        if self in _loops:
            return
        _loops.append(self)
        uwsgi = sys.modules.get("uwsgi")
        if uwsgi is None or uwsgi.worker_id() != 0:
            self.start(_START_DELAY)
            return
        # uWSGI forks in C, where Python's own hooks do not run.
        earlier_hook = getattr(uwsgi, "post_fork_hook", lambda: None)

        def post_fork() -> None:
            earlier_hook()
            self.start(_START_DELAY)

        uwsgi.post_fork_hook = post_fork  # type: ignore[attr-defined]

    def start(self, delay: float = 0.0) -> None:
        if self._pid != os.getpid():
            self._reset()
        with self._lock:
            if self._thread is None:
                self._stopped = threading.Event()
                self._thread = threading.Thread(
                    target=self._run,
                    args=(delay, self._stopped),
                    name=self._name,
                    daemon=True,
                )
                self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self, timeout: float = 0.0) -> None:
        """End the thread after its current step."""
        thread, self._thread = self._thread, None
        self._stopped.set()
        self._woken.set()
        if timeout and thread and thread is not threading.current_thread():
            thread.join(timeout)

    def _run(self, pause: float, stopped: threading.Event) -> None:
        failures = 0
        logged_at = float("-inf")
        while True:
            if failures:
                stopped.wait(min(0.125 * 2**failures, _LONGEST_BACK_OFF))
            else:
                self._woken.wait(pause)
            if stopped.is_set():
                return
            self._woken.clear()
            try:
                pause = self._step()
                failures = 0
            except Exception as error:
                failures = min(failures + 1, 10)
                if time.monotonic() - logged_at > 60:
                    logged_at = time.monotonic()
                    LOG.warning(
                        "%s failed and will be retried: %s",
                        self._name,
                        error,
                        exc_info=LOG.isEnabledFor(logging.DEBUG),
                    )


def serving() -> None:
    """Note that this process is a worker, and see that its loops run."""
    global _serving
    _serving = True
    for loop in _loops:
        loop.start()


# A process that forks before it has served anything is a master. Once it has
# served, its forks are subprocesses such as qemu-img.
def _before_fork() -> None:
    if not _serving:
        for loop in _loops:
            # Waited for, so that the child inherits no lock that they hold.
            loop.stop(timeout=30)


def _after_fork_in_child() -> None:
    if not _serving:
        for loop in _loops:
            loop.start(_START_DELAY)


os.register_at_fork(before=_before_fork, after_in_child=_after_fork_in_child)
