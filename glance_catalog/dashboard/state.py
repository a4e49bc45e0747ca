"""Reads what the page shows from the parameters of its URL."""

from collections.abc import Mapping, Sequence
import dataclasses
import re

from glance_catalog.dashboard import backend
from glance_catalog.dashboard import facets

MAX_TEXT = 200
MAX_TICKS = 100
MAX_PROPERTIES = 8
_MAX_NAME = 255
_SORT_FIELDS = ("name", "size", "created_at")

Parameters = Mapping[str, Sequence[str]]


@dataclasses.dataclass(frozen=True)
class State:
    text: str = ""
    #: The ticked values of each facet that has any.
    ticks: Mapping[str, Sequence[str]] = dataclasses.field(
        default_factory=dict
    )
    #: The properties that were added as facets.
    properties: Sequence[str] = ()
    #: The facets that list all their values.
    expanded: Sequence[str] = ()
    #: Such as "name:asc". None puts the best match first.
    sort: str | None = None
    page: int = 1
    fold: bool = True
    #: The key of a folded row, to list its builds.
    builds_of: str | None = None
    #: Wait until the latest changes can be searched.
    fresh: bool = False
    #: Go straight to the listing, because the engine hangs.
    skip_search: bool = False


def parse(parameters: Parameters) -> State:
    """Read the known parameters; a link may carry others."""

    def last(name: str, default: str = "") -> str:
        return (parameters.get(name) or [default])[-1]

    ticks = {
        name: list(dict.fromkeys(values))
        for name, values in parameters.items()
        if name in facets.NAMES or name.startswith(facets.PROPERTY_PREFIX)
    }
    if sum(map(len, ticks.values())) > MAX_TICKS:
        raise backend.Invalid(f"At most {MAX_TICKS} values can be ticked.")
    if len(last("q")) > MAX_TEXT:
        raise backend.Invalid(f"'q' is limited to {MAX_TEXT} characters.")
    if not re.fullmatch("[1-9][0-9]{0,5}", last("page", "1")):
        raise backend.Invalid("'page' must be a number from 1 to 999999.")
    if last("fold", "yes") not in ("yes", "no"):
        raise backend.Invalid("'fold' must be yes or no.")
    return State(
        text=last("q"),
        ticks=ticks,
        properties=_properties(parameters.get("facet", ()), ticks),
        expanded=parameters.get("more", ()),
        sort=_sort(last("sort")),
        page=int(last("page", "1")),
        fold=last("fold") != "no",
        builds_of=last("builds_of") or None,
        fresh="fresh" in parameters,
        skip_search="skip_search" in parameters,
    )


def _properties(added: Sequence[str], ticks: Parameters) -> list[str]:
    ticked = [
        name.removeprefix(facets.PROPERTY_PREFIX)
        for name in ticks
        if name.startswith(facets.PROPERTY_PREFIX)
    ]
    names = list(dict.fromkeys([*added, *ticked]))
    if len(names) > MAX_PROPERTIES:
        raise backend.Invalid(
            f"At most {MAX_PROPERTIES} properties can be added as filters."
        )
    if not all(0 < len(name) <= _MAX_NAME for name in names):
        raise backend.Invalid(
            f"A property's name has 1 to {_MAX_NAME} characters."
        )
    return names


def _sort(text: str) -> str | None:
    if not text:
        return None
    field = text.removeprefix("-")
    if field not in _SORT_FIELDS:
        raise backend.Invalid(
            f"'sort' must be one of {', '.join(_SORT_FIELDS)}, "
            "with '-' before it for descending order."
        )
    return f"{field}:{'asc' if field == text else 'desc'}"
