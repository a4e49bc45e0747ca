"""Translate filters to SQL."""

from collections.abc import Callable
import dataclasses
import operator
from typing import Any

import sqlalchemy as sa

from glance_catalog import filter_grammar
from glance_catalog.host.images import render as image_render
from glance_catalog.host.images import tables
from glance_catalog.host.images import tuning
from glance_catalog.listing import filters
from glance_catalog.listing import patterns
from glance_catalog.resources import image_access

_IMAGES = tables.IMAGES
COMPARISONS: dict[
    filter_grammar.Test, Callable[[Any, Any], tables.Condition]
] = {
    filter_grammar.Test.GT: operator.gt,
    filter_grammar.Test.GTE: operator.ge,
    filter_grammar.Test.LT: operator.lt,
    filter_grammar.Test.LTE: operator.le,
}
#: Keeps the depth of an expression small.
_TAGS_PER_PROBE = 100


@dataclasses.dataclass(frozen=True)
class Parameter:
    """Stands for all of a filter's values, which are given at execution."""

    name: str
    is_one_short_text: bool


def is_one_short_text(values: tuple[Any, ...]) -> bool:
    """Tell whether values are one text that an index can hold whole."""
    match values:
        case [Parameter() as given]:
            return given.is_one_short_text
        case [str(text)]:
            return len(text) < tuning.VALUE_PREFIX
    return False


def _storable(values: tuple[Any, ...], dialect: sa.Dialect) -> list[Any]:
    return [
        value
        for value in dict.fromkeys(values)
        if not isinstance(value, str) or tables.storable(value, dialect)
    ]


def among(
    column: sa.ColumnElement[Any], values: tuple[Any, ...], dialect: sa.Dialect
) -> tables.Condition:
    if values and isinstance(values[0], Parameter):
        name = values[0].name
        return column.in_(
            sa.bindparam(name, type_=column.type, expanding=True)
        )
    usable = _storable(values, dialect)
    return column.in_(usable) if usable else sa.false()


def is_readable(
    name: str, viewer: image_access.Viewer, dialect: sa.Dialect
) -> bool:
    """Tell whether, to this caller, any image can have a property."""
    return tables.storable(name, dialect) and viewer.may_read(name)


def _value(
    column: sa.ColumnElement[Any], one: filters.Filter, dialect: sa.Dialect
) -> tables.Condition:
    """Test one value, leaving the filter's negation aside."""
    if one.test is filter_grammar.Test.ANY_OF:
        return among(column, one.values, dialect)
    if one.test is filter_grammar.Test.EXISTS:
        return column.is_not(None)
    if one.test is filter_grammar.Test.LIKE:
        return patterns.condition(column, one.values[0], dialect)
    if one.test is filter_grammar.Test.REGEX:
        return patterns.condition(column, one.values[0].outline, dialect)
    return COMPARISONS[one.test](column, one.values[0])


def _of_tags(test: sa.Select[Any]) -> tables.Condition:
    """Run an aggregate test on the live tags of each image."""
    probe = test.where(
        tables.TAGS.c.image_id == _IMAGES.c.id, tables.live(tables.TAGS)
    )
    return probe.correlate(_IMAGES).scalar_subquery()


def _all_tags(one: filters.Filter, dialect: sa.Dialect) -> tables.Condition:
    tags = _storable(one.values, dialect)
    if len(tags) < len(set(one.values)):
        return sa.false()
    column = tables.TAGS.c.value
    if not tables.is_mysql(dialect):
        # SQLite's time to plan the other form grows with its size squared.
        counted = sa.func.count(column.distinct()) == len(tags)
        return _of_tags(sa.select(counted).where(column.in_(tags)))
    # Counting matches would not do: the collation may find two tags equal.
    probes = []
    for start in range(0, len(tags), _TAGS_PER_PROBE):
        some = tags[start : start + _TAGS_PER_PROBE]
        present = [sa.func.count(sa.case((column == t, 1))) > 0 for t in some]
        probes.append(_of_tags(sa.select(sa.and_(*present))))
    return sa.and_(*probes)


def _property(
    one: filters.Filter,
    viewer: image_access.Viewer,
    dialect: sa.Dialect,
    tuned: bool,
) -> tables.Condition:
    if not is_readable(one.field, viewer, dialect):
        return sa.false()
    # That index turns an image down without reading a row. It must be given
    # one value: for more, each probe would read all of their entries.
    is_lookup = (
        tuned
        and one.test is filter_grammar.Test.ANY_OF
        and is_one_short_text(one.values)
    )
    return tables.has(
        tables.PROPERTIES,
        # Protections heed the case of a name, so this must too.
        tables.exactly(tables.PROPERTIES.c.name, one.field),
        _value(tables.PROPERTIES.c.value, one, dialect),
        hint=tuning.BY_PROPERTY.force if is_lookup else None,
    )


def _tag(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> tables.Condition:
    if one.test is filter_grammar.Test.ALL_OF:
        return _all_tags(one, dialect)
    return tables.has(tables.TAGS, _value(tables.TAGS.c.value, one, dialect))


def _label(dialect: sa.Dialect) -> sa.ColumnElement[str]:
    cast = sa.cast if dialect.name == "postgresql" else sa.type_coerce
    return cast(tables.LOCATIONS.c.meta_data, sa.JSON)["store"].as_string()


def _has_location(
    viewer: image_access.Viewer, *conditions: tables.Condition
) -> tables.Condition:
    if not image_render.shows_stores():
        return sa.false()
    stored = tables.has(
        tables.LOCATIONS, tables.LOCATIONS.c.status == "active", *conditions
    )
    if viewer.context.is_admin:
        return stored
    return sa.and_(_IMAGES.c.status != "deactivated", stored)


def _store(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> tables.Condition:
    label = _label(dialect)
    is_exact = one.test is filter_grammar.Test.ANY_OF
    holds = _value(tables.Bytes(label) if is_exact else label, one, dialect)
    return _has_location(viewer, label != "", holds)


def _location(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> tables.Condition:
    label, url = tables.Bytes(_label(dialect)), tables.LOCATIONS.c.value
    choices = [
        among(label, (store,), dialect)
        & patterns.condition(url, pattern, dialect)
        for store, pattern in one.values
    ]
    return _has_location(viewer, sa.or_(sa.false(), *choices))


def _column(
    one: filters.Filter, viewer: image_access.Viewer, dialect: sa.Dialect
) -> tables.Condition:
    column = _IMAGES.c[one.field]
    holds = _value(column, one, dialect)
    # NOT of NULL is NULL, which would drop the images without a value.
    return sa.and_(column.is_not(None), holds) if one.negated else holds


_SOURCES = {
    filters.Source.COLUMN: _column,
    filters.Source.TAG: _tag,
    filters.Source.STORE: _store,
    filters.Source.LOCATION: _location,
}


def build(
    one: filters.Filter,
    viewer: image_access.Viewer,
    dialect: sa.Dialect,
    tuned: bool,
) -> tables.Condition:
    """Return a filter's condition. That of a regex only narrows the search."""
    if one.source is filters.Source.PROPERTY:
        holds = _property(one, viewer, dialect, tuned)
    else:
        holds = _SOURCES[one.source](one, viewer, dialect)
    return sa.not_(holds) if one.negated else holds
