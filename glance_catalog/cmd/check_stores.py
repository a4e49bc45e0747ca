"""glance-manage catalog check-stores."""

import argparse
from collections.abc import Iterator, Mapping
import contextlib
import dataclasses
import json
import math
import signal
from typing import Any

from oslo_utils import units

from glance_catalog import errors
from glance_catalog.client import terminal
from glance_catalog.cmd import display
from glance_catalog.db import imports
from glance_catalog.host import contexts
from glance_catalog.host.images import records
from glance_catalog.host.stores import loading
from glance_catalog.host.stores import verification
from glance_catalog.importing.checking import copies
from glance_catalog.importing.checking import findings
from glance_catalog.importing.checking import unnamed

_DEFAULT_RATE = 50


def _rate(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 <= (rate := float(text)) < math.inf:
            return rate
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of 0 or more")


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--store",
        dest="stores",
        action="append",
        metavar="STORE",
        help="Only this store. It can be repeated.",
    )
    for name, meaning in (
        ("--deep", "Also read each copy and compare its hash."),
        ("--repair", "Rewrite each bad copy from one that is whole."),
        ("--json", "Print JSON."),
    ):
        parser.add_argument(name, action="store_true", help=meaning)
    parser.add_argument(
        "--max-rate",
        type=_rate,
        default=_DEFAULT_RATE,
        metavar="MIB",
        help="Read at most this many MiB a second, by default %(default)s. "
        "0 sets no limit.",
    )


def _chosen(wanted: list[str] | None) -> list[str]:
    known = loading.load()
    if not known:
        raise errors.NotConfigured(
            "check-stores needs [DEFAULT] enabled_backends."
        )
    for store in wanted or ():
        if store not in known:
            raise errors.BadRequest(
                f"There is no store {errors.quote(store)}. The stores are: "
                f"{', '.join(known)}."
            )
    return list(dict.fromkeys(wanted or known))


def _findings(
    check: copies.Check, stores: list[str], context: Any, is_quiet: bool
) -> Iterator[findings.Finding]:
    tallies = {store: check.tallies[store] for store in stores}
    progress: Any = contextlib.nullcontext(lambda count: None)
    if not is_quiet:
        progress = display.progress("images", records.count())
    down = set()
    with progress as advance:
        for finding in check.run(advance):
            if finding.kind == findings.DOWN:
                down.add(finding.store)
            yield finding
    for store in stores:
        if store in down:
            tallies.pop(store).not_listed = "it is down"
    yield from unnamed.Search(tallies, context).run()


def _line(found: findings.Finding) -> str:
    parts = [found.kind.replace("_", " ")]
    if found.image_id and found.kind != findings.UNNAMED:
        parts.append(f"image {found.image_id}")
    if found.store:
        parts.append(f"store {found.store}")
    line = f"{', '.join(filter(None, [*parts, found.location]))}: "
    line += found.reason
    if found.repair:
        outcome = "Repaired." if found.repaired else "Not repaired."
        line += f" {outcome} {found.repair}"
    return terminal.escape(line)


def _summary(store: str | None, tally: findings.Tally) -> str:
    line = f"{store or '(no store)'}: {tally.good} of {tally.copies} good"
    if tally.unhashed:
        line += f", {tally.unhashed} of them without a hash to compare"
    if tally.unchecked:
        line += f", {tally.unchecked} not checked"
    if tally.not_listed:
        line += f"; not listed, because {tally.not_listed}"
    return terminal.escape(line)


def _document(
    found: list[findings.Finding],
    tallies: Mapping[str | None, findings.Tally],
    remaining: int,
) -> dict[str, Any]:
    return {
        "findings": [dataclasses.asdict(finding) for finding in found],
        "stores": [
            {"id": store, **dataclasses.asdict(tally)}
            for store, tally in tallies.items()
        ],
        "remaining": remaining,
    }


def check_stores(arguments: Any) -> int:
    """Find lost, damaged and unnamed data; exit 1 if any remains."""
    stores = _chosen(arguments.stores)
    imports.probe()
    # Ends like Ctrl-C, so that a repair's claim is handed over at once.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    rate = arguments.max_rate * units.Mi
    options = copies.Options(
        stores if arguments.stores else None,
        arguments.deep,
        arguments.repair,
        verification.RateLimit(rate) if rate else None,
    )
    context = contexts.make(None, ["admin"])
    check = copies.Check(options, context)
    found = []
    for finding in _findings(check, stores, context, arguments.json):
        found.append(finding)
        if not arguments.json:
            display.line(_line(finding))
    remaining = sum(not finding.repaired for finding in found)
    if arguments.json:
        print(json.dumps(_document(found, check.tallies, remaining), indent=2))
    else:
        for store, tally in check.tallies.items():
            print(_summary(store, tally))
        repaired = len(found) - remaining
        print(f"Problems: {len(found)} found, {repaired} repaired.")
    return int(remaining > 0)
