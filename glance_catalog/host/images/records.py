"""Read images in bulk from Glance's database, without access checks."""

import collections
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
import dataclasses
import datetime
import functools
from typing import Any, NamedTuple, TypeVar

import orjson
import sqlalchemy as sa

from glance_catalog import jsontext
from glance_catalog.host import database
from glance_catalog.host.images import tables

BATCH = 1000

T = TypeVar("T")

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
        return [
            str(store)
            for location in self.locations
            if (store := location.metadata.get("store"))
        ]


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


def _location(url: str, metadata: str | None) -> Location:
    """One bad row must not fail a page or a rebuild, so it has no store."""
    try:
        parsed = jsontext.decode(metadata or "")
    except ValueError:
        parsed = None
    return Location(url, parsed if isinstance(parsed, dict) else {})


def with_parents(
    rows: Iterable[sa.Row[Any]], images: Mapping[str, T]
) -> Iterator[tuple[T, sa.Row[Any]]]:
    """Pair child rows, whose first column is image_id, with their images."""
    folded = {key.lower(): image for key, image in images.items()}
    for row in rows:
        # A child row may spell its image's id in another case.
        if image := images.get(row[0]) or folded.get(row[0].lower().rstrip()):
            yield image, row


def _read_rows(
    conn: sa.Connection, ids: Sequence[str], members: bool
) -> list[ImageRecord]:
    """Read with one query for each table. Works on any database."""
    rows = conn.execute(_ROWS, {"ids": ids}).all()
    found = {row[0]: ImageRecord(*row) for row in rows}

    def children(query: sa.Select[Any]) -> Iterator[tuple[ImageRecord, Any]]:
        rows = conn.execute(query, {"ids": list(found)}).all()
        return with_parents(rows, found)

    for record, row in children(_PROPERTIES):
        record.properties[row[1]] = row[2]
    for record, row in children(_TAGS):
        record.tags.append(row[1])
    for record, row in children(_MEMBERS) if members else ():
        record.members[row[1]] = row[2]
    for record, row in children(_LOCATIONS):
        record.locations.append(_location(row[1], row[2]))
    for record in found.values():
        record.tags = sorted(set(record.tags))
    return list(found.values())


def _packed_children(
    table: sa.Table, item: str, also: str = "", brackets: str = "[]"
) -> str:
    """SQL for the JSON text "[count, [item, ...]]" of an image's rows."""
    return (
        f"(SELECT CONCAT_WS('', '[', COUNT(*), ',{brackets[0]}',"
        f" GROUP_CONCAT({item}), '{brackets[1]}]')"
        f" FROM {table.name} child WHERE child.image_id = images.id"
        f" AND child.deleted IS NOT TRUE {also})"
    )


@functools.cache
def _packed_query(members: bool, which: str) -> str:
    """SQL for the live images that a condition, and what follows it, picks."""
    parts = [
        f"JSON_ARRAY({', '.join(COLUMNS)})",
        _packed_children(
            tables.PROPERTIES,
            "JSON_QUOTE(name), ':',"
            " IF(value IS NULL, 'null', JSON_QUOTE(value))",
            brackets="{}",
        ),
        _packed_children(tables.TAGS, "JSON_QUOTE(value)"),
        _packed_children(
            tables.LOCATIONS,
            "JSON_ARRAY(id, value, meta_data)",
            "AND child.status = 'active'",
        ),
        _packed_children(tables.MEMBERS, "JSON_ARRAY(member, status)")
        if members
        else "'[0,[]]'",
    ]
    return (
        f"SELECT id, CONCAT('[', CONCAT_WS(',', {', '.join(parts)}), ']')"
        f" FROM images WHERE deleted IS NOT TRUE AND {which}"
    )


def _unpack(text: str | None) -> ImageRecord:
    """Raises ValueError if the server has cut the text short."""
    columns, *children = orjson.loads(text or "")
    for count, rows in children:
        if count != len(rows):
            raise ValueError("rows are missing")
    (_, properties), (_, tags), (_, locations), (_, members) = children
    *values, protected, os_hidden, created_at, updated_at = columns
    values += (
        bool(protected),
        bool(os_hidden),
        datetime.datetime.fromisoformat(created_at),
        updated_at and datetime.datetime.fromisoformat(updated_at),
        properties,
        sorted(set(tags)),
        [_location(url, metadata) for _, url, metadata in sorted(locations)],
        dict(members),
    )
    return ImageRecord(*values)


def _unpack_all(
    conn: sa.Connection, rows: Iterable[Sequence[Any]], members: bool
) -> list[ImageRecord]:
    records, too_long = [], []
    for image_id, text in rows:
        try:
            records.append(_unpack(text))
        except ValueError:
            # Over group_concat_max_len or max_allowed_packet.
            too_long.append(image_id)
    return records + (_read_rows(conn, too_long, members) if too_long else [])


def _can_pack(dialect: sa.Dialect) -> bool:
    is_mariadb = tables.is_mariadb(dialect)
    return is_mariadb and dialect.driver in ("pymysql", "mysqldb")


def _read_packed(
    conn: sa.Connection, ids: Sequence[str], members: bool
) -> list[ImageRecord]:
    """Read each image as one JSON text, on MariaDB.

    The driver parses rows in Python, so this takes half the time.
    """
    query = _packed_query(members, "id IN %(ids)s")
    rows = conn.exec_driver_sql(query, {"ids": tuple(ids)}).all()
    return _unpack_all(conn, rows, members)


def fetch(
    conn: sa.Connection, ids: Iterable[str], members: bool = True
) -> list[ImageRecord]:
    """Read the live images among these, in no particular order."""
    read = _read_packed if _can_pack(conn.dialect) else _read_rows
    return [
        record
        for batch in batches(ids, conn.dialect)
        for record in read(conn, batch, members)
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


def _ids_after(conn: sa.Connection, after: str) -> list[str]:
    query = (
        sa.select(_IMAGES.c.id)
        .where(_IMAGES.c.id > after, tables.live(_IMAGES))
        .order_by(_IMAGES.c.id)
        .limit(BATCH)
    )
    return list(conn.scalars(query))


def _records_after(
    conn: sa.Connection, after: str
) -> tuple[list[str], list[ImageRecord]]:
    if not _can_pack(conn.dialect):
        ids = _ids_after(conn, after)
        return ids, fetch(conn, ids)
    query = _packed_query(True, f"id > %(after)s ORDER BY id LIMIT {BATCH}")
    rows = conn.exec_driver_sql(query, {"after": after}).all()
    return [row[0] for row in rows], _unpack_all(conn, rows, True)


def _in_batches(
    read: Callable[[sa.Connection, str], tuple[list[str], list[T]]],
) -> Iterator[T]:
    """Read every live image, each batch in a new transaction.

    ``read`` returns the batch of ids that follows an id, and what it found.
    """
    after = ""
    while True:
        with database.read() as conn:
            ids, found = read(conn, after)
        yield from found
        if len(ids) < BATCH:
            return
        after = ids[-1]


def scan() -> Iterator[ImageRecord]:
    """Yield every live image; each batch is read in a new transaction."""
    return _in_batches(_records_after)


def scan_locations() -> Iterator[tuple[int, list[Location]]]:
    """Yield the size and the locations of every live image."""
    sizes = sa.select(_IMAGES.c.id, _IMAGES.c.size).where(
        _IMAGES.c.id.in_(_IDS)
    )

    def read(
        conn: sa.Connection, after: str
    ) -> tuple[list[str], list[tuple[int, list[Location]]]]:
        ids = _ids_after(conn, after)
        places = collections.defaultdict(list)
        for row in conn.execute(_LOCATIONS, {"ids": ids}).all():
            at = _location(row.value, row.meta_data)
            places[row.image_id.lower()].append(at)
        return ids, [
            (row.size or 0, places[row.id.lower()])
            for row in conn.execute(sizes, {"ids": ids})
        ]

    return _in_batches(read)


def changed_since(moment: datetime.datetime) -> set[str]:
    """Return the ids of images touched at or after a time, deleted or not.

    Changes to members and tags count too. Properties and locations are too
    many to read each time, and Glance seldom changes them on their own.
    """
    if moment.tzinfo:
        moment = moment.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    moment = moment.replace(microsecond=0)

    times = ("created_at", "updated_at", "deleted_at")
    ids: set[str] = set()
    parents: set[str] = set()
    with database.read() as conn:
        # One index each. Deleting an image sets updated_at too.
        for name in times[:2]:
            query = sa.select(_IMAGES.c.id).where(_IMAGES.c[name] >= moment)
            ids.update(conn.scalars(query))
        for table in (tables.MEMBERS, tables.TAGS):
            touched = sa.or_(*(table.c[name] >= moment for name in times))
            query = sa.select(table.c.image_id).where(touched)
            parents.update(conn.scalars(query))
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
