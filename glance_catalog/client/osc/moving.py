"""``openstack image store fill``, ``drain`` and ``usage``."""

import argparse
from collections.abc import Callable
import contextlib
import dataclasses
import functools
from typing import Any

import tqdm

from glance_catalog.client import batches
from glance_catalog.client import errors
from glance_catalog.client import store_models
from glance_catalog.client.osc import bars
from glance_catalog.client.osc import base

_COLUMNS = ("ID", "Name", "Size", "Result", "To", "Reason")
_USAGE = ("Store", "Enabled", "Images", "Bytes", "Sole Images", "Sole Bytes")


def _amount(images: list[store_models.ImageOutcome]) -> str:
    size = tqdm.tqdm.format_sizeof(sum(image.size for image in images), "B")
    return f"{len(images)} image{'' if len(images) == 1 else 's'} ({size})"


class _BatchCommand(base.Command):
    """Works on the images that match, and exits with 1 if any has failed."""

    _status = 0

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument("store", metavar="<store>", help="The store's ID")
        parser.add_argument(
            "filters",
            metavar="<field>=<value>",
            nargs="*",
            type=base.condition,
            help="A filter, as for 'image find'. Hidden, community and shared "
            "images are included unless a filter leaves them out",
        )
        parser.add_argument(
            "--dry-run",
            action="store_true",
            help="List what would be done, and change nothing",
        )
        parser.add_argument(
            "--parallel",
            metavar="<count>",
            type=base.positive,
            default=batches.PARALLEL,
            help=f"Work on this many images at a time (default: "
            f"{batches.PARALLEL}; at most {batches.MAX_PARALLEL})",
        )
        # Otherwise a filter after an option is refused, up to Python 3.11.
        vars(parser)["parse_args"] = parser.parse_intermixed_args
        return parser

    def run(self, parsed_args: argparse.Namespace) -> int:
        self._status = 0
        return super().run(parsed_args) or self._status

    def table(
        self,
        parsed_args: argparse.Namespace,
        work: Callable[..., store_models.StoreReport],
    ) -> base.Table:
        display = bars.batch_display(self.app.stderr)
        try:
            with contextlib.closing(display):
                report = work(
                    parsed_args.store,
                    parsed_args.filters,
                    dry_run=parsed_args.dry_run,
                    parallel=parsed_args.parallel,
                    on_progress=display.show,
                )
        except KeyboardInterrupt:
            self.note(
                "Work that the server has begun goes on. Run the command "
                "again for the rest."
            )
            raise
        self._sum_up(report)
        return _COLUMNS, map(dataclasses.astuple, report.images)

    def _sum_up(self, report: store_models.StoreReport) -> None:
        if report.unknown_stores:
            self.note(
                "Warning: some locations name a store that the API node "
                f"cannot identify: {', '.join(report.unknown_stores)}."
            )
        if report.failures:
            self._status = 1
            self.note(
                f"{len(report.failures)} of {len(report.images)} images "
                "failed."
            )
        elif not report.images:
            self.note("There is nothing to do.")


class FillStore(_BatchCommand):
    """Copy into a store every active image that matches and lacks it"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "--follow",
            action="store_true",
            help="Keep running, and copy new images as they become active",
        )
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        fill = functools.partial(
            self.client.fill_store, follow=parsed_args.follow
        )
        return self.table(parsed_args, fill)


class DrainStore(_BatchCommand):
    """Take the matching images out of a store, copying them where needed"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "--to",
            metavar="<store>",
            help="Move every image to this store (default: copy only those "
            "without another whole copy, to the cloud's default store)",
        )
        parser.add_argument(
            "--yes", action="store_true", help="Do not ask first"
        )
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        ask = functools.partial(self._ask, parsed_args.store)
        drain = functools.partial(
            self.client.drain_store,
            to=parsed_args.to,
            confirm=None if parsed_args.yes else ask,
        )
        return self.table(parsed_args, drain)

    def _ask(self, store: str, plan: store_models.StoreReport) -> bool:
        leaving = [one for one in plan.images if one.result != "stay"]
        self.note(f"Store {store} is to lose {_amount(leaving)}.")
        if moved := [one for one in plan.images if one.result == "move"]:
            self.note(f"First copied to {moved[0].target}: {_amount(moved)}.")
        if staying := [one for one in plan.images if one.result == "stay"]:
            self.note(f"Cannot be moved at present: {_amount(staying)}.")
        app: Any = self.app
        print("Go on? [y/N] ", end="", file=app.stderr, flush=True)
        if app.stdin.readline().strip().lower() not in ("y", "yes"):
            raise errors.ClientError(
                "Nothing was changed. Answer yes, or give --yes."
            )
        return True


class ShowUsage(base.Command):
    """Show each store's images and bytes, and how many exist only there"""

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        return _USAGE, map(dataclasses.astuple, self.client.store_usage())
