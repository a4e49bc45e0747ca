"""The metadef type: one document for each metadata definition namespace."""

from collections.abc import Collection, Iterable, Iterator, Mapping
import datetime
import json
from typing import Any

from glance_catalog import errors
from glance_catalog.host import metadef_policy
from glance_catalog.host import metadefs
from glance_catalog.resources import base

_EXACT = {"type": "keyword"}
_TEXT = {"type": "text"}
_NAME = {"type": "text", "fields": {"raw": _EXACT}}
_PROPERTIES = {
    "type": "nested",
    "properties": {
        "name": _NAME,
        "property": _EXACT,
        "type": _EXACT,
        "title": _TEXT,
        "description": _TEXT,
        "default": _EXACT,
        "enum": _EXACT,
    },
}
_IMAGE = "OS::Glance::Image"
#: The fields that image suggestions give away.
_VOCABULARY = (
    "tags.name",
    "resource_types.prefix",
    *("properties.name", "objects.properties.name"),
    *("properties.enum", "objects.properties.enum"),
)


class MetadefIndex(base.IndexBase):
    """Namespaces, keyed by name, since that is all a notification gives."""

    document_type_aliases = ("OS::Glance::Metadef",)
    is_remote = False
    notification_exchanges = (("glance", None),)
    facets_excluded = ("id", "description")
    facets_with_options = ("visibility", "protected", "resource_types.name")

    @classmethod
    def get_document_type(cls) -> str:
        return "metadef"

    def get_mapping(self) -> dict[str, Any]:
        return {
            "dynamic": False,
            "properties": {
                "id": _EXACT,
                "namespace": _EXACT,
                "name": _NAME,
                "display_name": _TEXT,
                "description": _TEXT,
                "owner": _EXACT,
                "project_id": _EXACT,
                "visibility": _EXACT,
                "protected": {"type": "boolean"},
                "created_at": {"type": "date"},
                "updated_at": {"type": "date"},
                "properties": _PROPERTIES,
                "objects": {
                    "type": "nested",
                    "properties": {
                        "name": _NAME,
                        "description": _TEXT,
                        "required": _EXACT,
                        "properties": _PROPERTIES,
                    },
                },
                "resource_types": {
                    "type": "nested",
                    "properties": {
                        "name": _EXACT,
                        "prefix": _EXACT,
                        "properties_target": _EXACT,
                    },
                },
                "tags": {"type": "nested", "properties": {"name": _NAME}},
            },
        }

    def get_objects(self) -> Iterator[metadefs.Namespace]:
        return metadefs.scan()

    def get_objects_by_id(
        self, ids: Collection[str]
    ) -> list[metadefs.Namespace]:
        return metadefs.load(ids)

    def serialize(self, obj: metadefs.Namespace) -> base.Document:
        row = obj.row
        return {
            "id": row["namespace"],
            "namespace": row["namespace"],
            "name": row["display_name"] or row["namespace"],
            "display_name": row["display_name"],
            "description": row["description"],
            "owner": row["owner"],
            "project_id": row["owner"],
            "visibility": row["visibility"],
            "protected": bool(row["protected"]),
            "created_at": _time(row["created_at"]),
            "updated_at": _time(row["updated_at"] or row["created_at"]),
            "properties": [
                _property(each["name"], each["json_schema"])
                for each in obj.properties
            ],
            "objects": [_object(each) for each in obj.objects],
            "resource_types": [
                {k: each[k] for k in ("name", "prefix", "properties_target")}
                for each in obj.resource_types
            ],
            "tags": [{"name": each["name"]} for each in obj.tags],
        }

    def get_notification_ids(self, event_type: str, payload: Any) -> set[str]:
        if not (event_type.startswith("metadef_") and type(payload) is dict):
            return set()
        names = payload.get("namespace"), payload.get("namespace_old")
        return {name for name in names if name and isinstance(name, str)}

    def get_stored_ids(self, ids: Collection[str]) -> list[str]:
        return metadefs.stored_names(ids)

    def get_changed_ids(self, since: datetime.datetime) -> None:
        # A deleted row leaves no trace, and glance-manage notifies nobody.
        return None

    def _get_rbac_field_filters(
        self, request_context: Any
    ) -> list[base.Query]:
        return [base.owned_or_public(request_context)]

    def get_access_filter(
        self, context: Any, all_projects: bool = True
    ) -> base.Query:
        if not metadef_policy.of(context).may_list:
            raise errors.Forbidden(
                "You are not authorized to list metadata definitions."
            )
        reachable = super().get_access_filter(context, all_projects)
        verdicts = metadefs.verdicts(context)
        refused = [name for name, shown in verdicts.items() if not shown]
        if not refused:
            return reachable
        return {
            "bool": {
                "filter": [reachable],
                "must_not": [{"terms": {"id": refused}}],
            }
        }

    def get_visible_ids(self, context: Any, ids: Collection[str]) -> set[str]:
        verdicts = metadefs.verdicts(context)
        return {name for name in ids if verdicts.get(name)}

    def get_vocabulary(self, context: Any) -> base.Vocabulary:
        reserved = any(map(self.is_admin_only, _VOCABULARY))
        if reserved and not context.is_admin:
            return base.Vocabulary()
        if not metadef_policy.of(context).may_list:
            return base.Vocabulary()
        verdicts = metadefs.verdicts(context)
        values: dict[str, set[str]] = {}
        tags: set[str] = set()
        for namespace in metadefs.load([n for n in verdicts if verdicts[n]]):
            if (prefix := _image_prefix(namespace)) is None:
                continue
            tags.update(tag["name"] for tag in namespace.tags)
            for name, schema in _schemas(namespace):
                values.setdefault(prefix + name, set()).update(_enum(schema))
        return base.Vocabulary(
            {name: sorted(values[name]) for name in sorted(values)},
            sorted(tags),
        )


def _image_prefix(namespace: metadefs.Namespace) -> str | None:
    """Return the prefix of its names on images; None if not for images."""
    if not namespace.resource_types:
        return ""
    for link in namespace.resource_types:
        if link["name"] == _IMAGE:
            return link["prefix"] or ""
    return None


def _schemas(namespace: metadefs.Namespace) -> Iterator[tuple[str, Any]]:
    for row in namespace.properties:
        yield row["name"], row["json_schema"]
    for row in namespace.objects:
        yield from (row["json_schema"] or {}).items()


def _object(row: metadefs.Row) -> base.Document:
    schemas = row["json_schema"] or {}
    return {
        "name": row["name"],
        "description": row["description"],
        "required": row["required"].split(",") if row["required"] else [],
        "properties": [_property(n, schemas[n]) for n in sorted(schemas)],
    }


def _property(name: str, schema: Mapping[str, Any]) -> base.Document:
    # The first index service said "property", and Searchlight "name".
    document = {**schema, "name": name, "property": name}
    if schema.get("default") is not None:
        document["default"] = _text(schema["default"])
    if enum := list(_enum(schema)):
        document["enum"] = enum
    return document


def _enum(schema: Any) -> Iterable[str]:
    """Return the values that a property, or each of its items, may take."""
    # glance-manage loads whatever a file has, unchecked.
    match schema:
        case {"enum": [*values]} | {"items": {"enum": [*values]}}:
            return map(_text, values)
    return ()


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _time(moment: datetime.datetime) -> str:
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")
