"""The options of ``image store import`` that describe a published file."""

import argparse
from collections.abc import Callable

from glance_catalog.client import checksum_files
from glance_catalog.client import errors
from glance_catalog.client import file_names

_NEED_ANOTHER = {
    "checksum_entry": "checksum",
    "container_format": "create",
    "create": "uri",
    "disk_format": "create",
}


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--checksum",
        metavar="<digest|path|url>",
        help="Fail unless the file, as published, has this digest "
        "(sha256:HEX), or the one that this checksum file lists for it",
    )
    parser.add_argument(
        "--checksum-entry",
        metavar="<name>",
        help="The file's name in the checksum file (default: that in --uri)",
    )
    parser.add_argument(
        "--decompress",
        action=argparse.BooleanOptionalAction,
        help="Unpack gzip, bzip2, xz or zstd data (default: as the cloud is "
        "set up; with --create, if the URL names such a file)",
    )
    parser.add_argument(
        "--create",
        action="store_true",
        help="First create an image named <image>, to be filled from --uri",
    )
    parser.add_argument(
        "--disk-format",
        metavar="<format>",
        help="With --create: the format once unpacked (default: guessed "
        "from the URL)",
    )
    parser.add_argument(
        "--container-format",
        metavar="<format>",
        help="With --create: the container format (default: bare)",
    )


def check_options(parsed_args: argparse.Namespace) -> None:
    for option, other in _NEED_ANOTHER.items():
        if getattr(parsed_args, option) and not getattr(parsed_args, other):
            raise errors.ClientError(
                f"--{option.replace('_', '-')} needs --{other}."
            )


def checksum(parsed_args: argparse.Namespace) -> str | None:
    """Return the digest that --checksum gives or points to."""
    if parsed_args.checksum is None:
        return None
    name = parsed_args.checksum_entry
    if name is None and parsed_args.uri:
        name = file_names.path_of(parsed_args.uri)
    return str(checksum_files.resolve(parsed_args.checksum, name))


def new_image(
    parsed_args: argparse.Namespace, note: Callable[[str], None]
) -> tuple[dict[str, str], bool | None]:
    """Return the fields for --create, and whether to unpack the file."""
    guess = file_names.guess(parsed_args.uri)
    disk_format = parsed_args.disk_format or guess.disk_format
    container_format = parsed_args.container_format or "bare"
    if disk_format is None:
        raise errors.ClientError(
            "The URL does not show the disk format. Give --disk-format."
        )
    if not parsed_args.disk_format:
        note(
            f"Guessed the disk format {disk_format} from the URL. "
            "--disk-format sets another."
        )
    decompress = parsed_args.decompress
    if decompress is None and guess.compressed and container_format == "bare":
        decompress = True
        note("The URL names a compressed file, which will be unpacked.")
    fields = {
        "name": parsed_args.image,
        "disk_format": disk_format,
        "container_format": container_format,
    }
    return fields, decompress
