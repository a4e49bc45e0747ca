"""What the commands share: the client, safe output and image columns."""

import argparse
from collections.abc import Iterable, Mapping, Sequence
import enum
import functools
import re
from typing import Any, TextIO

from cliff import lister
from cliff.formatters import base as formatters

from glance_catalog.client import regions
from glance_catalog.client import terminal
from glance_catalog.client import v2

Table = tuple[Sequence[str], Iterable[Sequence[Any]]]

# These escape control characters themselves, and must keep values exact.
_EXACT_FORMATS = ("json", "yaml")
_COLUMNS = {
    "ID": "id",
    "Name": "name",
    "Status": "status",
    "Created At": "created_at",
}
_LONG_COLUMNS = {
    "Visibility": "visibility",
    "Disk Format": "disk_format",
    "Container Format": "container_format",
    "Size": "size",
    "Checksum": "checksum",
    "Project": "owner",
    "Stores": "stores",
    "Tags": "tags",
}


class Extra(enum.Enum):
    """Columns that are no field. As keys, no property can be taken for one."""

    REGION = "Region"
    BUILDS = "Builds"
    BUILDS_KEY = "Builds Key"


class _Escaping(formatters.ListFormatter):
    """Turns values into text only once cliff has sorted by them."""

    def __init__(self, formatter: formatters.ListFormatter) -> None:
        self._formatter = formatter

    def add_argument_group(self, parser: argparse.ArgumentParser) -> None:
        self._formatter.add_argument_group(parser)

    def emit_list(
        self,
        column_names: Sequence[str],
        data: Iterable[Sequence[Any]],
        stdout: TextIO,
        parsed_args: argparse.Namespace,
    ) -> None:
        rows = ([terminal.cell(value) for value in row] for row in data)
        self._formatter.emit_list(column_names, rows, stdout, parsed_args)


class Command(lister.Lister):
    """A command whose output cannot control the terminal."""

    @functools.cached_property
    def client(self) -> v2.Client:
        app: Any = self.app
        return v2.Client(app.client_manager.sdk_connection)

    @functools.cached_property
    def all_regions(self) -> regions.AllRegions:
        app: Any = self.app
        return regions.AllRegions(app.client_manager.sdk_connection)

    def note_failures(self, merged: regions.Merged[Any]) -> None:
        for region, reason in merged.failures.items():
            self.note(f"Region {region} is left out: {reason}")

    def note(self, text: str) -> None:
        """Tell the user something, apart from the output."""
        print(terminal.escape(text), file=self.app.stderr)

    def produce_output(
        self,
        parsed_args: argparse.Namespace,
        column_names: Sequence[str],
        data: Iterable[Sequence[Any]],
    ) -> int:
        if parsed_args.formatter not in _EXACT_FORMATS:
            self.formatter = _Escaping(self.formatter)
        if parsed_args.sort_columns:
            # cliff goes on after a sort that fails, with what is left.
            data = list(data)
            try:
                return super().produce_output(parsed_args, column_names, data)
            except IndexError:
                # Up to OpenStack 2026.1, cliff fails as it warns of that.
                self.log.warning("Could not sort: a column has mixed types")
                parsed_args.sort_columns = []
        return super().produce_output(parsed_args, column_names, data)


def positive(text: str) -> int:
    """Parse an option's count."""
    if not re.fullmatch("0*[1-9][0-9]{0,17}", text):
        raise argparse.ArgumentTypeError(
            f"expected a whole number above 0, of up to 18 digits, "
            f"not {text!r}"
        )
    return int(text)


def condition(text: str) -> tuple[str, str]:
    """Parse ``field=value``."""
    field, equals, value = text.partition("=")
    if not field or not equals:
        raise argparse.ArgumentTypeError(
            f"expected <field>=<value>, such as os_distro=ubuntu, not {text!r}"
        )
    return field, value


def add_field_option(parser: argparse.ArgumentParser, does: str) -> None:
    parser.add_argument(
        "--field",
        metavar="<field>",
        action="append",
        dest="fields",
        default=[],
        help=f"{does} (repeatable)",
    )


def add_column_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--long", action="store_true", help="List additional columns"
    )
    add_field_option(parser, "Add a column for this field or custom property")


def add_regions_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--all-regions",
        action="store_true",
        help="Ask every region in your service catalog, and add a Region "
        "column. A region that fails is named and left out",
    )


def image_table(
    parsed_args: argparse.Namespace,
    images: Iterable[Mapping[Any, Any]],
    extras: Sequence[Extra] = (),
) -> Table:
    columns: dict[str, str | Extra] = dict(_COLUMNS)
    if parsed_args.all_regions:
        extras = [Extra.REGION, *extras]
    columns |= {extra.value: extra for extra in extras}
    if parsed_args.long or parsed_args.columns:
        columns |= _LONG_COLUMNS
    for field in parsed_args.fields:
        # Column names ignore case, so "size" would repeat "Size".
        spelled = {name.lower().replace(" ", "_") for name in columns}
        if field not in spelled:
            columns[field] = field
        elif isinstance(columns.get(field.replace("_", " ").title()), Extra):
            columns[f"properties.{field}"] = field
    rows = ([image.get(key) for key in columns.values()] for image in images)
    return list(columns), rows
