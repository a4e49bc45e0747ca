"""``openstack image search``, ``facet list`` and ``suggest``."""

import argparse
from collections.abc import Collection, Iterable, Iterator, Sequence
import contextlib
import itertools
import shlex
from typing import Any

from glance_catalog.client import errors
from glance_catalog.client import filters
from glance_catalog.client import models
from glance_catalog.client.osc import base

_DEFAULT_LIMIT = 25
_ONE_PAGE = 500
#: How many loose matches are shown when there is no exact one.
_OFFERED = 5
_ORDER = [{"_score": "desc"}, {"created_at": "desc"}]
_KINDS = ("name", "phrase", "tag", "property", "value", "correction")

#: A hit, after the name of its region if all regions were searched.
_Found = tuple[str | None, models.Hit]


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

    #: The regions that gave no answer, and are not asked again.
    _failed: Collection[str] = ()

    def get_parser(self, prog_name: str) -> argparse.ArgumentParser:
        parser = super().get_parser(prog_name)
        parser.add_argument(
            "--sort",
            metavar="<field>[:asc|desc],...",
            type=_sort,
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
        parser.add_argument(
            "--loose",
            action="store_true",
            help="Read the query as in a search box: also find beginnings "
            "and parts of words, other names, and near words",
        )
        builds = parser.add_mutually_exclusive_group()
        builds.add_argument(
            "--latest",
            action="store_true",
            help="Show only the best build of each image, and count them",
        )
        builds.add_argument(
            "--builds-of",
            metavar="<key>",
            help="Show only the builds of one image; --latest --long shows "
            "the keys",
        )
        base.add_regions_option(parser)
        base.add_column_options(parser)
        return parser

    def take_action(self, parsed_args: argparse.Namespace) -> base.Table:
        text = " ".join(parsed_args.query) or None
        filtered = filters.search_keys(parsed_args.filters)
        has_own_order = parsed_args.loose or parsed_args.builds_of
        keys = filtered | {
            "sort": parsed_args.sort or (None if has_own_order else _ORDER),
            # None is not sent, so release 1.0 answers without these options.
            "loose": parsed_args.loose or None,
            "latest": parsed_args.latest or None,
            "builds_of": parsed_args.builds_of,
        }
        search = self._everywhere if parsed_args.all_regions else self._here
        hits = search(parsed_args, text, keys)
        first = list(itertools.islice(hits, 1))
        if text and not first:
            self._offer_others(parsed_args, text, filtered)
        extras = [base.Extra.BUILDS] if parsed_args.latest else []
        if extras and (parsed_args.long or parsed_args.columns):
            extras.append(base.Extra.BUILDS_KEY)
        images = itertools.starmap(_image, itertools.chain(first, hits))
        return base.image_table(parsed_args, images, extras)

    def _here(
        self,
        parsed_args: argparse.Namespace,
        text: str | None,
        keys: dict[str, Any],
    ) -> Iterator[_Found]:
        limit = parsed_args.limit
        hits: Iterable[models.Hit]
        if parsed_args.all or (limit and limit > _ONE_PAGE):
            if parsed_args.loose:
                page = self.client.search(text, limit=0, **keys)
                self._note_corrected([page.corrected])
            every = self.client.search_all(text, **keys)
            hits = itertools.islice(every, limit)
        else:
            size = limit or _DEFAULT_LIMIT
            page = self.client.search(text, limit=size, **keys)
            self._note_corrected([page.corrected])
            self._note_more(parsed_args, len(page.hits), page.total)
            hits = page.hits
        return ((None, hit) for hit in hits)

    def _everywhere(
        self,
        parsed_args: argparse.Namespace,
        text: str | None,
        keys: dict[str, Any],
    ) -> Iterator[_Found]:
        limit = (
            None if parsed_args.all else parsed_args.limit or _DEFAULT_LIMIT
        )
        merged = self.all_regions.search(text, limit=limit, **keys)
        self.note_failures(merged)
        self._note_corrected(merged.corrected.values())
        self._note_more(parsed_args, len(merged.items), merged.total or 0)
        self._failed = merged.failures.keys()
        return iter(merged.items)

    def _note_corrected(self, texts: Iterable[str | None]) -> None:
        if used := sorted(set(filter(None, texts))):
            shown = " and ".join(map(shlex.quote, used))
            self.note(f"No image matches. Searched for {shown} instead.")

    def _note_more(
        self, parsed_args: argparse.Namespace, shown: int, total: int
    ) -> None:
        if not (parsed_args.limit or parsed_args.all) and total > shown:
            self.note(
                f"Showing {shown} of {total} images; "
                "--limit or --all shows more."
            )

    def _offer_others(
        self, parsed_args: argparse.Namespace, text: str, keys: dict[str, Any]
    ) -> None:
        """Say that nothing matches, and what nearly does."""
        if parsed_args.loose or parsed_args.builds_of:
            self.note("No image matches.")
            return
        near = {**keys, "loose": True, "latest": True, "limit": _OFFERED}
        spellings: list[models.Suggestion] = []
        found: Sequence[_Found] = ()
        # The search itself was answered, so its result stands.
        with contextlib.suppress(errors.ClientError):
            if parsed_args.all_regions:
                for failed in self._failed:
                    del self.all_regions.clients[failed]
                found = self.all_regions.search(text, **near).items
            else:
                hits = self.client.search(text, **near).hits
                found = [(None, hit) for hit in hits]
        with contextlib.suppress(errors.Refused):
            if not parsed_args.all_regions:
                spellings = self.client.suggest(
                    text, kinds=["correction"], limit=3, **keys
                )
        choices = " or ".join(shlex.quote(each.text) for each in spellings)
        hint = f" Did you mean {choices}?" if choices else ""
        self.note(f"No image matches.{hint}")
        if found:
            self.note("With --loose, the best matches are:")
        for region, hit in found:
            cells = (hit.id, hit.source.get("name"), region)
            self.note("  " + "  ".join(filter(None, cells)))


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


def _image(region: str | None, hit: models.Hit) -> dict[Any, Any]:
    image: dict[Any, Any] = {**hit.source, base.Extra.REGION: region}
    if hit.builds:
        image[base.Extra.BUILDS] = hit.builds.count
        image[base.Extra.BUILDS_KEY] = hit.builds.key
    return image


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
