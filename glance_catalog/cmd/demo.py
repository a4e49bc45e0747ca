"""glance-catalog-demo: a real Glance with the plugin, on this machine."""

import argparse
import contextlib
from importlib import metadata
import pathlib
import re
import shlex
import signal
import sys
import tempfile
import urllib.parse

_NEEDED = (
    "glance",
    "gunicorn",
    "keystone",
    "python-openstackclient",
)
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
# These have a meaning in configuration files or in database URLs.
_UNSAFE_IN_PATH = re.compile(r"[$%?#\x00-\x1f]|\s$")


def _engine_url(text: str) -> str:
    with contextlib.suppress(ValueError):
        parts = urllib.parse.urlsplit(text)
        if parts.scheme in ("http", "https") and parts.hostname:
            return text.rstrip("/")
    raise argparse.ArgumentTypeError(
        "expected a URL such as http://127.0.0.1:9200"
    )


def _port(text: str) -> int:
    if not re.fullmatch("[0-9]{1,5}", text) or not 0 < int(text) < 65536:
        raise argparse.ArgumentTypeError(
            f"expected a number from 1 to 65535, not {text!r}"
        )
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="glance-catalog-demo",
        description="Run Keystone, Glance with glance-catalog, a search "
        "engine and Horizon on loopback, and show what the plugin adds.",
    )
    parser.add_argument(
        "--once", action="store_true", help="Exit after the tour."
    )
    parser.add_argument(
        "--no-dashboard",
        action="store_true",
        help="Leave Horizon out. --once does that too.",
    )
    parser.add_argument(
        "--engine-url",
        type=_engine_url,
        metavar="URL",
        help="Use this Elasticsearch or OpenSearch instead of starting one. "
        "The demo removes its indexes when it ends.",
    )
    parser.add_argument(
        "--port",
        type=_port,
        default=9292,
        help="Glance's port, unless it is in use (default: %(default)s). "
        "Horizon takes the next one.",
    )
    parser.add_argument(
        "--folder",
        type=pathlib.Path,
        help="Keep the configuration, data and logs in this new or empty "
        "folder (default: a temporary one, removed at the end).",
    )
    return parser


def _check_installation() -> None:
    for name in _NEEDED:
        try:
            metadata.version(name)
        except metadata.PackageNotFoundError:
            sys.exit(
                f"ERROR: The demo needs {name}. Install glance-catalog[demo] "
                "in a virtual environment of its own."
            )


def _make_folder(
    wanted: pathlib.Path | None, stack: contextlib.ExitStack
) -> pathlib.Path:
    if wanted is None:
        scratch = tempfile.TemporaryDirectory(prefix="glance-catalog-demo-")
        wanted = pathlib.Path(stack.enter_context(scratch))
    folder = wanted.resolve()
    if _UNSAFE_IN_PATH.search(str(folder)):
        sys.exit(
            f"ERROR: The path {str(folder)!r} cannot stand in Glance's "
            "configuration. Give --folder one without $, %, ? or #."
        )
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        sys.exit(f"ERROR: {folder} is not empty. Give --folder a new one.")
    # It will hold passwords and keys.
    folder.chmod(0o700)
    return folder


def _interrupt(number: int, frame: object) -> None:
    # A second Ctrl-C must not cut the clearing up short.
    for each in _STOP_SIGNALS:
        signal.signal(each, signal.SIG_IGN)
    raise KeyboardInterrupt


def _say(text: str) -> None:
    print(text, flush=True)


def main() -> None:
    arguments = _parser().parse_args()
    _check_installation()
    # Imported late, so that a missing extra gets the message above.
    from glance_catalog.demo import cloud
    from glance_catalog.demo import process
    from glance_catalog.demo import tour

    for number in _STOP_SIGNALS:
        signal.signal(number, _interrupt)
    ready = False
    try:
        with contextlib.ExitStack() as stack:
            folder = _make_folder(arguments.folder, stack)
            demo = stack.enter_context(cloud.DemoCloud(folder, _say))
            demo.start(
                arguments.engine_url,
                arguments.port,
                with_dashboard=not (arguments.no_dashboard or arguments.once),
            )
            tour.show(demo)
            demo.write_client_files()
            if arguments.once:
                return
            ready = True
            if demo.dashboard:
                _say(f"\n{demo.dashboard.describe()}".rstrip())
            _say(
                f"\nGlance is at {demo.glance.url}. In another terminal:\n\n"
                f"  . {shlex.quote(str(folder / 'openrc'))}\n"
                "  openstack image search ubuntu\n\n"
                f"{folder / 'clouds.yaml'} has the clouds "
                f"{', '.join(demo.users)}.\nPress Ctrl-C to stop."
            )
            demo.watch()
    except KeyboardInterrupt:
        sys.exit(0 if ready else 130)
    except (process.StartError, OSError) as error:
        sys.exit(f"ERROR: {error}")
