"""Glance's images as a type of resource."""

from collections.abc import Collection, Iterable, Mapping, Sequence
import datetime
import operator
import re
from typing import Any

from glance_catalog.engine import stamps
from glance_catalog.host import policy
from glance_catalog.host import protections
from glance_catalog.host.images import records as image_records
from glance_catalog.host.images import render as image_render
from glance_catalog.host.images import scope as image_scope
from glance_catalog.resources import base
from glance_catalog.resources import image_access
from glance_catalog.resources import image_builds
from glance_catalog.resources import image_facets
from glance_catalog.resources import image_manual
from glance_catalog.resources import traits
from glance_catalog.resources import view

_KEYWORD = {"type": "keyword"}
_COLUMNS = {
    "id": _KEYWORD,
    "name": {"type": "text"},
    "status": _KEYWORD,
    "visibility": _KEYWORD,
    "owner": _KEYWORD,
    "disk_format": _KEYWORD,
    "container_format": _KEYWORD,
    "size": {"type": "long"},
    "virtual_size": {"type": "long"},
    "min_disk": {"type": "long"},
    "min_ram": {"type": "long"},
    "checksum": _KEYWORD,
    "os_hash_algo": _KEYWORD,
    "os_hash_value": _KEYWORD,
    "protected": {"type": "boolean"},
    "os_hidden": {"type": "boolean"},
    "created_at": {"type": "date"},
    "updated_at": {"type": "date"},
}
_ACCESS = "catalog:access"
#: The stores of a deactivated image too, which only admins may know.
_ALL_STORES = "catalog:stores"
_columns_of = operator.attrgetter(*_COLUMNS)
_decides_access = operator.itemgetter(
    "visibility", "owner", "members", "os_hidden", "status"
)
_EVENTS = re.compile(r"image\.(?!send$)")


class ImageIndex(base.IndexBase):
    """Images, read from Glance's database."""

    document_type_aliases = ("OS::Glance::Image",)
    is_remote = False
    notification_exchanges = (("glance", None), ("openstack", None))

    @classmethod
    def get_document_type(cls) -> str:
        return "image"

    def get_mapping(self) -> dict[str, Any]:
        return {
            "dynamic": False,
            "properties": {
                **_COLUMNS,
                "tags": {**_KEYWORD, "fields": {"text": {"type": "text"}}},
                "is_public": {"type": "boolean"},
                "stores": _KEYWORD,
                _ALL_STORES: _KEYWORD,
                _ACCESS: {**_KEYWORD, "doc_values": False},
            },
        }

    @property
    def facets_excluded(self) -> Collection[str]:
        return ("is_public",)

    @property
    def facets_with_options(self) -> Collection[str]:
        return (
            "container_format",
            "disk_format",
            "protected",
            "status",
            "stores",
            "tags",
            "visibility",
        )

    def get_objects(self) -> Iterable[image_records.ImageRecord]:
        return image_records.scan()

    def estimate_count(self) -> int:
        return image_records.count()

    def get_objects_by_id(
        self, ids: Collection[str]
    ) -> Iterable[image_records.ImageRecord]:
        return image_records.load(ids)

    def get_stored_ids(self, ids: Collection[str]) -> Iterable[str]:
        return image_records.stored_ids(ids)

    def get_changed_ids(self, since: datetime.datetime) -> Iterable[str]:
        return image_records.changed_since(since)

    def get_notification_ids(
        self, event_type: str, payload: Any
    ) -> Iterable[str]:
        if not (_EVENTS.match(event_type) and isinstance(payload, Mapping)):
            return ()
        found = payload.get("image_id") or payload.get("id")
        return [found] if isinstance(found, str) else ()

    def serialize(self, obj: image_records.ImageRecord) -> base.Document:
        source = dict(zip(_COLUMNS, _columns_of(obj), strict=True))
        source["created_at"] = image_render.isotime(obj.created_at)
        source["updated_at"] = image_render.isotime(
            obj.updated_at or obj.created_at
        )
        source["tags"] = obj.tags
        source["stores"] = obj.stores
        source["members"] = obj.members
        source["properties"] = properties = obj.properties.copy()
        for name in protections.HIDDEN:
            properties.pop(name, None)
        if None in properties.values():
            properties.update((k, v or "") for k, v in properties.items())
        return source

    def _get_rbac_field_filters(
        self, request_context: Any
    ) -> list[base.Query]:
        scope = image_scope.Scope(all_projects=False)
        viewer = image_access.Viewer(request_context, scope)
        return [viewer.index_filter(_ACCESS)]

    def get_visible_ids(self, context: Any, ids: Collection[str]) -> set[str]:
        return image_access.Viewer(context).visible_ids(ids)


class _ImageTraits(traits.Traits):
    has_flat_properties = True
    index_format = 2
    derived_mappings = image_builds.MAPPINGS | image_facets.MAPPINGS
    derived_copies = image_facets.KEYS
    derived_marks = (image_builds.FAMILY,)

    def open_view(self, context: Any, scope: image_scope.Scope) -> view.View:
        return _ImageView(self.plugin, context, scope)

    def searchable(
        self, source: base.Document
    ) -> tuple[base.Document, Mapping[str, Any]]:
        stores = source["stores"] if image_render.shows_stores() else None
        declared = source | {
            "is_public": source["visibility"] == "public",
            "stores": None if source["status"] == "deactivated" else stores,
            _ALL_STORES: stores,
            _ACCESS: _access_terms(source),
        }
        return declared, source["properties"]

    def derive(self, sources: Sequence[base.Document]) -> list[dict[str, Any]]:
        found = image_builds.derive(sources)
        for values, source in zip(found, sources, strict=True):
            values |= image_facets.derive(source)
        return found

    def protection_patterns(self) -> list[str]:
        return list(protections.patterns())

    def check_manual_data(self, data: base.Document) -> None:
        image_manual.check_unmerged(data)

    def manual_source(self, data: base.Document) -> base.Document:
        return image_manual.source(data, _COLUMNS)


traits.of.register(ImageIndex, _ImageTraits)


class _ImageView(view.View):
    """Leaves every decision to the Viewer that listing uses too."""

    internal = (_ACCESS, _ALL_STORES)
    unsearchable = ("self", "file", "schema")
    rereads = True

    def __init__(
        self, plugin: base.IndexBase, context: Any, scope: image_scope.Scope
    ) -> None:
        super().__init__(plugin, context, scope)
        self._viewer = image_access.Viewer(context, scope, urls=False)

    def access_filter(self) -> base.Query:
        target = {"project_id": self.context.project_id}
        policy.enforce(self.context, "get_images", target)
        return self._viewer.index_filter(_ACCESS)

    def withheld(
        self, pending: Collection[str], limit: int
    ) -> Collection[str] | None:
        refused = self._viewer.refused_ids(limit)
        if refused is None or not pending:
            return refused
        if self._viewer.policy_may_hide:
            # The rule may allow an image now, but not as it was indexed.
            return refused | set(pending)
        return set(pending) - self._viewer.visible_ids(pending)

    def may_see(self, field: str) -> bool:
        return super().may_see("visibility" if field == "is_public" else field)

    def stored_name(self, field: str) -> str:
        for_admin = field == "stores" and self.context.is_admin
        return _ALL_STORES if for_admin else field

    def may_read(self, name: str) -> bool:
        return self._viewer.may_read(name) and super().may_read(name)

    def readable_rules(self) -> Collection[int] | None:
        reader = self._viewer.protections
        return reader.readable_rules() if reader.patterns else None

    def check(self, hits: Mapping[str, view.Found]) -> view.Checked:
        # One statement reads the images, and the access filter is applied to
        # them here: asking SQL that too would take as long again.
        live = image_records.load(hits)
        shown, stale = {}, set(hits)
        for record in live:
            source = self.plugin.serialize(record)
            if (
                record.id in hits
                and self._viewer.reaches(_access_terms(source))
                and self._viewer.allows(record)
            ):
                shown[record.id] = self._show(record)
                if hits[record.id].digest == stamps.digest(source):
                    stale.remove(record.id)
        if manual := {hit_id for hit_id in hits if hits[hit_id].manual}:
            unbacked = manual - {record.id for record in live}
            stale -= unbacked
            for hit_id in manual:
                source = hits[hit_id].source
                record = _record(source)
                if hit_id in shown or (
                    hit_id in unbacked and self._viewer.allows(record)
                ):
                    shown[hit_id] = self._show(record, source["stores"])
        return view.Checked(shown, stale)

    def _show(
        self, record: image_records.ImageRecord, stores: Sequence[str] = ()
    ) -> view.Shown:
        image = self._viewer.render(record)
        if stores and (
            record.status != "deactivated" or self.context.is_admin
        ):
            image["stores"] = ",".join(stores)
        return view.Shown(self.redact(image), lambda: self._older(record))

    def _older(self, record: image_records.ImageRecord) -> base.Document:
        """Return the keys that images had when search was specified."""
        custom = [
            (name, value or "")
            for name, value in sorted(record.properties.items())
            if self.may_read(name)
        ]
        keys = {
            "is_public": record.visibility == "public",
            "property": [f"{name}_{value}" for name, value in custom],
            "properties": [{"name": n, "value": v} for n, v in custom],
        }
        return self.redact(keys)


def _access_terms(source: base.Document) -> list[str]:
    return image_access.access_terms(*_decides_access(source))


def _record(source: base.Document) -> image_records.ImageRecord:
    columns = {name: source[name] for name in _COLUMNS}
    for name in ("created_at", "updated_at"):
        columns[name] = datetime.datetime.fromisoformat(source[name][:-1])
    return image_records.ImageRecord(
        **columns, properties=source["properties"], tags=source["tags"]
    )
