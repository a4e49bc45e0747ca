"""The facets, each as a search query and as filters of a listing."""

from collections.abc import Mapping, Sequence
import dataclasses
import datetime

from glance_catalog import client
from glance_catalog.dashboard import backend
from glance_catalog.jsontext import Json

PROPERTY_PREFIX = "property."
Filters = list[tuple[str, str]]

_GIB = 1 << 30
# Each range includes its start and not its end.
_BYTES = {
    "tiny": (None, _GIB // 4),
    "small": (_GIB // 4, _GIB),
    "medium": (_GIB, 5 * _GIB),
    "large": (5 * _GIB, 20 * _GIB),
    "huge": (20 * _GIB, None),
}
_DAYS_AGO = {
    "week": (7, None),
    "month": (30, 7),
    "half_year": (182, 30),
    "year": (365, 182),
    "older": (None, 365),
}
# Facet: its field in a search, and in a listing.
_FIELDS = {
    "project": ("owner", "owner"),
    "distribution": ("os_distro", "os_distro"),
    "version": ("os_version", "os_version"),
    "architecture": ("architecture", "architecture"),
    "format": ("disk_format", "disk_format"),
    "status": ("status", "status"),
    "tag": ("tags", "tag"),
    "store": ("stores", "stores"),
}
NAMES = ("origin", *_FIELDS, "size", "age")
# A listing never takes its own keys or an image's fields for properties.
_IMAGE_FIELDS = frozenset(
    ("id", "name", "owner", "status", "visibility", "protected", "os_hidden")
    + ("disk_format", "container_format", "size", "virtual_size", "min_disk")
    + ("min_ram", "checksum", "os_hash_algo", "os_hash_value", "tags")
    + ("stores", "created_at", "updated_at")
)
_NOT_PROPERTIES = _IMAGE_FIELDS | {
    *("limit", "marker", "sort", "sort_key", "sort_dir", "member_status"),
    *("with_count", "tag", "tags-any", "not-tags", "not-tags-any", "deleted"),
    *("changes-since", "_method"),
    *(
        f"{field}_{end}"
        for field in ("size", "virtual_size", "min_disk", "min_ram")
        for end in ("min", "max")
    ),
}


@dataclasses.dataclass(frozen=True)
class Terms:
    """A facet whose values are those of one field."""

    name: str
    field: str
    listing_key: str

    def query(self, ticks: Sequence[str]) -> Json:
        return {"terms": {self.field: list(ticks)}}

    def filters(self, ticks: Sequence[str]) -> Filters | None:
        """Return the listing's filters, or None if it has none for these."""
        if self.field.startswith("properties.") and (
            self.listing_key in _NOT_PROPERTIES
        ):
            return None
        return [(self.listing_key, client.one_of(ticks))]


@dataclasses.dataclass(frozen=True)
class Choice:
    query: Json
    filters: Filters


@dataclasses.dataclass(frozen=True)
class Choices:
    """A facet with a fixed list of values, each of which is a condition."""

    name: str
    choices: Mapping[str, Choice]

    def query(self, ticks: Sequence[str]) -> Json:
        return {"bool": {"should": [self._get(t).query for t in ticks]}}

    def filters(self, ticks: Sequence[str]) -> Filters | None:
        first, *others = map(self._get, ticks)
        # A listing has no "or".
        return None if others else first.filters

    def _get(self, tick: str) -> Choice:
        if tick not in self.choices:
            raise backend.Invalid(
                f"'{self.name}' must be one of {', '.join(self.choices)}."
            )
        return self.choices[tick]


Facet = Terms | Choices


def available(
    viewer: backend.Viewer, properties: Sequence[str], now: datetime.datetime
) -> list[Facet]:
    """Return the facets of a page, in their order."""
    # A whole minute, so that the engine can reuse its work while one types.
    now = now.replace(second=0, microsecond=0)

    def ago(days: int | None) -> str | None:
        if days is None:
            return None
        return f"{now - datetime.timedelta(days):%Y-%m-%dT%H:%M:%S}Z"

    ages = {
        name: _range("created_at", ago(start), ago(end))
        for name, (start, end) in _DAYS_AGO.items()
    }
    sizes = {name: _range("size", *ends) for name, ends in _BYTES.items()}
    return [
        Choices("origin", _origins(viewer)),
        *(
            Terms(name, *fields)
            for name, fields in _FIELDS.items()
            if name != "project" or viewer.is_admin
        ),
        Choices("size", sizes),
        Choices("age", ages),
        *(
            Terms(PROPERTY_PREFIX + name, f"properties.{name}", name)
            for name in properties
        ),
    ]


def _range(field: str, start: object, end: object) -> Choice:
    bounds = {
        operator: bound
        for operator, bound in (("gte", start), ("lt", end))
        if bound is not None
    }
    return Choice(
        {"range": {field: bounds}},
        [(field, f"{operator}:{bound}") for operator, bound in bounds.items()],
    )


def _origins(viewer: backend.Viewer) -> dict[str, Choice]:
    mine = {"term": {"owner": viewer.project_id}}

    def everyones(visibility: str) -> Choice:
        return Choice(
            {"term": {"visibility": visibility}}, [("visibility", visibility)]
        )

    def others(*visibilities: str) -> Choice:
        among = {"terms": {"visibility": list(visibilities)}}
        return Choice(
            {"bool": {"filter": among, "must_not": mine}},
            [
                ("visibility", client.one_of(visibilities)),
                ("owner", f"neq:{viewer.project_id}"),
            ],
        )

    return {
        "mine": Choice(mine, [("owner", viewer.project_id)]),
        "public": everyones("public"),
        # An admin sees shared images whether or not they are shared with it.
        "shared": others("shared", "private")
        if viewer.is_admin
        else others("shared"),
        "community": everyones("community"),
    }
