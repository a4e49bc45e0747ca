"""``openstack image store import`` and ``openstack image store progress``."""

import argparse
import contextlib
import datetime
import re

from glance_catalog.client import errors
from glance_catalog.client import filters
from glance_catalog.client import models
from glance_catalog.client.osc import bars
from glance_catalog.client.osc import base

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I)
_COLUMNS = ("Store", "State", "Bytes", "Total", "Started", "Ended", "Reason")
# For each method, its options and their names in the request.
_METHODS = {
    "glance-direct": {},
    "web-download": {"uri": "uri"},
    "glance-download": {
        "remote_image": "glance_image_id",
        "remote_region": "glance_region",
        "remote_service_interface": "glance_service_interface",
    },
    "copy-image": {},
}
_OPTIONAL = ("remote_service_interface",)


class _ImportCommand(base.Command):
    """Names an image, and can follow its import to the end."""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "image", metavar="<image>", help="The image's name or ID"
        )
        parser.add_argument(
            "--wait",
            action="store_true",
            help="Show a bar for each store until the import ends, and exit "
            "with an error if it failed",
        )
        return parser

    def resolve(self, image: str) -> str:
        if _UUID.fullmatch(image):
            return image.lower()
        for hidden in ("false", "true"):
            named = {"name": filters.one_of([image]), "os_hidden": hidden}
            # The database may compare names without case.
            found = self.client.find(named)
            ids = [each["id"] for each in found if each["name"] == image]
            if len(ids) > 1:
                raise errors.ClientError(
                    f"{len(ids)} images are named '{image}'; give an ID, "
                    f"such as {ids[0]}."
                )
            if ids:
                return ids[0]
        raise errors.ClientError(f"No image has the name or ID '{image}'.")

    def progress(self, image_id: str, wait: bool) -> models.Progress:
        if not wait:
            return self.client.import_progress(image_id)
        progress = self._follow(image_id)
        for store, reason in progress.failures.items():
            self.note(f"Warning: store {store} failed: {reason}")
        return progress

    def _follow(self, image_id: str) -> models.Progress:
        try:
            with contextlib.closing(bars.display(self.app.stderr)) as display:
                return self.client.wait_for_import(
                    image_id, on_progress=display.show
                )
        except KeyboardInterrupt:
            self.note(
                "The import goes on. Follow it with: "
                f"openstack image store progress --wait {image_id}"
            )
            raise


class ImportImage(_ImportCommand):
    """Import an image's data into one or more stores"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "--method",
            choices=list(_METHODS),
            default="glance-direct",
            help="Where the data comes from (default: glance-direct, the "
            "data sent by 'openstack image stage')",
        )
        stores = parser.add_mutually_exclusive_group()
        stores.add_argument(
            "--store",
            metavar="<store>[,...]",
            action="extend",
            type=lambda text: [name.strip() for name in text.split(",")],
            dest="stores",
            help="A store to write to (repeatable; default: the cloud's "
            "default store)",
        )
        stores.add_argument(
            "--all-stores",
            action="store_true",
            help="Write to every store that accepts data",
        )
        failure = parser.add_mutually_exclusive_group()
        failure.add_argument(
            "--allow-failure",
            action="store_true",
            help="Succeed if at least one store takes the data",
        )
        failure.add_argument(
            "--disallow-failure",
            action="store_false",
            dest="allow_failure",
            default=False,
            help="Undo the import if any store fails (default)",
        )
        parser.add_argument(
            "--uri", metavar="<uri>", help="web-download: what to download"
        )
        parser.add_argument(
            "--remote-image",
            metavar="<id>",
            help="glance-download: the ID of the image to copy",
        )
        parser.add_argument(
            "--remote-region",
            metavar="<region>",
            help="glance-download: the region that has it",
        )
        parser.add_argument(
            "--remote-service-interface",
            metavar="<interface>",
            help="glance-download: the interface of that region's Glance",
        )
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        parameters = _method_parameters(parsed_args)
        image_id = self.resolve(parsed_args.image)
        self.client.start_import(
            image_id,
            method=parsed_args.method,
            parameters=parameters,
            stores=parsed_args.stores,
            all_stores=parsed_args.all_stores,
            all_stores_must_succeed=not parsed_args.allow_failure,
        )
        progress = self.progress(image_id, parsed_args.wait)
        if progress.state == "failed":
            raise errors.ImportFailed(progress)
        return _COLUMNS, map(_row, progress.stores)


class ShowProgress(_ImportCommand):
    """Show how far an image's latest import has come in each store"""

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        image_id = self.resolve(parsed_args.image)
        progress = self.progress(image_id, parsed_args.wait)
        if progress.state == "failed":
            # Every store may have been cancelled, which no row explains.
            self.note(str(errors.ImportFailed(progress)))
        return _COLUMNS, map(_row, progress.stores)


def _method_parameters(parsed_args: argparse.Namespace) -> dict[str, str]:
    parameters = {}
    for method, options in _METHODS.items():
        for option, key in options.items():
            flag = "--" + option.replace("_", "-")
            value = getattr(parsed_args, option)
            chosen = method == parsed_args.method
            if value and not chosen:
                raise errors.ClientError(f"{flag} needs --method {method}.")
            if value:
                parameters[key] = value
            elif chosen and option not in _OPTIONAL:
                raise errors.ClientError(f"--method {method} needs {flag}.")
    return parameters


def _row(store: models.StoreProgress) -> tuple[object, ...]:
    return (
        store.id,
        store.state,
        store.bytes,
        store.total,
        _time(store.started_at),
        _time(store.finished_at),
        store.reason,
    )


def _time(moment: datetime.datetime | None) -> str | None:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ") if moment else None
