"""Horizon releases, each installed once in an environment of its own."""

from collections.abc import Callable, Iterator, Mapping
import contextlib
import fcntl
import hashlib
import importlib.util
import pathlib
import sys

from glance_catalog.demo import distributions
from glance_catalog.demo import process

RELEASES = {
    "2026.2": ("horizon==27.*",),
    # These two broke it after its release.
    "2025.1": ("horizon==25.3.*", "XStatic-Font-Awesome<5", "oslo.policy<5"),
}
NEWEST = "2026.2" if sys.version_info >= (3, 11) else "2025.1"
# The web server, and what the plugin's client needs beside Horizon's own.
_BESIDE = ("gunicorn>=25.1", "whitenoise>=6", "orjson>=3.9")


Run = Callable[[process.Command, Mapping[str, str]], None]


@contextlib.contextmanager
def once(folder: pathlib.Path) -> Iterator[bool]:
    """Yield whether a cached folder is still to be filled, under a lock."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        done = folder / "complete"
        yield not done.exists()
        done.touch()


def install(release: str, run: Run) -> pathlib.Path:
    """Return the Python of a release's environment."""
    wanted = (*RELEASES[release], *_BESIDE)
    base = pathlib.Path(sys.executable).resolve()
    digest = hashlib.sha256(repr((wanted, base)).encode()).hexdigest()
    folder = distributions.cache_folder() / f"horizon-{release}-{digest[:8]}"
    python = folder / "venv" / "bin" / "python"
    with once(folder) as missing:
        if missing:
            venv = [sys.executable, "-m", "venv", "--clear", "--without-pip"]
            run([*venv, folder / "venv"], {})
            run(
                [*_installer(python), "--quiet", *wanted],
                process.proxy_settings(),
            )
    return python


def _installer(python: pathlib.Path) -> list[str]:
    module = [sys.executable, "-m"]
    # tools/environment.sh adds uv only where it reaches the same index.
    if importlib.util.find_spec("uv"):
        return [*module, "uv", "pip", "install", f"--python={python}"]
    return [*module, "pip", f"--python={python}", "install", "--no-compile"]
