"""``openstack image find``: listing, filtered by the server."""

import argparse
from collections.abc import Iterator
from typing import Any

from glance_catalog.client import errors
from glance_catalog.client import ordering
from glance_catalog.client.osc import base

_CREATED = "created_at"


class _Newest(argparse.Action):
    """Takes a sort key, but leaves a filter after ``--newest`` a filter."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        value: Any,
        option_string: str | None = None,
    ) -> None:
        namespace.newest = value
        if "=" in value:
            namespace.newest = _CREATED
            try:
                namespace.more_filters += (base.condition(value),)
            except argparse.ArgumentTypeError as error:
                parser.error(str(error))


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
            "regex:, as in 'name=like:ubuntu*' or os_distro=in:ubuntu,debian, "
            "or be exists:true or exists:false",
        )
        parser.add_argument(
            "--newest",
            metavar="<key>",
            nargs="?",
            const=_CREATED,
            action=_Newest,
            help="Show only the image created last, or the one with the "
            "highest value of a sort key such as properties.build_date, and "
            "fail if none matches",
        )
        parser.add_argument(
            "--sort",
            metavar="<field>[:asc|desc],...",
            help="Order of the images, also by properties.<name> (default: "
            "created_at:desc)",
        )
        parser.add_argument(
            "--limit",
            metavar="<count>",
            type=base.positive,
            help="Stop after this many images (default: list them all)",
        )
        parser.set_defaults(more_filters=())
        base.add_regions_option(parser)
        base.add_column_options(parser)
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        filters = [*parsed_args.more_filters, *parsed_args.filters]
        sort, limit = parsed_args.sort, parsed_args.limit
        key = parsed_args.newest
        if key is None:
            images = self._find(parsed_args, filters, sort, limit)
            return base.image_table(parsed_args, images)
        if sort or limit:
            raise errors.ClientError(
                "--newest cannot be used with --sort or --limit."
            )
        first = self._find(parsed_args, filters, f"{key}:desc", 1)
        newest = [image for image in first if ordering.has_key(image, key)]
        if not newest:
            asked = " ".join(f"{field}={value}" for field, value in filters)
            which = "" if key == _CREATED else f" with {key}"
            raise errors.ClientError(
                f"No image{which} matches {asked}".strip()
            )
        return base.image_table(parsed_args, newest)

    def _find(
        self,
        parsed_args: argparse.Namespace,
        filters: list[tuple[str, str]],
        sort: str | None,
        limit: int | None,
    ) -> Iterator[dict[Any, Any]]:
        if not parsed_args.all_regions:
            return self.client.find(filters, sort=sort, limit=limit)
        merged = self.all_regions.find(filters, sort=sort, limit=limit)
        self.note_failures(merged)
        return (
            {**image, base.Extra.REGION: region}
            for region, image in merged.items
        )
