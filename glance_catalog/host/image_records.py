"""Read images in bulk from Glance's database, without access checks."""

from collections.abc import Iterable, Iterator, Sequence
import dataclasses
import datetime
import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from glance_catalog.host import database
from glance_catalog.host import image_tables as tables

BATCH = 1000

_IMAGES = tables.IMAGES
_IDS: sa.BindParameter[Any] = sa.bindparam("ids", expanding=True)


class Location(NamedTuple):
    """An active location. The URL is as stored, so it may be encrypted."""

    url: str
    metadata: dict[str, Any]


@dataclasses.dataclass(slots=True)
class ImageRecord:
    """An image that is not deleted. Times are naive UTC."""

    id: str
    name: str | None
    status: str
    visibility: str
    owner: str | None
    disk_format: str | None
    container_format: str | None
    size: int | None
    virtual_size: int | None
    min_disk: int
    min_ram: int
    checksum: str | None
    os_hash_algo: str | None
    os_hash_value: str | None
    protected: bool
    os_hidden: bool
    created_at: datetime.datetime
    updated_at: datetime.datetime | None
    #: All of them, hidden and protected ones too.
    properties: dict[str, str | None] = dataclasses.field(default_factory=dict)
    #: Sorted, each once.
    tags: list[str] = dataclasses.field(default_factory=list)
    #: Oldest first.
    locations: list[Location] = dataclasses.field(default_factory=list)
    #: The status of each member project.
    members: dict[str, str] = dataclasses.field(default_factory=dict)

    @property
    def stores(self) -> list[str]:
        """The stores that hold the data, oldest location first."""
        named = (place.metadata.get("store") for place in self.locations)
        return [str(store) for store in named if store]


COLUMNS = tuple(
    field.name
    for field in dataclasses.fields(ImageRecord)
    if field.name in _IMAGES.c
)


def _children(table: sa.Table, *names: str) -> sa.Select[Any]:
    columns = [table.c[name] for name in ("image_id", *names)]
    return sa.select(*columns).where(
        table.c.image_id.in_(_IDS), tables.live(table)
    )


_ROWS = sa.select(*(_IMAGES.c[name] for name in COLUMNS)).where(
    _IMAGES.c.id.in_(_IDS), tables.live(_IMAGES)
)
_PROPERTIES = _children(tables.PROPERTIES, "name", "value")
_TAGS = _children(tables.TAGS, "value")
_MEMBERS = _children(tables.MEMBERS, "member", "status")
_LOCATIONS = (
    _children(tables.LOCATIONS, "value", "meta_data")
    .where(tables.LOCATIONS.c.status == "active")
    .order_by(tables.LOCATIONS.c.id)
)


def batches(ids: Iterable[str], dialect: sa.Dialect) -> Iterator[list[str]]:
    """Split ids for IN lists, without repeats and impossible ones."""
    usable = [i for i in dict.fromkeys(ids) if tables.storable(i, dialect)]
    for start in range(0, len(usable), BATCH):
        yield usable[start : start + BATCH]


def _read(
    conn: sa.Connection, ids: Sequence[str], members: bool
) -> list[ImageRecord]:
    rows = conn.execute(_ROWS, {"ids": ids}).all()
    found = {row[0]: ImageRecord(*row) for row in rows}

    def children(query: sa.Select[Any]) -> Iterator[tuple[ImageRecord, Any]]:
        for row in conn.execute(query, {"ids": list(found)}).all():
            # A child row may spell its image's id in another case.
            yield found.get(row[0]) or folded[row[0].lower().rstrip()], row

    folded = {key.lower(): record for key, record in found.items()}
    for record, row in children(_PROPERTIES):
        record.properties[row[1]] = row[2]
    for record, row in children(_TAGS):
        record.tags.append(row[1])
    for record, row in children(_MEMBERS) if members else ():
        record.members[row[1]] = row[2]
    for record, row in children(_LOCATIONS):
        metadata = json.loads(row[2] or "{}") or {}
        record.locations.append(Location(row[1], metadata))
    for record in found.values():
        record.tags = sorted(set(record.tags))
    return list(found.values())


def fetch(
    conn: sa.Connection, ids: Iterable[str], members: bool = True
) -> list[ImageRecord]:
    """Read the live images among these, in no particular order."""
    return [
        record
        for batch in batches(ids, conn.dialect)
        for record in _read(conn, batch, members)
    ]


def load(ids: Iterable[str]) -> list[ImageRecord]:
    """Like fetch(), in a new transaction."""
    with database.read() as conn:
        return fetch(conn, ids)


def count() -> int:
    """Return the number of live images."""
    query = sa.select(sa.func.count()).where(tables.live(_IMAGES))
    with database.read() as conn:
        return conn.execute(query).scalar_one()


def scan() -> Iterator[ImageRecord]:
    """Yield every live image; each batch is read in a new transaction."""
    query = (
        sa.select(_IMAGES.c.id)
        .where(_IMAGES.c.id > sa.bindparam("after"), tables.live(_IMAGES))
        .order_by(_IMAGES.c.id)
        .limit(BATCH)
    )
    after = ""
    while True:
        with database.read() as conn:
            ids = conn.scalars(query, {"after": after}).all()
            records = fetch(conn, ids)
        yield from records
        if len(ids) < BATCH:
            return
        after = ids[-1]


def changed_since(moment: datetime.datetime) -> set[str]:
    """Return the ids of images touched at or after a time, deleted or not.

    Changes to members, tags, properties and locations count too.
    """
    if moment.tzinfo:
        moment = moment.astimezone(datetime.UTC).replace(tzinfo=None)
    moment = moment.replace(microsecond=0)

    def touched(table: sa.Table) -> tables.Condition:
        names = ("created_at", "updated_at", "deleted_at")
        return sa.or_(*(table.c[name] >= moment for name in names))

    children = tables.MEMBERS, tables.TAGS, tables.PROPERTIES, tables.LOCATIONS
    with database.read() as conn:
        ids = set(
            conn.scalars(sa.select(_IMAGES.c.id).where(touched(_IMAGES)))
        )
        parents: set[str] = set()
        for table in children:
            query = sa.select(table.c.image_id).where(touched(table))
            parents.update(conn.scalars(query.distinct()))
        return ids | _stored(conn, parents - ids)


def _stored(conn: sa.Connection, ids: Iterable[str]) -> set[str]:
    query = sa.select(_IMAGES.c.id).where(_IMAGES.c.id.in_(_IDS))
    return {
        stored
        for batch in batches(ids, conn.dialect)
        for stored in conn.scalars(query, {"ids": batch})
    }


def stored_ids(ids: Iterable[str]) -> set[str]:
    """Return the ids that exist, deleted or not, as they are stored."""
    with database.read() as conn:
        return _stored(conn, ids)
