"""The order of a listing, and the place in it where a page starts."""

from collections.abc import Callable, Mapping, Sequence
import dataclasses
import functools
from typing import Any

import sqlalchemy as sa

from glance_catalog import filter_grammar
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

_NULLABLE = ("name", "container_format", "disk_format", "size", "updated_at")
#: MySQL sorts by a text's first 1,024 bytes but compares all of it. Paging
#: needs both to agree.
_SORTED_CHARACTERS = 255

#: The sort values of one image, by the names in Order.columns.
Position = Mapping[Any, Any]


def _property_value(name: str, descending: bool) -> sa.ColumnElement[str]:
    """Return text that sorts as a property does, and last if it is absent."""
    table = tables.PROPERTIES
    present, absent = ("'1'", "'0'") if descending else ("'0'", "'1'")
    start = sa.func.substr(
        table.c.value,
        sa.literal_column("1"),
        sa.literal_column(str(_SORTED_CHARACTERS)),
        type_=sa.String,
    )
    value = (
        sa.select(sa.literal_column(present, sa.String) + start)
        .where(
            table.c.image_id == tables.IMAGES.c.id,
            tables.exactly(table.c.name, name),
            tables.live(table),
        )
        .limit(sa.literal_column("1"))
        .correlate(tables.IMAGES)
    )
    return sa.func.coalesce(value.scalar_subquery(), sa.literal_column(absent))


@dataclasses.dataclass(frozen=True)
class Order:
    #: (key, descending) pairs. The last key is "id", so there are no ties.
    terms: tuple[tuple[str, bool], ...]

    @functools.cached_property
    def columns(self) -> dict[str, sa.ColumnElement[Any]]:
        """What to select for each term, by its name in the result."""
        columns: dict[str, sa.ColumnElement[Any]] = {}
        for number, (key, descending) in enumerate(self.terms):
            if name := filter_grammar.sorted_property(key):
                label = f"sort_{number}"
                columns[label] = _property_value(name, descending).label(label)
            else:
                columns[key] = tables.IMAGES.c[key]
        return columns

    @property
    def properties(self) -> list[str]:
        """The names of the properties among the keys."""
        names = (filter_grammar.sorted_property(key) for key, _ in self.terms)
        return [name for name in names if name]

    def keeping(self, is_readable: Callable[[str], bool]) -> "Order":
        """Leave out the properties that count as absent from every image."""
        return Order(
            tuple(
                term
                for term in self.terms
                if not (name := filter_grammar.sorted_property(term[0]))
                or is_readable(name)
            )
        )

    def _labelled(self) -> list[tuple[str, bool]]:
        pairs = zip(self.columns, self.terms, strict=True)
        return [(label, descending) for label, (_, descending) in pairs]

    def clauses(
        self, source: sa.FromClause | None = None, by_index: bool = True
    ) -> list[sa.ColumnElement[Any]]:
        """Return ORDER BY, for the images or for a select of ``columns``.

        If not by_index, it is one that no index can serve.
        """
        clauses: list[sa.ColumnElement[Any]] = []
        for label, descending in self._labelled():
            value = self.columns[label] if source is None else source.c[label]
            if not (by_index or clauses) and label in KEYS:
                value = sa.func.coalesce(value, sa.null())
            clauses.append(value.desc() if descending else value.asc())
        return clauses

    def after(
        self, position: Position, dialect: sa.Dialect
    ) -> tables.Condition:
        """Select the images that come later than a position."""
        later: tables.Condition = sa.false()
        for key, descending in reversed(self._labelled()):
            column, value = self.columns[key], position[key]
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
            if nulls_last and key in _NULLABLE:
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
