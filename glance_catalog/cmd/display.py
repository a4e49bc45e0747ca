"""What the management commands print."""

from collections.abc import Callable, Iterator
import contextlib
import shutil
import sys
import time

import tqdm

from glance_catalog.client import terminal
from glance_catalog.indexing import status
from glance_catalog.indexing import verify

_SECONDS_BETWEEN_LINES = 5.0


def error(message: str) -> None:
    print(f"ERROR: {terminal.escape(message)}", file=sys.stderr)


def line(text: str) -> None:
    """Print at once, and above a bar if there is one."""
    tqdm.tqdm.write(text, file=sys.stdout)
    sys.stdout.flush()


@contextlib.contextmanager
def progress(
    label: str, total: int | None
) -> Iterator[Callable[[int], object]]:
    """Yield a function that counts: a bar on a terminal, lines elsewhere."""
    if sys.stdout.isatty():
        # tqdm alone draws nothing on a terminal that reports no size.
        columns, rows = shutil.get_terminal_size()
        with tqdm.tqdm(
            desc=label,
            total=total,
            unit="",
            file=sys.stdout,
            ncols=columns - 1,
            nrows=rows,
        ) as bar:
            yield bar.update
        return
    done = 0
    printed_at = float("-inf")

    def advance(count: int) -> None:
        nonlocal done, printed_at
        done += count
        if time.monotonic() - printed_at >= _SECONDS_BETWEEN_LINES:
            printed_at = time.monotonic()
            out_of = f" of {total}" if total else ""
            print(f"{label}: {done}{out_of} read", flush=True)

    yield advance


def finding(doc_type: str, found: verify.Finding) -> str:
    line = f"{found.difference.kind} {doc_type} {found.difference.doc_id}"
    if found.difference.manual:
        line += " (written through /v2/index)"
    if found.repaired:
        line += ": repaired"
    elif found.reason:
        line += f": not repaired: {found.reason}"
    return terminal.escape(line)


def status_lines(found: status.Status) -> Iterator[str]:
    engine = found.engine
    line = f"Engine: {engine['state']}"
    if "product" in engine:
        line += (
            f", {engine['product']} {engine['version']}, {engine['health']}, "
            f"{engine['nodes']} node(s)"
        )
    yield terminal.escape(line)
    yield f"Tables: {'current' if found.tables_current else 'out of date'}"
    for doc_type, state in found.types.items():
        yield f"{doc_type}:"
        yield f"  index      {state.index or 'none'}"
        if state.building:
            yield f"  building   {state.building}"
        if state.documents is not None:
            yield f"  documents  {state.documents}"
        age = f", oldest {state.backlog_age:.1f} s" if state.backlog else ""
        yield f"  backlog    {state.backlog}{age}"
        yield f"  failing    {state.failing}"
        for failure in state.failures:
            yield terminal.escape(f"    {failure['id']}: {failure['error']}")
    for problem in found.problems:
        yield terminal.escape(f"Problem: {problem}")
