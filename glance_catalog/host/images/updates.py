"""Narrow changes to an image's record.

Glance saves a whole snapshot of an image, which undoes whatever was changed
since it was read. Here a change is decided under the row's lock and touches
only what it names.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
import contextlib
import dataclasses
import json
from typing import Any, TypeVar

from glance.common import crypt
from glance.db.sqlalchemy import api as db_api
from glance.db.sqlalchemy import models
from oslo_config import cfg
from oslo_db import api as oslo_db_api
from oslo_utils import timeutils
import sqlalchemy as sa

from glance_catalog.host import database
from glance_catalog.host.images import records
from glance_catalog.host.images import tables

USES = (
    "glance.common.crypt:urlsafe_decrypt",
    "glance.common.crypt:urlsafe_encrypt",
    "glance.db.sqlalchemy.api:get_engine",
    "glance.db.sqlalchemy.models:Image",
    "glance.db.sqlalchemy.models:ImageLocation.meta_data",
    "glance.db.sqlalchemy.models:ImageProperty.value",
)

LOCK = "os_glance_import_task"
STAGE_HOST = "os_glance_stage_host"
IMPORTING_TO = "os_glance_importing_to_stores"
FAILED_IN = "os_glance_failed_import"

_IMAGES = models.Image.__table__
_PROPERTIES = models.ImageProperty.__table__
_LOCATIONS = models.ImageLocation.__table__

# An import runs these many times, so they are built only once.
_ID: sa.BindParameter[str] = sa.bindparam("of")
_IDS: sa.BindParameter[Any] = sa.bindparam("ids", expanding=True)
_READ_IMAGES = _IMAGES.select().where(_IMAGES.c.id.in_(_IDS))
_READ_PROPERTIES = sa.select(
    *_PROPERTIES.c["image_id", "name", "value"]
).where(_PROPERTIES.c.image_id.in_(_IDS), tables.live(_PROPERTIES))
# Glance's own type for the metadata would turn off the statement cache.
_READ_LOCATIONS = (
    sa.select(
        *tables.LOCATIONS.c["image_id", "id", "value", "meta_data", "status"]
    )
    .where(tables.LOCATIONS.c.image_id.in_(_IDS))
    .order_by(tables.LOCATIONS.c.id)
)
_UPDATE_IMAGE = _IMAGES.update().where(_IMAGES.c.id == _ID)
_UPDATE_PROPERTY = _PROPERTIES.update().where(
    _PROPERTIES.c.image_id == _ID, _PROPERTIES.c.name == sa.bindparam("named")
)

F = TypeVar("F", bound=Callable[..., Any])


def retry(transaction: F) -> F:
    """Repeat it after a deadlock, as Glance does, and while SQLite is busy."""
    return oslo_db_api.wrap_db_retry(
        max_retries=20,
        retry_interval=0.1,  # type: ignore[arg-type]
        inc_retry_interval=False,
        retry_on_deadlock=True,
        exception_checker=lambda error: "database is locked" in str(error),
    )(transaction)  # type: ignore[return-value]


@dataclasses.dataclass(frozen=True)
class Location:
    url: str
    metadata: Mapping[str, Any]
    # Or "pending_delete": the data is the scrubber's to remove.
    status: str = "active"
    id: int | None = None


@dataclasses.dataclass(frozen=True)
class Snapshot:
    columns: Mapping[str, Any]
    properties: dict[str, str]
    locations: list[Location]
    # The rows of locations that were removed.
    former_locations: list[Location] = dataclasses.field(default_factory=list)

    @property
    def status(self) -> str:
        return self.columns.get("status", "deleted")

    @property
    def deleted(self) -> bool:
        gone = ("deleted", "pending_delete")
        return self.status in gone or bool(self.columns["deleted"])

    @property
    def lock(self) -> str | None:
        return self.properties.get(LOCK)


@dataclasses.dataclass(frozen=True)
class Change:
    columns: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    # None removes a property.
    properties: Mapping[str, str | None] = dataclasses.field(
        default_factory=dict
    )
    # Each overwrites the row of its id, or without one gets a new row.
    placed: Sequence[Location] = ()
    dropped: Sequence[Location] = ()

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def beyond(self, image: Snapshot) -> "Change":
        """Leave out the values that the image has already."""
        return dataclasses.replace(
            self,
            columns=differing(self.columns, image.columns),
            properties=differing(self.properties, image.properties),
        )


def differing(
    new: Mapping[str, Any], old: Mapping[str, Any]
) -> dict[str, Any]:
    return {key: value for key, value in new.items() if old.get(key) != value}


def seal(url: str) -> str:
    """Encrypt a location, which may hold credentials, if Glance does."""
    key = cfg.CONF.metadata_encryption_key
    return crypt.urlsafe_encrypt(key, url) if key else url


def unseal(url: str) -> str:
    key = cfg.CONF.metadata_encryption_key
    return crypt.urlsafe_decrypt(key, url) if key else url


def _snapshots(
    connection: sa.Connection, ids: Collection[str]
) -> dict[str, Snapshot]:
    """Return the images that exist, by their ids as they are stored."""
    of = {"ids": list(ids)}
    images = connection.execute(_READ_IMAGES, of).mappings()
    found = {row["id"]: Snapshot(dict(row), {}, [], []) for row in images}

    def children(query: sa.Select[Any]) -> Iterator[tuple[Snapshot, Any]]:
        return records.with_parents(connection.execute(query, of).all(), found)

    for image, row in children(_READ_PROPERTIES):
        image.properties[row.name] = row.value
    for image, row in children(_READ_LOCATIONS):
        if row.status != "deleted":
            image.locations.append(_location(row))
            continue
        # It may be sealed with a key that is no longer in use.
        with contextlib.suppress(ValueError, TypeError):
            image.former_locations.append(_location(row))
    return found


def _snapshot(connection: sa.Connection, image_id: str) -> Snapshot:
    found = _snapshots(connection, [image_id]).values()
    return next(iter(found), Snapshot({}, {}, []))


def _location(row: sa.Row[Any]) -> Location:
    metadata = json.loads(row.meta_data or "null") or {}
    return Location(unseal(row.value), metadata, row.status, row.id)


@retry
def read(image_id: str) -> Snapshot:
    """Read any image; one that never was or is purged counts as deleted."""
    with database.read() as connection:
        return _snapshot(connection, image_id)


@retry
def read_many(ids: Collection[str]) -> dict[str, Snapshot]:
    """Read those of the images that have a row, deleted ones too."""
    with database.read() as connection:
        return _snapshots(connection, ids)


@retry
def amend(
    image_id: str,
    decide: Callable[[Snapshot], Change],
    seen: Snapshot | None = None,
) -> Change:
    """Apply what ``decide`` makes of the image, and return what differed.

    ``seen`` is the image as it was just read. It only serves to tell that
    nothing needs to change.
    """
    image = seen or read(image_id)
    if not decide(image).beyond(image):
        return Change()
    with db_api.get_engine().begin() as connection:
        # A write, not SELECT FOR UPDATE, which neither SQLite nor Galera heed.
        touch = {"of": image_id, "updated_at": timeutils.utcnow()}
        connection.execute(_UPDATE_IMAGE, touch)
        image = _snapshot(connection, image_id)
        change = decide(image).beyond(image)
        if change.columns:
            connection.execute(_UPDATE_IMAGE, {**touch, **change.columns})
        for name, value in change.properties.items():
            _set_property(connection, image_id, name, value)
        _set_locations(connection, image_id, change)
    return change


def _set_property(
    connection: sa.Connection, image_id: str, name: str, value: str | None
) -> None:
    row = {"of": image_id, "named": name}
    if value is None:
        gone = {"deleted": True, "deleted_at": timeutils.utcnow()}
        connection.execute(_UPDATE_PROPERTY, {**row, **gone})
        return
    live = {"name": name, "value": value, "deleted": False, "deleted_at": None}
    if not connection.execute(_UPDATE_PROPERTY, {**row, **live}).rowcount:
        connection.execute(
            _PROPERTIES.insert(), {"image_id": image_id, **live}
        )


def _set_locations(
    connection: sa.Connection, image_id: str, change: Change
) -> None:
    for location in change.dropped:
        connection.execute(
            _LOCATIONS.update()
            .where(_LOCATIONS.c.id == location.id)
            .values(
                status="deleted", deleted=True, deleted_at=timeutils.utcnow()
            )
        )
    for location in change.placed:
        row = _LOCATIONS.update().where(_LOCATIONS.c.id == location.id)
        connection.execute(
            (_LOCATIONS.insert() if location.id is None else row).values(
                image_id=image_id,
                value=seal(location.url),
                meta_data=dict(location.metadata),
                status="active",
                deleted=False,
                deleted_at=None,
            )
        )
