"""Read Glance's metadata definitions, and which of them a caller sees."""

import collections
from collections.abc import Collection, Iterator, Sequence
import dataclasses
import re
from typing import Any

from glance.db.sqlalchemy import models_metadef as models
import sqlalchemy as sa

from glance_catalog.host import database
from glance_catalog.host import metadef_policy

USES = (
    "glance.db.sqlalchemy.models_metadef:MetadefNamespace.namespace",
    "glance.db.sqlalchemy.models_metadef:MetadefNamespace.visibility",
    "glance.db.sqlalchemy.models_metadef:MetadefNamespace.owner",
    "glance.db.sqlalchemy.models_metadef:MetadefNamespaceResourceType.prefix",
    "glance.db.sqlalchemy.models_metadef:MetadefObject.json_schema",
    "glance.db.sqlalchemy.models_metadef:MetadefProperty.json_schema",
    "glance.db.sqlalchemy.models_metadef:MetadefResourceType.name",
    "glance.db.sqlalchemy.models_metadef:MetadefTag.name",
)

_NAMESPACES = models.MetadefNamespace.__table__
_LINKS = models.MetadefNamespaceResourceType.__table__
_RESOURCE_TYPES = models.MetadefResourceType.__table__
_OWNERS = sa.select(_NAMESPACES.c["namespace", "owner", "visibility"])
_CONTENTS = [
    query.where(
        query.selected_columns.namespace_id.in_(
            sa.bindparam("ids", expanding=True)
        )
    )
    for query in (
        sa.select(models.MetadefProperty.__table__),
        sa.select(models.MetadefObject.__table__),
        sa.select(models.MetadefTag.__table__),
        sa.select(_LINKS, _RESOURCE_TYPES.c.name).join(_RESOURCE_TYPES),
    )
]
_BATCH = 200

# Glance stores no name with other characters, and to compare one is an error.
_STORABLE = re.compile(r"[\x00-\ud7ff\ue000-\uffff]{1,255}")

Row = sa.RowMapping


@dataclasses.dataclass(frozen=True)
class Namespace:
    """The rows of a namespace and of its contents, each sorted by name."""

    row: Row
    properties: Sequence[Row]
    objects: Sequence[Row]
    tags: Sequence[Row]
    resource_types: Sequence[Row]

    @property
    def id(self) -> str:
        return self.row["namespace"]


def scan() -> Iterator[Namespace]:
    """Yield every namespace, reading each batch in a new transaction."""
    query = sa.select(_NAMESPACES).order_by(_NAMESPACES.c.id).limit(_BATCH)
    batch = _read(query)
    while batch:
        yield from batch
        batch = _read(query.where(_NAMESPACES.c.id > batch[-1].row["id"]))


def load(names: Collection[str]) -> list[Namespace]:
    """Return the namespaces that have exactly these names."""
    wanted = set(names)
    return [
        namespace
        for named in _named(wanted)
        for namespace in _read(sa.select(_NAMESPACES).where(named))
        # MariaDB ignores case, but a new case is a new document.
        if namespace.id in wanted
    ]


def stored_names(names: Collection[str]) -> list[str]:
    """Return the namespaces that Glance would find by these names."""
    query = sa.select(_NAMESPACES.c.namespace)
    with database.read() as conn:
        return [
            name
            for named in _named(names)
            for name in conn.scalars(query.where(named))
        ]


def verdicts(context: Any) -> dict[str, bool]:
    """Tell whether policy shows each namespace that the caller can reach.

    An admin reaches all of them; others, their own and the public ones.
    """
    with database.read() as conn:
        rows = conn.execute(_OWNERS).all()
    may_show = metadef_policy.of(context).may_show
    return {
        name: may_show(owner, visibility)
        for name, owner, visibility in rows
        if context.is_admin
        or visibility == "public"
        or (context.project_id and owner == context.project_id)
    }


def _named(names: Collection[str]) -> Iterator[sa.ColumnElement[bool]]:
    storable = sorted(filter(_STORABLE.fullmatch, names))
    for start in range(0, len(storable), _BATCH):
        yield _NAMESPACES.c.namespace.in_(storable[start : start + _BATCH])


def _read(query: sa.Select[Any]) -> list[Namespace]:
    with database.read() as conn:
        rows = conn.execute(query).mappings().all()
        if not rows:
            return []
        ids = [row["id"] for row in rows]
        parts = [_by_namespace(conn, part, ids) for part in _CONTENTS]
    return [
        Namespace(row, *(part[row["id"]] for part in parts)) for row in rows
    ]


def _by_namespace(
    conn: sa.Connection, query: sa.Select[Any], ids: list[int]
) -> dict[int, list[Row]]:
    rows = conn.execute(query, {"ids": ids}).mappings()
    grouped = collections.defaultdict(list)
    for row in sorted(rows, key=lambda row: row["name"]):
        grouped[row["namespace_id"]].append(row)
    return grouped
