"""Glance, with a header that takes guards out of search for one request.

/rebuild does what glance-manage would, without its seconds of start-up.
"""

import contextlib
import dataclasses
from unittest import mock

from glance.wsgi import api

from glance_catalog.indexing import rebuild
from glance_catalog.resources import image
from glance_catalog.resources import image_access
from glance_catalog.resources import registry
from glance_catalog.resources import view
from glance_catalog.search import access
from glance_catalog.search import clauses
from glance_catalog.search import conditions
from glance_catalog.search import joins
from glance_catalog.search import schema
from glance_catalog.search import terms

_patch = mock.patch.object


def _changing(owner, name, change):
    """Patch a function to return change(its result, *its arguments)."""
    original = getattr(owner, name)
    return _patch(
        owner, name, lambda *a, **k: change(original(*a, **k), *a, **k)
    )


def _unfiltered(search, target, query, **keys):
    return search[0], search[1] | {"query": query}


def _any_name(slot, within, name):
    return dataclasses.replace(slot, guard=({"term": {"pairs.name": name}},))


def _default_rewrite(query, fuzzy, key, term):
    query.get("fuzzy", {}).get(key, {}).pop("rewrite", None)
    return query


def _engines_prefix(typed, key, phrase_key):
    return {"match_phrase_prefix": {key: " ".join(typed.words)}}


def _empty_buckets(result, aggregation, *arguments):
    aggregation._least = 0


def _with_locations(shown, within, record, stores=()):
    return view.Shown(shown.document | {"locations": str(record.locations)})


def _unfiltered_join(target, query, key, original=joins._values):
    with _patch(target, "_filters", []):
        return list(original(target, query, key))


def _unchecked(within, hits):
    records = within.plugin.get_objects_by_id(hits)
    return view.Checked({each.id: within._show(each) for each in records})


_IMAGES = image._ImageView
_GUARDS = {
    "access filter": lambda: _changing(access.Target, "search", _unfiltered),
    "named property": lambda: _changing(schema.Schema, "custom", _any_name),
    "any property": lambda: _patch(_IMAGES, "readable_rules", lambda _: None),
    "shown properties": lambda: _patch(
        image_access.Viewer, "may_read", lambda *_: True
    ),
    "members": lambda: _patch(_IMAGES, "internal", ()),
    "stores": lambda: _patch(
        _IMAGES,
        "stored_name",
        lambda _, name: "catalog:stores" if name == "stores" else name,
    ),
    "locations": lambda: _changing(_IMAGES, "_show", _with_locations),
    "constant scores": lambda: _patch(clauses, "scored", lambda q, _: q),
    "fuzzy": lambda: _changing(conditions.Fuzzy, "_near", _default_rewrite),
    "phrase prefix": lambda: _patch(
        conditions.Words, "_unfinished", _engines_prefix
    ),
    "empty buckets": lambda: _changing(
        terms.Terms, "__init__", _empty_buckets
    ),
    "admin fields": lambda: _patch(view.View, "may_see", lambda *_: True),
    "admin wildcards": lambda: _patch(schema, "_names_within", lambda _: []),
    "join filter": lambda: _patch(joins, "_values", _unfiltered_join),
    "pending ids": lambda: _patch(access.Target, "_withheld", lambda _: ()),
    "hit check": lambda: _patch(_IMAGES, "check", _unchecked),
}


def application(environ, start_response):
    if environ["PATH_INFO"] == "/rebuild":
        with rebuild.exclusive():
            for doc_type in ("image", "note"):
                rebuild.build(registry.enabled()[doc_type], lambda count: None)
        start_response("204 No Content", [])
        return []
    with contextlib.ExitStack() as patches:
        for name in filter(None, environ.get("HTTP_X_WITHOUT", "").split(",")):
            patches.enter_context(_GUARDS[name]())
        return api.application(environ, start_response)
