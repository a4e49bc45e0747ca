"""What indexing and search need to know of a type beyond IndexBase.

Only images differ from the defaults here. These hooks are not on IndexBase,
because that class is public and they are not.
"""

from collections.abc import Mapping, Sequence
import functools
from typing import Any

from glance_catalog.host.images import scope as image_scope
from glance_catalog.resources import base
from glance_catalog.resources import view


class Traits:
    #: Whether every name that is not declared is a custom property, as text.
    has_flat_properties = False
    #: Raised when documents change so that older indexes must be built anew.
    index_format = 1
    #: The mappings of what derive() adds to documents, from format 2 on.
    derived_mappings: Mapping[str, Any] = {}
    #: Some of their keys that every document has, to tell that it is whole.
    derived_marks: tuple[str, ...] = ()
    #: Those of their keys that repeat a custom property, by its name.
    derived_copies: Mapping[str, str] = {}

    def __init__(self, plugin: base.IndexBase) -> None:
        self.plugin = plugin

    def open_view(self, context: Any, scope: image_scope.Scope) -> view.View:
        """Return what one caller may see of the type."""
        return view.View(self.plugin, context, scope)

    def protection_patterns(self) -> list[str]:
        """Return the patterns that sort custom properties into rules."""
        return []

    def searchable(
        self, source: base.Document
    ) -> tuple[base.Document, Mapping[str, Any]]:
        """Return a resource's declared fields and its custom properties."""
        return source, {}

    def derive(self, sources: Sequence[base.Document]) -> list[dict[str, Any]]:
        """Return what search needs of each resource besides its fields."""
        return [{} for _ in sources]

    def check_manual_data(self, data: base.Document) -> None:
        """Refuse what an admin sent, before an update merges it."""

    def manual_source(self, data: base.Document) -> base.Document:
        """Return what an admin sent as if it had been serialized."""
        return data


@functools.singledispatch
def of(plugin: base.IndexBase) -> Traits:
    """Return a type's traits. A type with its own uses ``of.register``."""
    return Traits(plugin)
