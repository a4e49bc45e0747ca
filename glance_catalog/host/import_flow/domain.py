"""Glance's own objects for images, which its policy and notifier take.

Glance's repository needs several times as long to read one as the plugin's
queries do, and an import and its progress need many.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import glance.db

from glance_catalog.host.images import records

USES = (
    "glance.db:ImageRepo._format_image_from_db",
    "glance.db:ImageRepo.get",
    "glance.db:get_api",
)


def _repository(context: Any) -> Any:
    """Return Glance's plain image repository, which has no side effects."""
    return glance.db.ImageRepo(context, glance.db.get_api())


def build(
    context: Any,
    columns: Mapping[str, Any],
    properties: Mapping[str, str | None],
    tags: Iterable[str],
    locations: Iterable[records.Location] = (),
) -> Any:
    row = {
        **columns,
        "properties": [
            {"name": name, "value": value, "deleted": False}
            for name, value in properties.items()
        ],
        "locations": [
            {**location._asdict(), "status": "active"}
            for location in locations
        ],
    }
    return _repository(context)._format_image_from_db(row, tags)


def columns_of(record: records.ImageRecord) -> dict[str, Any]:
    return {name: getattr(record, name) for name in records.COLUMNS}


def get(context: Any, image_id: str) -> Any:
    """Return the image, or raise NotFound if the caller may not know of it."""
    for found in records.load([image_id]):
        is_owner = found.owner is not None and found.owner == context.owner
        # Any other spelling, and any other caller, is for Glance to judge.
        if found.id == image_id and (is_owner or context.is_admin):
            return build(
                context,
                columns_of(found),
                found.properties,
                found.tags,
                found.locations,
            )
    return _repository(context).get(image_id)
