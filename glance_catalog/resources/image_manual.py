"""Read an image that an admin sent to /v2/index as a serialized one.

It may be in the specification's form, in that of Glance's API, or either of
those merged over a serialized image.
"""

from collections.abc import Callable, Mapping
import datetime
from typing import Any

from glance_catalog.host import protections
from glance_catalog.resources import base
from glance_catalog.resources import image_access
from glance_catalog.resources import manual_data
from glance_catalog.resources import scalars

#: Keys that only repeat others, or that are never indexed.
_IGNORED = ("self", "file", "schema", "locations", "direct_url", "property")
_DEFAULTS = {
    "status": "queued",
    "visibility": "private",
    "min_disk": 0,
    "min_ram": 0,
    "protected": False,
    "os_hidden": False,
}


def source(
    data: base.Document, columns: Mapping[str, Mapping[str, str]]
) -> base.Document:
    """Return the image, or raise BadRequest; columns is their mapping."""
    rest = {key: data[key] for key in data if key not in _IGNORED}
    now = _time(datetime.datetime.now(datetime.timezone.utc).isoformat())
    defaults = _DEFAULTS | {"created_at": now, "updated_at": now}
    image: base.Document = {}
    for name, mapping in columns.items():
        given = _read(name, rest.pop(name, None), mapping["type"])
        image[name] = defaults.get(name) if given is None else given
    image["visibility"] = _visibility(
        image["visibility"],
        _read("is_public", rest.pop("is_public", None), "boolean"),
    )
    image["tags"] = sorted(set(_texts("tags", rest.pop("tags", None))))
    stores = rest.pop("stores", None)
    if isinstance(stores, str):
        stores = [store for store in stores.split(",") if store]
    image["stores"] = _texts("stores", stores)
    image["members"] = _members(rest.pop("members", None))
    custom = _properties(rest.pop("properties", None)) | rest
    image["properties"] = {
        name: _read(name, value, "text")
        for name, value in sorted(custom.items())
        if value is not None and name not in protections.HIDDEN
    }
    return image


def check_unmerged(data: base.Document) -> None:
    """Refuse a contradiction that, once merged, would look like a change."""
    is_public = scalars.boolean(data.get("is_public"))
    visibility = data.get("visibility")
    if None not in (is_public, visibility) and (
        is_public != (visibility == "public")
    ):
        raise manual_data.invalid(
            "is_public", is_public, "left out, or agree with visibility"
        )


def _time(value: Any) -> str | None:
    if (found := scalars.date(value)) is None:
        return None
    moment = scalars.EPOCH + datetime.timedelta(milliseconds=found)
    return moment.isoformat(timespec="seconds").replace("+00:00", "Z")


_READERS: dict[str, tuple[Callable[[Any], Any], str]] = {
    "keyword": (scalars.text, "a string"),
    "text": (scalars.text, "a string"),
    "long": (scalars.integer, "a whole number"),
    "boolean": (scalars.boolean, "true or false"),
    "date": (_time, "an ISO 8601 time"),
}


def _read(name: str, value: Any, kind: str) -> Any:
    read, wanted = _READERS[kind]
    if (found := read(value)) is None and value is not None:
        raise manual_data.invalid(name, value, wanted)
    return found


def _visibility(visibility: str, is_public: bool | None) -> str:
    if visibility not in image_access.VISIBILITIES:
        known = ", ".join(sorted(image_access.VISIBILITIES))
        raise manual_data.invalid("visibility", visibility, f"one of {known}")
    if is_public is None or is_public == (visibility == "public"):
        return visibility
    return "public" if is_public else "private"


def _texts(name: str, value: Any) -> list[str]:
    if value is None:
        return []
    if not (
        isinstance(value, list) and all(isinstance(v, str) for v in value)
    ):
        raise manual_data.invalid(name, value, "a list of strings")
    return value


def _members(value: Any) -> dict[str, str]:
    if not isinstance(value, dict):
        return dict.fromkeys(sorted(_texts("members", value)), "accepted")
    for status in value.values():
        if status not in ("accepted", "pending", "rejected"):
            raise manual_data.invalid(
                "members", status, "accepted, pending or rejected"
            )
    return value


def _properties(value: Any) -> dict[str, Any]:
    if value is None or isinstance(value, dict):
        return value or {}
    if isinstance(value, list) and all(
        isinstance(pair, dict)
        and pair.keys() == {"name", "value"}
        and isinstance(pair["name"], str)
        for pair in value
    ):
        found: dict[str, Any] = {}
        for pair in value:
            if found.setdefault(pair["name"], pair["value"]) != pair["value"]:
                raise manual_data.invalid(
                    "properties", pair["name"], "a list with each name once"
                )
        return found
    raise manual_data.invalid(
        "properties", value, "a list of objects with name and value"
    )
