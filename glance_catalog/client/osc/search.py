"""``openstack image search``, ``facet list`` and ``suggest``."""

import argparse
from collections.abc import Iterable, Iterator
import itertools
import shlex
from typing import Any

from glance_catalog.client import errors
from glance_catalog.client import filters
from glance_catalog.client import models
from glance_catalog.client.osc import base

_DEFAULT_LIMIT = 25
_ONE_PAGE = 500
_KINDS = ("name", "phrase", "tag", "property", "value", "correction")


class _QueryCommand(base.Command):
    """Takes words to look for, and filters."""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "query",
            metavar="<query>",
            nargs="*",
            help="Words to look for, or a Lucene query such as "
            "'os_distro:debian AND min_ram:>=512' (default: every image)",
        )
        parser.add_argument(
            "--filter",
            metavar="<field>=<value>",
            action="append",
            type=base.condition,
            dest="filters",
            default=[],
            help="Keep the images whose field, tag or custom property has "
            "this value, which may begin with in:, nin:, eq:, neq:, gt:, "
            "gte:, lt:, lte: or like:. visibility, member_status and "
            "os_hidden work as in a listing (repeatable)",
        )
        return parser


class SearchImages(_QueryCommand):
    """Search images by name, tag, description and property"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "--sort",
            metavar="<field>[:asc|desc],...",
            type=_sort,
            default="_score:desc,created_at:desc",
            help="Order of the images, each field ascending unless it says "
            "otherwise (default: best match first, then newest)",
        )
        amount = parser.add_mutually_exclusive_group()
        amount.add_argument(
            "--limit",
            metavar="<count>",
            type=base.positive,
            help=f"Stop after this many images (default: {_DEFAULT_LIMIT})",
        )
        amount.add_argument(
            "--all", action="store_true", help="Page through every match"
        )
        base.add_column_options(parser)
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        text = " ".join(parsed_args.query) or None
        keys = filters.search_keys(parsed_args.filters)
        hits = self._hits(parsed_args, text, keys)
        first = next(hits, None)
        if first is None:
            if text:
                self._offer_correction(text, keys)
            return base.image_table(parsed_args, [])
        images = (hit.source for hit in itertools.chain([first], hits))
        return base.image_table(parsed_args, images)

    def _hits(
        self,
        parsed_args: argparse.Namespace,
        text: str | None,
        keys: dict[str, Any],
    ) -> Iterator[models.Hit]:
        keys = {**keys, "sort": parsed_args.sort}
        limit = parsed_args.limit
        if parsed_args.all or (limit and limit > _ONE_PAGE):
            yield from itertools.islice(
                self.client.search_all(text, **keys), limit
            )
            return
        page = self.client.search(text, limit=limit or _DEFAULT_LIMIT, **keys)
        if not limit and page.total > _DEFAULT_LIMIT:
            self.note(
                f"Showing {len(page.hits)} of {page.total} images; "
                "--limit or --all shows more."
            )
        yield from page.hits

    def _offer_correction(self, text: str, keys: dict[str, Any]) -> None:
        scope = {key: keys[key] for key in keys if key != "query"}
        try:
            found = self.client.suggest(
                text, kinds=["correction"], limit=3, **scope
            )
        except errors.Refused:
            # The search itself was answered, so its result stands.
            found = []
        choices = " or ".join(shlex.quote(each.text) for each in found)
        hint = f" Did you mean {choices}?" if choices else ""
        self.note(f"No image matches.{hint}")


class ListFacets(_QueryCommand):
    """List image fields, and how many images have each value"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        base.add_field_option(
            parser, "Count only this field or custom property"
        )
        parser.add_argument(
            "--limit",
            metavar="<count>",
            type=base.positive,
            default=10,
            help="The most values to show for each field (default: 10)",
        )
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        facets = self.client.facets(
            " ".join(parsed_args.query) or None,
            fields=parsed_args.fields,
            limit_terms=parsed_args.limit,
            **filters.search_keys(parsed_args.filters),
        )
        return ("Field", "Type", "Value", "Count"), _facet_rows(facets)


class Suggest(base.Command):
    """Complete or correct an image's name, tag or property"""

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "text", metavar="<text>", nargs="*", help="What is typed so far"
        )
        parser.add_argument(
            "--kind",
            choices=_KINDS,
            action="append",
            dest="kinds",
            default=[],
            help="Suggest only this kind of text (repeatable)",
        )
        parser.add_argument(
            "--field",
            metavar="<field>",
            help="Complete the values of this field or custom property",
        )
        parser.add_argument(
            "--limit",
            metavar="<count>",
            type=base.positive,
            help="The most suggestions to show",
        )
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        found = self.client.suggest(
            " ".join(parsed_args.text),
            kinds=parsed_args.kinds,
            field=parsed_args.field,
            limit=parsed_args.limit,
        )
        rows = [(s.text, s.kind, s.field, s.count) for s in found]
        return ("Text", "Kind", "Field", "Count"), rows


def _sort(text: str) -> list[dict[str, str]]:
    order = []
    for item in text.split(","):
        # From the right: a property's name may hold colons of its own.
        field, colon, direction = item.strip().rpartition(":")
        if not colon:
            field, direction = direction, "asc"
        if not field or direction.lower() not in ("asc", "desc"):
            raise argparse.ArgumentTypeError(
                "expected fields with :asc or :desc, such as "
                f"name:asc,created_at:desc, not {item!r}"
            )
        order.append({field: direction.lower()})
    return order


def _facet_rows(facets: Iterable[models.Facet]) -> Iterator[tuple[Any, ...]]:
    for facet in facets:
        for value, count in facet.counts.items() or [(None, None)]:
            yield facet.name, facet.type, value, count
