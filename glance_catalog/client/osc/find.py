"""``openstack image find``: listing, filtered by the server."""

import argparse
from collections.abc import Iterator
from typing import Any

from glance_catalog.client import errors
from glance_catalog.client.osc import base


class FindImages(base.Command):
    """List the images that match every filter, filtering on the server"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "filters",
            metavar="<field>=<value>",
            nargs="*",
            type=base.condition,
            help="A filter on a field, tag or custom property. The value may "
            "begin with in:, nin:, eq:, neq:, gt:, gte:, lt:, lte:, like: or "
            "regex:, as in 'name=like:ubuntu*' or os_distro=in:ubuntu,debian",
        )
        parser.add_argument(
            "--newest",
            action="store_true",
            help="Show only the image created last, and fail if none matches",
        )
        parser.add_argument(
            "--sort",
            metavar="<field>[:asc|desc],...",
            help="Order of the images (default: created_at:desc)",
        )
        parser.add_argument(
            "--limit",
            metavar="<count>",
            type=base.positive,
            help="Stop after this many images (default: list them all)",
        )
        base.add_regions_option(parser)
        base.add_column_options(parser)
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        filters = parsed_args.filters
        sort, limit = parsed_args.sort, parsed_args.limit
        if not parsed_args.newest:
            images = self._find(parsed_args, sort, limit)
            return base.image_table(parsed_args, images)
        if sort or limit:
            raise errors.ClientError(
                "--newest cannot be used with --sort or --limit."
            )
        newest = list(self._find(parsed_args, "created_at:desc", 1))
        if not newest:
            asked = " ".join(f"{field}={value}" for field, value in filters)
            raise errors.ClientError(f"No image matches {asked}".strip())
        return base.image_table(parsed_args, newest)

    def _find(
        self,
        parsed_args: argparse.Namespace,
        sort: str | None,
        limit: int | None,
    ) -> Iterator[dict[Any, Any]]:
        filters = parsed_args.filters
        if not parsed_args.all_regions:
            return self.client.find(filters, sort=sort, limit=limit)
        merged = self.all_regions.find(filters, sort=sort, limit=limit)
        self.note_failures(merged)
        return (
            {**image, base.Extra.REGION: region}
            for region, image in merged.items
        )
