"""What decides between images that match equally well."""

from collections.abc import Sequence
import dataclasses

from glance_catalog.resources import fields
from glance_catalog.resources import image_builds
from glance_catalog.resources import layout
from glance_catalog.resources import words
from glance_catalog.search.hits import sorting
from glance_catalog.search.query import builder as builders
from glance_catalog.search.query import clauses
from glance_catalog.search.query import conditions
from glance_catalog.search.query import schema

# Together they are worth less than any better match of one word. Standing
# outweighs the name, so that nobody gets to the top by naming.
_ACTIVE, _TRUSTED, _SAME_NAME, _SAME_WORDS, _UNDATED = 16, 8, 4, 2, 1


def is_derived(within: schema.Schema) -> bool:
    """Tell whether the index has image_builds' keys, for this caller."""
    return within.layout.has_derived and all(
        map(within.view.may_see, image_builds.COLUMNS)
    )


def is_image(within: schema.Schema) -> bool:
    return within.view.plugin.get_document_type() == "image"


def trusted(within: schema.Schema) -> clauses.Query:
    """Return the filter for all but other projects' community images."""
    visibility, owner = within.find("visibility"), within.find("owner")
    if not visibility:
        return clauses.EVERYTHING
    community = conditions.OneOf(["community"]).query(visibility)
    found = [clauses.none_of([community])]
    if owner and (project := within.view.context.project_id):
        found.append(conditions.OneOf([project]).query(owner))
    return clauses.any_of(found)


def bonuses(builder: builders.Builder, text: str) -> list[clauses.Query]:
    """Return the scored queries that break ties."""
    within = builder.schema
    found = []
    name = within.find("name")
    if name and name.kind in fields.WORDED and not name.nested:
        if phrase := " ".join(words.split(text)):
            found += [
                ({"term": {name.key: text.strip()}}, _SAME_NAME),
                ({"term": {name.key + layout.PHRASE: phrase}}, _SAME_WORDS),
            ]
        if is_image(within) and not is_derived(within):
            dated = {"regexp": {name.key + layout.WORDS: "20[0-9]{6}"}}
            found.append((clauses.none_of([dated]), _UNDATED))
    if is_image(within):
        found.append((trusted(within), _TRUSTED))
        if status := within.find("status"):
            found.append((conditions.OneOf(["active"]).query(status), _ACTIVE))
    builder.spend(sum(clauses.count(query) for query, _ in found))
    return [clauses.scored(query, score) for query, score in found]


def rank_slot(within: schema.Schema) -> schema.Slot | None:
    """Return the slot that is highest for the best build, or the newest."""
    if is_derived(within):
        return schema.Slot("", fields.LONG, image_builds.RANK)
    slot = within.find("created_at")
    usable = slot and slot.kind == fields.DATE and slot.doc_values
    return slot if usable else None


def _name_slot(within: schema.Schema) -> schema.Slot | None:
    if is_derived(within):
        return schema.Slot("name", fields.KEYWORD, image_builds.NAME_ORDER)
    return within.find("name")


def keys(given: Sequence[sorting.Key], loose: bool) -> list[sorting.Key]:
    """Return a request's sort keys, with the best build first among ties."""
    found = [
        dataclasses.replace(key, find=_name_slot)
        if loose and key.name == "name"
        else key
        for key in given
    ]
    return [*found, sorting.Key("created_at", True, find=rank_slot)]
