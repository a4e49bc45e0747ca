"""Checks a document that an admin sent to /v2/index against its type."""

from typing import Any

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.resources import base
from glance_catalog.resources import fields
from glance_catalog.resources import layout as layouts
from glance_catalog.resources import scalars

_DEEPEST = 20


def invalid(field: str, value: Any, wanted: str) -> errors.BadRequest:
    """Return the error for a field of a document that an admin sent."""
    return errors.BadRequest(
        f"The field {errors.quote(field)} of data is {errors.quote(value)}, "
        f"but must be {wanted}.",
        code=error_codes.ACTION_INVALID,
    )


def source(layout: layouts.Layout, doc_id: str, data: Any) -> base.Document:
    """Check what an admin sent to be indexed under an id."""
    if not isinstance(data, dict):
        raise invalid("data", data, "an object")
    id_field = layout.plugin.get_document_id_field()
    if scalars.text(data.get(id_field, doc_id)) != doc_id:
        raise invalid(id_field, data[id_field], "the id of the action")
    document = {id_field: doc_id, **data}
    document = layout.traits.manual_source(document)
    _check(layout, "", document, 0)
    return document


def _check(layout: layouts.Layout, name: str, value: Any, depth: int) -> None:
    field = layout.fields.get(name)
    kind = field.kind if field else fields.OPAQUE
    if depth > _DEEPEST:
        raise invalid(name, "nested too deeply", f"within {_DEEPEST} levels")
    if isinstance(value, list):
        for item in value:
            _check(layout, name, item, depth + 1)
    elif kind in layouts.READERS:
        if value is not None and layouts.READERS[kind](value) is None:
            raise invalid(name, value, f"of the type {kind}")
    elif isinstance(value, dict):
        for key, inner in value.items():
            path = f"{name}.{key}" if depth else key
            _check(layout, path, inner, depth + 1)
    elif value is not None and kind != fields.OPAQUE:
        raise invalid(name, value, "an object")
