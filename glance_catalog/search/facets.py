"""List each type's fields, and count the values of those worth choosing by."""

import dataclasses
from typing import Any

from glance_catalog.jsontext import Json
from glance_catalog.resources import declared
from glance_catalog.resources import fields
from glance_catalog.resources import layout
from glance_catalog.search import access
from glance_catalog.search import common_keys
from glance_catalog.search import joins
from glance_catalog.search.aggregations import nesting
from glance_catalog.search.parsing import dates
from glance_catalog.search.parsing import limits
from glance_catalog.search.parsing import parts
from glance_catalog.search.parsing import patterns
from glance_catalog.search.query import schema

KEYS = (
    *common_keys.KEYS,
    *("fields", "limit_terms", "include_fields", "exclude_options"),
)
_CUSTOM = "custom"


@dataclasses.dataclass(frozen=True)
class _Request:
    common: common_keys.CommonKeys
    #: The only fields to list, all with their values.
    fields: list[str]
    limit: int
    with_fields: bool
    with_options: bool


def facets(context: Any, params: Any) -> Json:
    """Return the answer to the parameters of /v2/search/facets."""
    parts.check_json(params)
    part = parts.Part("", params, KEYS)
    most = limits.FACET_OPTIONS
    request = _Request(
        common=common_keys.read(part),
        fields=list(dict.fromkeys(part.split_names("fields"))),
        limit=part.integer("limit_terms", 0, 0, most) or most,
        with_fields=part.boolean("include_fields", True),
        with_options=not part.boolean("exclude_options", False),
    )

    def work(catalog: access.Catalog) -> Json:
        found = _run(request, catalog)
        if any(each["doc_count"] for each in found.values()):
            return found
        if not (common := request.common.corrected(catalog)):
            return found
        found = _run(dataclasses.replace(request, common=common), catalog)
        # The answer's own keys are the types.
        return {k: v | {"corrected": common.text} for k, v in found.items()}

    return access.with_catalog(context, request.common.scope, work)


def _run(request: _Request, catalog: access.Catalog) -> Json:
    readers = catalog.readers(request.common.types)
    listings = [_Listing(request, reader) for reader in readers]
    answers = access.run(
        [
            each.reader.search(
                request.common.build(builder), aggs=each.aggregations()
            )
            for each, builder in zip(
                listings, joins.builders_for(catalog, readers), strict=True
            )
        ]
    )
    return {
        each.reader.doc_type: each.result(answer)
        for each, answer in zip(listings, answers, strict=True)
    }


class _Listing:
    """The facets of one type."""

    def __init__(self, request: _Request, reader: access.IndexReader) -> None:
        self._request = request
        self.reader = reader
        excluded = declared.names(reader.plugin, "facets_excluded")
        self._excluded = list(map(patterns.glob, excluded))
        self._slots = {
            slot.name: slot
            for slot in reader.schema.declared
            if not self._is_excluded(slot.name)
        }
        if request.fields:
            self._slots = {
                name: slot
                for name in request.fields
                if (slot := reader.schema.find(name))
                and not self._is_excluded(slot.name)
            }

    def _is_excluded(self, name: str) -> bool:
        return any(matches(name) for matches in self._excluded)

    def aggregations(self) -> Json:
        request = self._request
        if not request.with_fields:
            return {}
        within = self.reader.schema
        # A type may ask for the options of name.raw, which are those of name.
        names = declared.names(self.reader.plugin, "facets_with_options")
        chosen = map(within.find, names)
        counted = request.fields or [slot.name for slot in chosen if slot]
        found = {
            str(at): self._options(within.counted(slot))
            for at, (name, slot) in enumerate(self._slots.items())
            if request.with_options and name in counted and slot.doc_values
        }
        if self.reader.layout.has_pairs and not request.fields:
            found[_CUSTOM] = self._custom_aggregation()
        return found

    def _options(self, slot: schema.Slot) -> Json:
        values = nesting.terms(slot, self._request.limit)
        return nesting.over(slot, nesting.bucketed(slot, values, {}))

    def _custom_aggregation(self) -> Json:
        slot = self.reader.schema.property_names
        names = nesting.bucketed(
            slot, nesting.terms(slot, limits.FACET_PROPERTIES), {}
        )
        if self._request.with_options and self.reader.layout.root.doc_values:
            size = min(self._request.limit, limits.FACET_PROPERTY_OPTIONS)
            values = {"terms": {"field": layout.PAIR_VALUE, "size": size}}
            names.setdefault("aggs", {})["values"] = values
        return nesting.over(slot, names)

    def result(self, answer: Json) -> Json:
        found: Json = {"doc_count": answer["hits"]["total"]["value"]}
        if not self._request.with_fields:
            return found
        counted = answer.get("aggregations", {})
        found["facets"] = [
            _facet(name, slot, counted.get(str(at)))
            for at, (name, slot) in enumerate(self._slots.items())
        ]
        if _CUSTOM in counted:
            within = self.reader.schema
            found["facets"] += [
                _facet(
                    within.public_name(bucket["key"]),
                    within.custom(bucket["key"]),
                    bucket.get("values"),
                )
                | {"doc_count": bucket["doc_count"]}
                for bucket in nesting.buckets(counted[_CUSTOM])
                if not self._is_excluded(bucket["key"])
            ]
        return found


def _facet(name: str, slot: schema.Slot, counted: Json | None) -> Json:
    kind = fields.KEYWORD if slot.kind == fields.LABEL else slot.kind
    facet: Json = {"name": name, "type": kind}
    if slot.is_custom:
        facet["custom"] = True
    elif slot.nested:
        facet["nested"] = True
    if counted is not None:
        show: Any = {fields.BOOLEAN: bool, fields.DATE: dates.show}.get(kind)
        facet["options"] = [
            {
                "key": show(bucket["key"]) if show else bucket["key"],
                "doc_count": bucket["doc_count"],
            }
            for bucket in nesting.buckets(counted)
        ]
    return facet
