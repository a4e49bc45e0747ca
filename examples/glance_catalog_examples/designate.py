"""OS::Designate::Zone, and its child OS::Designate::RecordSet."""

from typing import Any

from glance_catalog.resources import base
from glance_catalog.resources import service

_EXACT = {"type": "string", "index": "not_analyzed"}
_SHARED_FIELDS = {
    "id": _EXACT,
    "name": {"type": "string", "fields": {"raw": _EXACT}},
    "description": {"type": "string"},
    "project_id": _EXACT,
    "type": _EXACT,
    "status": _EXACT,
    "ttl": {"type": "integer"},
    "created_at": {"type": "date"},
    "updated_at": {"type": "date"},
}


class _DesignateIndex(service.ServiceIndex):
    notification_exchanges = (("designate", None),)
    facets_excluded = ("id", "description")
    facets_with_options = ("type", "status")

    service_type = "dns"
    headers = {"X-Auth-All-Projects": "true"}
    id_pattern = service.UUID

    event_prefix: str
    fields: dict[str, Any]

    def get_mapping(self) -> dict[str, Any]:
        return {"dynamic": False, "properties": self.fields}

    def serialize(self, obj: base.Document) -> base.Document:
        document = {field: obj.get(field) for field in self.fields}
        document["updated_at"] = obj["updated_at"] or obj["created_at"]
        return document

    def read_page(self, body: base.Document) -> service.Page:
        total = body.get("metadata", {}).get("total_count")
        return service.Page(body[self.list_key], total)

    def is_deleted(self, obj: base.Document) -> bool:
        # A deletion is announced when it is asked for, not when it is done.
        return obj["action"] == "DELETE" or obj["status"] == "DELETED"

    def get_notification_ids(self, event_type: str, payload: Any) -> list[str]:
        if event_type.startswith(self.event_prefix) and type(payload) is dict:
            return self.get_stored_ids([str(payload.get("id"))])
        return []

    def _get_rbac_field_filters(
        self, request_context: Any
    ) -> list[base.Query]:
        return [base.owned(request_context, "project_id")]


class ZoneIndex(_DesignateIndex):
    list_path = "/v2/zones"
    list_key = "zones"
    show_path = "/v2/zones/{id}"
    event_prefix = "dns.zone."
    fields = {**_SHARED_FIELDS, "email": _EXACT, "serial": {"type": "long"}}

    @classmethod
    def get_document_type(cls) -> str:
        return "OS::Designate::Zone"


class RecordSetIndex(_DesignateIndex):
    list_path = "/v2/recordsets"
    list_key = "recordsets"
    show_path = "/v2/recordsets/{id}"
    event_prefix = "dns.recordset."
    fields = {
        **_SHARED_FIELDS,
        "zone_id": _EXACT,
        "zone_name": _EXACT,
        "records": _EXACT,
    }

    @classmethod
    def get_document_type(cls) -> str:
        return "OS::Designate::RecordSet"

    @classmethod
    def parent_plugin_type(cls) -> str:
        return ZoneIndex.get_document_type()

    def get_parent_id_field(self) -> str:
        return "zone_id"

    def serialize(self, obj: base.Document) -> base.Document:
        return {**super().serialize(obj), "records": sorted(obj["records"])}
