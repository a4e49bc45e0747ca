"""Parses the body of POST /v2/index."""

import dataclasses
from typing import Any
import uuid

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.db import tables
from glance_catalog.resources import registry
from glance_catalog.resources import traits

MAX_ACTIONS = 1000
MAX_BODY_BYTES = 10 * 1024 * 1024

# For each action: whether it takes data, and whether it needs an id.
_VERBS = {
    "index": (True, False),
    "create": (True, False),
    "update": (True, True),
    "delete": (False, True),
    "refresh": (False, True),
}


@dataclasses.dataclass(frozen=True)
class Action:
    position: int
    verb: str
    doc_type: str
    doc_id: str
    data: dict[str, Any]


def invalid(where: str, problem: str) -> errors.BadRequest:
    return errors.BadRequest(
        f"{where}: {problem}", code=error_codes.ACTION_INVALID
    )


def parse(body: Any) -> list[Action]:
    _check_keys("The body", body, ("actions", "default_index", "default_type"))
    listed = body.get("actions")
    if not isinstance(listed, list) or not 0 < len(listed) <= MAX_ACTIONS:
        raise invalid("actions", f"must list 1 to {MAX_ACTIONS} actions.")
    if body.get("default_index") is not None:
        _check_index("default_index", body["default_index"])
    if body.get("default_type") is not None:
        _doc_type("default_type", body["default_type"])
    return [_action(n, given, body) for n, given in enumerate(listed)]


def _action(position: int, given: Any, body: dict[str, Any]) -> Action:
    where = f"actions[{position}]"
    if isinstance(given, dict) and "script" in given:
        raise invalid(f"{where}.script", "scripts are refused; send data.")
    _check_keys(where, given, ("action", "index", "type", "id", "data"))
    given = {
        "action": "index",
        "index": body.get("default_index") or registry.INDEX_NAMES[0],
        "type": body.get("default_type"),
        **{key: value for key, value in given.items() if value is not None},
    }
    verb = given["action"]
    if not isinstance(verb, str) or verb not in _VERBS:
        raise invalid(
            f"{where}.action",
            f"{errors.quote(verb)} is not one of {', '.join(_VERBS)}.",
        )
    _check_index(f"{where}.index", given["index"])
    doc_type = _doc_type(f"{where}.type", given["type"])
    takes_data, needs_id = _VERBS[verb]
    data = given.get("data", None if takes_data else {})
    if not isinstance(data, dict) or bool(data) != takes_data:
        wanted = "an object with fields" if takes_data else "no data"
        raise invalid(f"{where}.data", f"{verb} takes {wanted}.")
    plugin = registry.enabled()[doc_type]
    try:
        traits.of(plugin).check_manual_data(data)
    except errors.BadRequest as error:
        raise invalid(f"{where}.data", error.message) from None
    id_field = plugin.get_document_id_field()
    fallback = None if needs_id else data.get(id_field, str(uuid.uuid4()))
    doc_id = _doc_id(f"{where}.id", given.get("id", fallback))
    return Action(position, verb, doc_type, doc_id, data)


def _check_keys(where: str, given: Any, known: tuple[str, ...]) -> None:
    if not isinstance(given, dict):
        raise invalid(where, f"must be an object, not {errors.quote(given)}.")
    for key in given:
        if key not in known:
            raise invalid(
                where,
                f"the key {errors.quote(key)} is not one of "
                f"{', '.join(known)}.",
            )


def _check_index(where: str, name: Any) -> None:
    if name not in registry.INDEX_NAMES:
        known = ", ".join(registry.INDEX_NAMES)
        raise invalid(where, f"{errors.quote(name)} is not one of {known}.")


def _doc_type(where: str, name: Any) -> str:
    if (
        not isinstance(name, str)
        or name in ("", "_all")
        or set(name) & {*"*?[,"}
    ):
        raise invalid(
            where,
            f"must name one type, here or in default_type, not "
            f"{errors.quote(name)}.",
        )
    try:
        (doc_type,) = registry.resolve(name)
    except errors.BadRequest as error:
        raise invalid(where, error.message) from None
    except ValueError:
        raise invalid(where, "must name one type.") from None
    return doc_type


def _doc_id(where: str, given: Any) -> str:
    text = str(given) if type(given) in (str, int) else ""
    if not 0 < len(text.encode()) <= tables.MAX_ID_BYTES:
        raise invalid(
            where,
            f"must be a string of 1 to {tables.MAX_ID_BYTES} bytes, not "
            f"{errors.quote(given)}.",
        )
    return text
