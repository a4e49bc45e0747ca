"""The list of indexes: for each type one live, and perhaps one being built.

Search and the indexers go by this list, not by an alias, so that an index and
the protection rules that it was built with always change together.
"""

import dataclasses
import functools
import json
import time
from typing import Any

from glance_catalog import conf
from glance_catalog.db import session
from glance_catalog.db import tables

_TABLE = tables.INDEXES
_C = _TABLE.c
_SELECT = _TABLE.select().order_by(_C.created_at)


@dataclasses.dataclass(frozen=True)
class IndexRecord:
    name: str
    prefix: str
    doc_type: str
    is_live: bool
    # Shared between callers: do not change it.
    layout: dict[str, Any] = dataclasses.field(compare=False)
    gc_deletes: int = dataclasses.field(compare=False)
    created_at: float = dataclasses.field(compare=False)
    swept_at: float = dataclasses.field(compare=False)
    compared_at: float = dataclasses.field(compare=False)
    # It held tickets that the database had not given out.
    was_ahead: bool = dataclasses.field(compare=False)


_parse = functools.lru_cache(maxsize=64)(json.loads)


def registered(*, any_prefix: bool = False) -> list[IndexRecord]:
    """Return the indexes under today's prefix, oldest first."""
    with session.reader() as connection:
        rows = connection.execute(_SELECT).mappings().all()
    return [
        IndexRecord(**{**row, "layout": _parse(row["layout"])})
        for row in rows
        if any_prefix or row["prefix"] == conf.CONF.catalog.index_prefix
    ]


def live() -> dict[str, IndexRecord]:
    return {found.doc_type: found for found in registered() if found.is_live}


@session.retry
def register(name: str, doc_type: str, layout: dict[str, Any]) -> IndexRecord:
    """Add an index that is being built. Indexers write to it from now on."""
    now = time.time()
    record = IndexRecord(
        name=name,
        prefix=conf.CONF.catalog.index_prefix,
        doc_type=doc_type,
        is_live=False,
        layout=layout,
        gc_deletes=conf.CONF.catalog.gc_deletes,
        created_at=now,
        swept_at=now,
        compared_at=now,
        was_ahead=False,
    )
    row = {**dataclasses.asdict(record), "layout": json.dumps(layout)}
    with session.writer() as connection:
        connection.execute(_TABLE.insert(), row)
    return record


@session.retry
def promote(record: IndexRecord) -> bool:
    """Make it the type's only index; False if it was given up meanwhile."""
    with session.writer() as connection:
        if not connection.execute(
            _TABLE.update().where(_C.name == record.name).values(is_live=True)
        ).rowcount:
            return False
        connection.execute(
            _TABLE.delete().where(
                _C.doc_type == record.doc_type, _C.name != record.name
            )
        )
    return True


@session.retry
def abandon(name: str) -> None:
    """Forget an index, unless it has gone live."""
    with session.writer() as connection:
        connection.execute(_TABLE.delete().where(_C.name == name, ~_C.is_live))


@session.retry
def update(name: str, **values: float | bool) -> None:
    with session.writer() as connection:
        connection.execute(_TABLE.update().where(_C.name == name), values)
