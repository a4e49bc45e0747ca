"""Which images are builds of one image, and which of them is the best.

Index format 2 stores these for each image. All of them follow from that one
image, and from no property but its architecture.
"""

from collections.abc import Iterable, Sequence
import datetime
import hashlib
from typing import Any
import zlib

from glance_catalog.resources import base
from glance_catalog.resources import image_names
from glance_catalog.resources import scalars
from glance_catalog.resources import words

#: The keys in the index.
NAME_TERMS = "name_terms"
NAME_ORDER = "name_order"
FAMILY = "family"
RANK = "rank"
BUILD = "build"

MAPPINGS = {
    NAME_TERMS: {"type": "keyword", "doc_values": False},
    NAME_ORDER: {"type": "keyword", "index": False},
    FAMILY: {"type": "long"},
    RANK: {"type": "long", "index": False},
    BUILD: {"type": "long", "doc_values": False},
}
#: The fields and the properties that they tell of.
COLUMNS = ("id", "name", "owner", "status", "created_at")
ARCHITECTURES = ("architecture", "hw_architecture")

# A rank has 53 bits, since the engine and JavaScript hold it in a double.
_TIME_BITS, _ID_BITS = 32, 19
_ACTIVE = 1 << (_TIME_BITS + _ID_BITS + 1)
_UNDATED = _ACTIVE >> 1
_DAY = 86_400


def derive(sources: Sequence[base.Document]) -> list[dict[str, Any]]:
    """Return the values of MAPPINGS for each serialized image."""
    names = [image_names.Name(source["name"] or "") for source in sources]
    images = list(zip(sources, names, strict=True))
    found: list[dict[str, Any]] = [
        {} if source["name"] is None else {NAME_TERMS: name.terms()}
        for source, name in images
    ]
    # One short loop for each step: see Layout.documents.
    for values, (source, name) in zip(found, images, strict=True):
        kinds = map(source["properties"].get, ARCHITECTURES)
        values[FAMILY] = family(source["id"], name, source["owner"], kinds)
    for values, (source, name) in zip(found, images, strict=True):
        created = scalars.date(source["created_at"]) or 0
        values[RANK] = rank(source["id"], name, source["status"], created)
        values[BUILD] = build(values[FAMILY], values[RANK])
    for values, (source, name) in zip(found, images, strict=True):
        if source["name"] is not None:
            values[NAME_ORDER] = words.whole(name.sort_key())
    return found


def family(
    image_id: str,
    name: image_names.Name,
    owner: str | None,
    architectures: Iterable[str | None],
) -> int:
    """Return the number that the builds of one image share."""
    stem = name.stem()
    kinds = sorted({each.lower() for each in architectures if each})
    # A name that is only a date says nothing of what the image is.
    same = ascii((stem, owner, kinds) if stem else image_id)
    digest = hashlib.blake2b(same.encode(), digest_size=8).digest()
    return int.from_bytes(digest, "big") >> 1


def rank(
    image_id: str, name: image_names.Name, status: str | None, created: int
) -> int:
    """Return a number that is higher for active, then current, then newer.

    ``created`` is in milliseconds. A build that was uploaded late counts from
    the day in its name.
    """
    seconds = created // 1000
    flags = _ACTIVE if status == "active" else 0
    if not name.is_dated():
        flags |= _UNDATED
    elif day := name.day():
        days = (day - datetime.date(1970, 1, 1)).days
        seconds = min(seconds, (days + 1) * _DAY - 1)
    seconds = min(max(seconds, 0), (1 << _TIME_BITS) - 1)
    # So that the builds of one second still have one best.
    tie = zlib.crc32(ascii(image_id).encode()) % (1 << _ID_BITS)
    return flags | seconds << _ID_BITS | tie


def build(family: int, rank: int) -> int:
    """Return the number by which one build of a family is looked up."""
    return family ^ rank


def best(highest: int, highest_trusted: int | None) -> int:
    """Return the rank of a family's best build.

    A build is trusted unless it is another project's community image. That
    weighs less than being active, and more than the rest of a rank.
    """
    if highest_trusted is None or highest & ~highest_trusted & _ACTIVE:
        return highest
    return highest_trusted
