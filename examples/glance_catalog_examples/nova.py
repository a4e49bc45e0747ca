"""OS::Nova::Server: servers, each a child of the image it was booted from."""

from collections.abc import Iterator
import datetime
from typing import Any

from glance_catalog.resources import base
from glance_catalog.resources import service

_EXACT = {"type": "string", "index": "not_analyzed"}
_ATTRIBUTES = "OS-EXT-SRV-ATTR:"

# Servers are read as an admin, who is shown more than their owner (fault
# details, host status, user data). So only what is listed here is copied.
_COPIED = {
    "id": _EXACT,
    "name": {"type": "string", "fields": {"raw": _EXACT}},
    "description": {"type": "string"},
    "status": _EXACT,
    "tenant_id": _EXACT,
    "user_id": _EXACT,
    "key_name": _EXACT,
    "tags": _EXACT,
    "locked": {"type": "boolean"},
    "OS-EXT-AZ:availability_zone": _EXACT,
    "OS-EXT-STS:vm_state": _EXACT,
    _ATTRIBUTES + "host": _EXACT,
    _ATTRIBUTES + "hostname": _EXACT,
    _ATTRIBUTES + "hypervisor_hostname": _EXACT,
    _ATTRIBUTES + "instance_name": _EXACT,
}


class ServerIndex(service.ServiceIndex):
    notification_exchanges = (
        ("nova", None),
        ("nova", "versioned_notifications"),
    )
    facets_excluded = ("id", "description")
    facets_with_options = (
        "status",
        "flavor_id",
        "OS-EXT-AZ:availability_zone",
        _ATTRIBUTES + "host",
    )

    service_type = "compute"
    # 2.26 has tags. From 2.69 a cell that is down gives half-empty servers
    # in place of an error.
    headers = {"X-OpenStack-Nova-API-Version": "2.26"}
    list_path = "/servers/detail"
    list_key = "servers"
    list_params = {"all_tenants": "1"}
    show_path = "/servers/{id}"
    show_key = "server"
    id_pattern = service.UUID

    @classmethod
    def get_document_type(cls) -> str:
        return "OS::Nova::Server"

    @classmethod
    def parent_plugin_type(cls) -> str:
        return "OS::Glance::Image"

    def get_parent_id_field(self) -> str:
        return "image_id"

    @property
    def admin_only_fields(self) -> list[str]:
        return [_ATTRIBUTES + "*", *super().admin_only_fields]

    def get_mapping(self) -> dict[str, Any]:
        return {
            "dynamic": True,  # for the keys of metadata
            "properties": {
                **_COPIED,
                "image_id": _EXACT,
                "flavor_id": _EXACT,
                "created_at": {"type": "date"},
                "updated_at": {"type": "date"},
                "networks": {
                    "type": "nested",
                    "properties": {"name": _EXACT, "address": _EXACT},
                },
            },
        }

    def serialize(self, obj: base.Document) -> base.Document:
        return {
            **{field: obj.get(field) for field in _COPIED},
            "tags": sorted(obj["tags"]),
            "metadata": obj["metadata"],
            # A server that boots from a volume has "" as its image.
            "image_id": obj["image"]["id"] if obj["image"] else None,
            "flavor_id": obj["flavor"].get("id"),
            "created_at": obj["created"],
            "updated_at": obj["updated"],
            "networks": [
                {"name": network, "address": address["addr"]}
                for network, addresses in sorted(obj["addresses"].items())
                for address in addresses
            ],
        }

    def is_deleted(self, obj: base.Document) -> bool:
        return obj["status"] in ("DELETED", "SOFT_DELETED")

    def get_notification_ids(self, event_type: str, payload: Any) -> list[str]:
        if not isinstance(payload, dict):
            return []
        if event_type.startswith("compute.instance."):
            id_ = payload.get("instance_id")
        elif event_type.startswith("instance."):
            id_ = payload.get("nova_object.data", {}).get("uuid")
        else:
            return []
        return self.get_stored_ids([str(id_)])

    def get_changed_ids(self, since: datetime.datetime) -> Iterator[str]:
        # This listing has the deleted servers too.
        params = {
            **self.list_params,
            "changes-since": since.strftime("%Y-%m-%dT%H:%M:%SZ"),
        }
        return (server["id"] for server in self.walk(self.list_path, params))

    def _get_rbac_field_filters(
        self, request_context: Any
    ) -> list[base.Query]:
        return [base.owned(request_context, "tenant_id")]
