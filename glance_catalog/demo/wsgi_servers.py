"""Command lines that serve a WSGI application on loopback."""

import dataclasses
import pathlib
import sys
from typing import Literal

from glance_catalog.demo import process


def program(python: str, name: str) -> pathlib.Path:
    """Return a program that was installed for an interpreter."""
    return pathlib.Path(python).parent / name


@dataclasses.dataclass(frozen=True)
class Server:
    kind: Literal["gunicorn", "uwsgi"] = "gunicorn"
    workers: int = 1
    threads: int = 8
    # Load the application once and then fork, rather than in each worker.
    preload: bool = False
    python: str = sys.executable

    def command(self, application: str, port: int) -> process.Command:
        address = f"{process.HOST}:{port}"
        if self.kind == "uwsgi":
            return [
                program(self.python, "uwsgi"),
                f"--http-socket={address}",
                f"--module={application}",
                f"--virtualenv={pathlib.Path(self.python).parent.parent}",
                f"--processes={self.workers}",
                f"--threads={self.threads}",
                "--master",
                "--need-app",
                "--die-on-term",
                "--http-auto-chunked",
                "--http-chunked-input",
                "--http-raw-body",
                "--add-header=Connection: close",
                "--buffer-size=65535",
                "--socket-timeout=60",
                *([] if self.preload else ["--lazy-apps"]),
            ]
        return [
            program(self.python, "gunicorn"),
            f"--bind={address}",
            f"--workers={self.workers}",
            f"--threads={self.threads}",
            "--timeout=0",
            "--graceful-timeout=10",
            "--keep-alive=600",
            "--limit-request-line=0",
            "--no-control-socket",
            *(["--preload"] if self.preload else []),
            application,
        ]
