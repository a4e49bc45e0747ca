"""What every search must know first, in one statement."""

import dataclasses

import sqlalchemy as sa

from glance_catalog import conf
from glance_catalog.db import indexes
from glance_catalog.db import session
from glance_catalog.db import tables

_INDEXES, _JOURNAL = tables.INDEXES.c, tables.JOURNAL.c
_SELECT = sa.select(
    _INDEXES.doc_type,
    _INDEXES.name,
    _INDEXES.prefix,
    sa.exists().where(_JOURNAL.doc_type == _INDEXES.doc_type),
).where(_INDEXES.is_live)

#: By type. An index's layout never changes, so its record can be kept.
_known: dict[str, indexes.IndexRecord] = {}


@dataclasses.dataclass(frozen=True)
class Overview:
    live: dict[str, indexes.IndexRecord]
    #: The types that have entries in the journal.
    behind: frozenset[str]


def read() -> Overview:
    global _known
    with session.reader() as connection:
        rows = connection.execute(_SELECT).all()
    prefix = conf.CONF.catalog.index_prefix
    rows = [row for row in rows if row.prefix == prefix]
    live = _known
    if {row.name for row in rows} != {each.name for each in live.values()}:
        live = _known = indexes.live()
    caught_up = {doc_type for doc_type, _, _, behind in rows if not behind}
    return Overview(live, frozenset(live.keys() - caught_up))
