"""The order of a listing, and the place in it where a page starts."""

from collections.abc import Mapping, Sequence
import dataclasses
from typing import Any

import sqlalchemy as sa

from glance_catalog.host.images import tables

KEYS = (
    "name",
    "status",
    "container_format",
    "disk_format",
    "size",
    "id",
    "created_at",
    "updated_at",
)
_NEVER_NULL = ("id", "status", "created_at")

#: The sort values of one image, by key.
Position = Mapping[Any, Any]


@dataclasses.dataclass(frozen=True)
class Order:
    #: (key, descending) pairs. The last key is "id", so there are no ties.
    terms: tuple[tuple[str, bool], ...]

    @property
    def keys(self) -> list[str]:
        return [key for key, _ in self.terms]

    def clauses(
        self, source: sa.FromClause, by_index: bool = True
    ) -> list[sa.ColumnElement[Any]]:
        """Return ORDER BY; if not by_index, one that no index can serve."""
        clauses: list[sa.ColumnElement[Any]] = []
        for key, descending in self.terms:
            value: sa.ColumnElement[Any] = source.c[key]
            if not (by_index or clauses):
                value = sa.func.coalesce(value, sa.null())
            clauses.append(value.desc() if descending else value.asc())
        return clauses

    def after(
        self, position: Position, dialect: sa.Dialect
    ) -> tables.Condition:
        """Select the images that come later than a position."""
        later: tables.Condition = sa.false()
        for key, descending in reversed(self.terms):
            column, value = tables.IMAGES.c[key], position[key]
            # Each database has its own idea of where NULL belongs.
            nulls_last = descending != (dialect.name == "postgresql")
            if value is None:
                beyond = sa.false() if nulls_last else column.is_not(None)
                later = sa.or_(beyond, sa.and_(column.is_(None), later))
                continue
            # "At least, and then more" lets an index find the start.
            if descending:
                later = sa.and_(column <= value, sa.or_(column < value, later))
            else:
                later = sa.and_(column >= value, sa.or_(column > value, later))
            if nulls_last and key not in _NEVER_NULL:
                later = sa.or_(later, column.is_(None))
        return later


def build(keys: Sequence[str], descending: Sequence[bool]) -> Order:
    """Complete a requested order as Glance does."""
    default = descending[0] if len(descending) == 1 else True
    terms: dict[str, bool] = {}
    for number, key in enumerate([*keys, "created_at", "id"]):
        given = number < len(descending)
        terms.setdefault(key, descending[number] if given else default)
        if key == "id":
            break
    return Order(tuple(terms.items()))
