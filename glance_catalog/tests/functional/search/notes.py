"""A resource type that has one of everything: notes on images, in a file."""

import json
import os
import pathlib

from glance_catalog.resources import base

VARIABLE = "GLANCE_CATALOG_TEST_NOTES"
_EXACT = {"type": "string", "index": "not_analyzed"}


class NoteIndex(base.IndexBase):
    is_remote = False
    facets_excluded = "image_id"

    def facets_with_options(self):
        return ("size", "chapters.title.raw", "host:name", "loose")

    @classmethod
    def get_document_type(cls):
        return "note"

    @classmethod
    def parent_plugin_type(cls):
        return "OS::Glance::Image"

    def get_parent_id_field(self):
        return "image_id"

    @property
    def admin_only_fields(self):
        return ["host:*", "author.mail", *super().admin_only_fields]

    def get_mapping(self):
        named = {"type": "string", "fields": {"raw": _EXACT}}
        return {
            "dynamic": True,
            "properties": {
                "id": _EXACT,
                "image_id": _EXACT,
                "project": {"type": "string"},
                "name": named,
                # A number in images.
                "size": _EXACT,
                "min_ram": {"type": "float"},
                "created_at": {"type": "date"},
                "loose": {**_EXACT, "doc_values": False},
                "host:name": named,
                # Enough fields for them to be pooled.
                **{f"spare_{number}": _EXACT for number in range(8)},
                "author": {"properties": {"name": named, "mail": named}},
                "chapters": {
                    "type": "nested",
                    "properties": {"title": named, "pages": {"type": "long"}},
                },
            },
        }

    def get_objects(self):
        path = pathlib.Path(os.environ[VARIABLE])
        return json.loads(path.read_text()) if path.exists() else []

    def serialize(self, obj):
        return obj

    def _get_rbac_field_filters(self, request_context):
        return [{"term": {"project": request_context.owner}}]
