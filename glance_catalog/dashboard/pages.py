"""A page of results, in the form that the browser gets."""

from collections.abc import Mapping, Sequence
import dataclasses
import html
import re

from glance_catalog.jsontext import Json

SIZE = 20
#: The values that a facet shows at first, and when it is expanded.
FEW_VALUES, ALL_VALUES = 6, 1000
ROW_FIELDS = (
    *("id", "name", "owner", "visibility", "status", "created_at", "size"),
    *("stores", "container_format", "os_distro", "os_version", "architecture"),
)
_MARK = re.compile("</?em>")


@dataclasses.dataclass(frozen=True)
class Row:
    image: Json
    #: The name in pieces, of which every second one matched.
    name: Sequence[str]
    #: Other text that matched, in the same form, if the name did not.
    match: Sequence[str] = ()
    builds: int = 1
    builds_key: str | None = None


@dataclasses.dataclass(frozen=True)
class Value:
    value: str
    #: None if it cannot be counted.
    count: int | None


@dataclasses.dataclass(frozen=True)
class FacetValues:
    name: str
    values: Sequence[Value]
    has_more: bool = False
    #: Whether only one value can be ticked.
    single: bool = False


@dataclasses.dataclass(frozen=True)
class Page:
    rows: Sequence[Row]
    total_rows: int
    total_images: int
    facets: Sequence[FacetValues]
    can_fold: bool = False
    corrected: str | None = None
    completions: Sequence[str] = ()
    #: Why the listing answered: "absent", "down" or "refused".
    fallback: str | None = None
    #: The facets whose ticks were not applied.
    ignored: Sequence[str] = ()
    #: The names of projects by their ids, for admins.
    projects: Mapping[str, str] = dataclasses.field(default_factory=dict)
    size: int = SIZE


def row_fields(image: Json) -> Json:
    return {field: image.get(field) for field in ROW_FIELDS}


def pieces(highlight: str) -> list[str]:
    """Turn a highlight's HTML into plain text, cut where its marks were."""
    return [html.unescape(piece) for piece in _MARK.split(highlight)]
