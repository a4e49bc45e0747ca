"""What one caller may see of one type of resource."""

from collections.abc import Callable, Collection, Mapping, Sequence
import dataclasses
import functools
from typing import Any

from glance_catalog.host.images import scope as image_scope
from glance_catalog.resources import base
from glance_catalog.resources import declared


@dataclasses.dataclass(frozen=True)
class Found:
    """A document that the index gave as a hit."""

    #: Empty if the view does not need it.
    source: base.Document
    digest: str | None = None
    manual: bool = False


@dataclasses.dataclass(frozen=True)
class Shown:
    """What the caller sees of a hit."""

    document: base.Document
    #: Makes more keys, which are returned only when asked for by name.
    on_request: Callable[[], base.Document] = dict


@dataclasses.dataclass(frozen=True)
class Checked:
    """Hits after they were compared with their source."""

    #: The hits that the caller may see, by id.
    shown: Mapping[str, Shown]
    #: The ids that should be indexed again.
    stale: Collection[str] = ()


class View:
    """A type as it follows from IndexBase. Made anew for each request."""

    #: Declared fields that are there only for the access filter.
    internal: Collection[str] = ()
    #: Keys of a hit that are made when it is shown, and so never match.
    unsearchable: Collection[str] = ()
    #: Whether check() reads hits anew, so only manual ones need their source.
    rereads = False

    def __init__(
        self, plugin: base.IndexBase, context: Any, scope: image_scope.Scope
    ) -> None:
        self.plugin = plugin
        self.context = context
        self.scope = scope

    def access_filter(self) -> base.Query:
        """Return the query for what the caller may see, or raise Forbidden."""
        return self.plugin.get_access_filter(
            self.context, self.scope.all_projects
        )

    def withheld(
        self, pending: Collection[str], limit: int
    ) -> Collection[str] | None:
        """Return the ids to leave out although the access filter has them.

        None means that, apart from pending ones, there are over the limit.
        """
        if not pending:
            return ()
        visible = self.plugin.get_visible_ids(self.context, pending)
        if visible is None:
            return () if self.context.is_admin else pending
        return set(pending) - visible

    def may_see(self, field: str) -> bool:
        return not (self.hidden_names and self.plugin.is_admin_only(field))

    def stored_name(self, field: str) -> str:
        """Return the declared field that answers to a name for this caller."""
        return field

    def may_read(self, name: str) -> bool:
        """Tell whether the caller may read the custom property."""
        return self.may_see(name)

    @functools.cached_property
    def hidden_names(self) -> Sequence[str]:
        """Wildcards for the fields that are for admins, if it is none."""
        if self.context.is_admin:
            return ()
        return sorted(set(declared.admin_only(self.plugin)))

    def readable_rules(self) -> Collection[int] | None:
        """Return the protection rules open to the caller; None for all."""
        return None

    def check(self, hits: Mapping[str, Found]) -> Checked:
        """Ask the source about the hits, if it can tell cheaply."""
        visible = self.plugin.get_visible_ids(self.context, list(hits))
        gone = {
            hit_id
            for hit_id, hit in hits.items()
            if visible is not None and hit_id not in visible and not hit.manual
        }
        shown = {
            hit_id: Shown(self.redact(hit.source))
            for hit_id, hit in hits.items()
            if hit_id not in gone
        }
        return Checked(shown, gone)

    def redact(self, value: Any, path: str = "") -> Any:
        """Return a document without the fields that are for admins."""
        if not self.hidden_names:
            return value
        if isinstance(value, list):
            return [self.redact(item, path) for item in value]
        if not isinstance(value, dict):
            return value
        return {
            key: self.redact(inner, f"{path}{key}.")
            for key, inner in value.items()
            if self.may_see(path + key)
        }
