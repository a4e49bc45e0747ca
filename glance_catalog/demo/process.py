"""Child processes that never outlive the program that started them."""

import atexit
import collections
from collections.abc import Callable, Mapping, Sequence
import contextlib
import os
import pathlib
import pwd
import random
import signal
import socket
import subprocess
import time
from typing import Any

import requests

HOST = "127.0.0.1"
# Generous, because a busy machine is no reason to fail.
START_SECONDS = 300
# Below the range that the kernel hands to outgoing connections.
_PORTS = range(15000, 32000)
# Ends a process group when its pipe closes, which even kill -9 does.
_GUARD = 'read line; kill -s KILL -- "-$0"'

Command = Sequence[str | pathlib.Path]

# Each is an open file, and a long run of tests chooses very many ports.
_MOST_RESERVED = 64
_reservations: collections.deque[socket.socket] = collections.deque()


class StartError(Exception):
    """A service could not be started. The message names the cause."""


def port_is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def _reserve(port: int) -> bool:
    """Hold the UDP port of this number, as a lock that ends with the process.

    A server takes seconds to start, and its TCP port looks free meanwhile.
    """
    lock = socket.socket(type=socket.SOCK_DGRAM)
    try:
        lock.bind((HOST, port))
    except OSError:
        lock.close()
        return False
    _reservations.append(lock)
    _release(keep=_MOST_RESERVED)
    return True


@atexit.register
def _release(keep: int = 0) -> None:
    while len(_reservations) > keep:
        _reservations.popleft().close()


def free_port(preferred: int | None = None) -> int:
    """Return the preferred port if it is free, or else any free one.

    No call chooses one that any process has chosen lately.
    """
    if preferred and port_is_free(preferred):
        return preferred
    for port in random.SystemRandom().sample(_PORTS, 200):
        if port_is_free(port) and _reserve(port):
            return port
    raise StartError(f"No port is free on {HOST}.")


def listens(port: int) -> bool:
    with socket.socket() as probe:
        probe.settimeout(5)
        return probe.connect_ex((HOST, port)) == 0


def http_session() -> requests.Session:
    """Return a session that ignores proxy settings and ~/.netrc."""
    session = requests.Session()
    session.trust_env = False
    return session


def answers(url: str) -> bool:
    try:
        with http_session() as session:
            return session.get(url, timeout=10).status_code < 400
    except requests.RequestException:
        return False


def environment(extra: Mapping[str, str] | None = None) -> dict[str, str]:
    """Return this process's environment, cut off from any real cloud."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("OS_", "AWS_", "PYTHONDONTWRITEBYTECODE"))
        and not name.lower().endswith("_proxy")
    }
    return {**inherited, "AWS_EC2_METADATA_DISABLED": "true", **(extra or {})}


def proxy_settings() -> dict[str, str]:
    """Return what environment() leaves out and an installer needs."""
    return {
        name: value
        for name, value in os.environ.items()
        if name.lower().endswith("_proxy")
    }


def unprivileged() -> dict[str, Any]:
    """Return the Popen arguments that drop root, if we have it."""
    if os.geteuid() != 0:
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def _last_lines(text: str) -> str:
    return "\n".join(f"  {line[:300]}" for line in text.splitlines()[-25:])


def run(name: str, command: Command, env: Mapping[str, str] = {}) -> str:
    """Run a set-up step to its end and return what it printed."""
    try:
        done = subprocess.run(
            command,
            env=environment(env),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise StartError(f"{name} could not be run: {error}") from error
    if done.returncode:
        raise StartError(
            f"{name} exited with status {done.returncode}:\n"
            + _last_lines(done.stdout + done.stderr)
        )
    return done.stdout


class Process:
    """A server and all its children, logging to one file."""

    def __init__(self, name: str, log: pathlib.Path) -> None:
        self.name = name
        self.log = log
        self._child: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def pid(self) -> int:
        if self._child is None:
            raise RuntimeError(f"{self.name} is not running.")
        return self._child.pid

    def spawn(
        self, command: Command, env: Mapping[str, str] = {}, **popen: Any
    ) -> None:
        self.kill()
        try:
            with self.log.open("ab") as log:
                self._child = subprocess.Popen(
                    command,
                    env=environment(env),
                    cwd=self.log.parent,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                    **popen,
                )
        except OSError as error:
            raise StartError(
                f"{self.name} could not be run: {error}"
            ) from error
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD, str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def wait_until(self, ready: Callable[[], bool]) -> None:
        """Wait for ready(); if the server fails, say what it logged."""
        deadline = time.monotonic() + START_SECONDS
        while self.running and time.monotonic() < deadline:
            if ready():
                return
            time.sleep(0.1)
        failure = self.failure()
        self.kill()
        raise failure

    def failure(self) -> StartError:
        status = self._child.poll() if self._child else None
        what = (
            f"did not answer within {START_SECONDS} seconds"
            if status is None
            else f"exited with status {status}"
        )
        return StartError(
            f"{self.name} {what}. Its log ends:\n"
            + _last_lines(self.read_log())
        )

    def read_log(self) -> str:
        return self.log.read_text(errors="replace")

    def stop(self, seconds: float = 30) -> None:
        """Ask the server to end, and kill what is left after a while."""
        if self._child is not None:
            self._child.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(seconds)
        self.kill()

    def kill(self) -> None:
        """End the server and its children at once, as a crash would."""
        if self._child is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self._child.pid, signal.SIGKILL)
            self._child.wait()
        if self._guard is not None:
            self._guard.kill()
            self._guard.communicate()
        self._child = self._guard = None
