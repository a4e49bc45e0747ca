"""``openstack image store import``, ``progress`` and ``cancel``."""

import argparse
import contextlib
import datetime
import re
from typing import Any

from glance_catalog.client import errors
from glance_catalog.client import filters
from glance_catalog.client import models
from glance_catalog.client import transport
from glance_catalog.client.osc import bars
from glance_catalog.client.osc import base
from glance_catalog.client.osc import sources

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

    wait_help = (
        "Show a bar for the download and for each store until the import "
        "ends, and exit with an error if it failed"
    )

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "image", metavar="<image>", help="The image's name or ID"
        )
        parser.add_argument("--wait", action="store_true", help=self.wait_help)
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
            help="Where the data comes from (default: glance-direct, the "
            "data sent by 'openstack image stage'; with --create, "
            "web-download)",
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
        sources.add_options(parser)
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        sources.check_options(parsed_args)
        usual = "web-download" if parsed_args.create else "glance-direct"
        parsed_args.method = parsed_args.method or usual
        call = {
            "method": parsed_args.method,
            "parameters": _method_parameters(parsed_args),
            "stores": parsed_args.stores,
            "all_stores": parsed_args.all_stores,
            "all_stores_must_succeed": not parsed_args.allow_failure,
            "checksum": sources.checksum(parsed_args),
            "decompress": parsed_args.decompress,
        }
        if parsed_args.create:
            fields, call["decompress"] = sources.new_image(
                parsed_args, self.note
            )
            image_id = self._create(fields, call)
        else:
            image_id = self.resolve(parsed_args.image)
            self.client.start_import(image_id, **call)
        progress = self.progress(image_id, parsed_args.wait)
        if progress.state == "failed":
            raise errors.ImportFailed(progress)
        if (call["checksum"] or call["decompress"]) and not progress.source:
            raise errors.ClientError(
                f"An API node of an older release took the import of image "
                f"{image_id}. It does not check the digest or unpack the data."
            )
        return _COLUMNS, map(_row, progress.stores)

    def _create(self, fields: dict[str, str], call: dict[str, Any]) -> str:
        """Create the image and start its import, or do neither."""
        app: Any = self.app
        glance, _ = transport.connect(app.client_manager.sdk_connection)
        image_id = glance.call("POST", "/v2/images", fields)["id"]
        self.note(f"Created image {image_id}.")
        try:
            self.client.start_import(image_id, **call)
        except errors.ClientError as error:
            # After a gateway's error the import may be running all the same.
            if not (isinstance(error, errors.Refused) and error.status >= 500):
                glance.call("DELETE", f"/v2/images/{image_id}")
                self.note("Deleted it again, as the import was refused.")
            raise
        return image_id


class CancelImport(_ImportCommand):
    """Cancel an image's running import, and keep the image"""

    wait_help = "Wait until the import has ended"

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        image_id = self.resolve(parsed_args.image)
        self.client.cancel_import(image_id)
        try:
            progress = self.progress(image_id, parsed_args.wait)
        except errors.ImportFailed as failure:
            progress = failure.progress
        except errors.Refused as refusal:
            # Policy can let a user copy an image and not follow the copy.
            if refusal.status != 403:
                raise
            return _COLUMNS, ()
        if progress.state == "succeeded":
            self.note("A store had finished already, and keeps the data.")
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
