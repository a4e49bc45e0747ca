"""The artifact type: Glare's artifacts of every type, from its v1 API."""

from collections.abc import Iterator
from typing import Any
from urllib import parse

from glance_catalog.resources import base
from glance_catalog.resources import service

_EXACT = {"type": "keyword"}
_DATE = {"type": "date"}


class ArtifactIndex(service.ServiceIndex):
    """Artifacts, each with the fields that its own type gives it."""

    document_type_aliases = ("OS::Glare::Artifact",)
    notification_exchanges = (("glare", None),)
    facets_excluded = ("id", "description")
    facets_with_options = ("type_name", "status", "visibility", "tags")

    service_type = "artifact"
    # The type "all" has every artifact, but only their common fields.
    list_path = "/artifacts/all"
    list_params = {"sort": "created_at:asc"}
    show_path = "/artifacts/all/{id}"
    id_pattern = service.UUID

    @classmethod
    def get_document_type(cls) -> str:
        return "artifact"

    def get_mapping(self) -> dict[str, Any]:
        return {
            "dynamic": True,
            "properties": {
                "id": _EXACT,
                "type_name": _EXACT,
                "name": {"type": "text", "fields": {"raw": _EXACT}},
                "version": _EXACT,
                "description": {"type": "text"},
                "owner": _EXACT,
                "visibility": _EXACT,
                "status": _EXACT,
                "tags": _EXACT,
                "created_at": _DATE,
                "updated_at": _DATE,
                "activated_at": _DATE,
            },
        }

    def get_objects(self) -> Iterator[base.Document]:
        self.check_service()
        schemas = self.get("/schemas").get("schemas")
        if not (isinstance(schemas, dict) and schemas):
            raise service.ServiceError("Glare names no types of artifact.")
        for type_name in sorted(schemas.keys() - {"all"}):
            for artifact in self.walk(_path(type_name), self.list_params):
                if not self.is_deleted(artifact):
                    yield {**artifact, "type_name": type_name}

    def show(self, id_: str) -> base.Document | None:
        if (common := super().show(id_)) is None:
            return None
        type_name = common["type_name"]
        artifact = self.find(f"{_path(type_name)}/{id_}")
        return artifact and {**artifact, "type_name": type_name}

    def check_service(self) -> None:
        super().check_service()
        # Glare does not refuse a non-admin's listing, it narrows it. This
        # call it does refuse; its first releases do not have it.
        try:
            self.get("/quotas")
        except service.ServiceError as error:
            if error.http_status == 403:
                raise service.ServiceError(
                    "Glare does not take the credentials for an admin's, "
                    "so it would show only some of the artifacts."
                ) from error
            if error.http_status != 404:
                raise

    def read_page(self, body: base.Document) -> service.Page:
        # Up to Glare 0.5 the list is named after the type.
        key = "artifacts"
        if key not in body:
            key = body["schema"].rpartition("/")[2]
        return service.Page(body[key], body.get("total_count"))

    def is_deleted(self, obj: base.Document) -> bool:
        return obj["status"] == "deleted"

    def serialize(self, obj: base.Document) -> base.Document:
        # Glare keeps tags in a set, whose order differs between workers.
        return {**obj, "tags": sorted(obj.get("tags") or ())}

    def get_notification_ids(self, event_type: str, payload: Any) -> list[str]:
        if event_type.startswith("artifact.") and isinstance(payload, dict):
            return self.get_stored_ids([str(payload.get("id"))])
        return []

    def _get_rbac_field_filters(
        self, request_context: Any
    ) -> list[base.Query]:
        return [base.owned_or_public(request_context)]


def _path(type_name: str) -> str:
    return "/artifacts/" + parse.quote(type_name, safe="")
