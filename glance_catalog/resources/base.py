"""IndexBase: what a type of resource declares to be indexed and searched."""

import abc
from collections.abc import Collection, Iterable, Mapping, Sequence
import dataclasses
import datetime
import fnmatch
import functools
import re
from typing import Any

from oslo_config import cfg

from glance_catalog import conf
from glance_catalog import errors
from glance_catalog.conf import resources as resource_options
from glance_catalog.resources import declared

Document = dict[str, Any]
Query = dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Vocabulary:
    """What is defined for images to use, whether or not any does yet."""

    #: The values that are defined for each property name, if any.
    properties: Mapping[str, Sequence[str]] = dataclasses.field(
        default_factory=dict
    )
    tags: Sequence[str] = ()


class IndexBase(abc.ABC):
    """A type of resource. Register it in glance_catalog.index_backend.

    One instance serves every thread of a process, and is made with no
    arguments. It should not contact its service until it is asked to read.
    """

    # What the type is.

    #: Other names by which requests and commands may call the type.
    document_type_aliases: Sequence[str] = ()

    @classmethod
    @abc.abstractmethod
    def get_document_type(cls) -> str:
        """Return the type's name; by convention, the one that Heat uses."""

    @abc.abstractmethod
    def get_mapping(self) -> dict[str, Any]:
        """Return the fields, as an Elasticsearch mapping, old or new."""

    def get_document_id_field(self) -> str:
        """Return the field of a serialized resource that holds its id."""
        return "id"

    @classmethod
    def parent_plugin_type(cls) -> str | None:
        """Return the name of the type that these resources belong to."""
        return None

    def get_parent_id_field(self) -> str | None:
        """Return the field that holds the id of a resource's parent."""
        return None

    @property
    def facets_excluded(self) -> Collection[str]:
        """The fields that are not listed as facets."""
        return ()

    @property
    def facets_with_options(self) -> Collection[str]:
        """The fields whose values are listed and counted in facets."""
        return ()

    @property
    def disable_doc_values(self) -> bool:
        """Whether fields lack doc values, unless their mapping says."""
        use = self.options.mapping_use_doc_values
        if use is None:
            use = conf.CONF.resource_plugin.mapping_use_doc_values
        return not use

    # Reading it.

    #: Whether reading by id is costly and a listing may have gaps. If so,
    #: just the ids that a listing lacks are looked up before they are dropped.
    is_remote = True

    @abc.abstractmethod
    def get_objects(self) -> Iterable[Any]:
        """Yield every resource. Raise rather than leave one out."""

    @abc.abstractmethod
    def serialize(self, obj: Any) -> Document:
        """Return a resource as JSON data, the same for the same state."""

    def get_objects_by_id(self, ids: Collection[str]) -> Iterable[Any]:
        """Yield those of the resources that exist, as they are now.

        One that is left out is deleted from the index, so raise on any
        doubt. This default reads them all; override it if there are many.
        """
        wanted = set(ids)
        field = self.get_document_id_field()
        return [
            obj
            for obj in self.get_objects()
            if str(self.serialize(obj)[field]) in wanted
        ]

    def estimate_count(self) -> int | None:
        """Return about how many resources there are, to show progress."""
        return None

    # Following its changes.

    #: (exchange, topic) pairs to listen on; None for the configured topics.
    notification_exchanges: Sequence[tuple[str, str | None]] = ()

    def get_notification_ids(
        self, event_type: str, payload: Any
    ) -> Iterable[str]:
        """Return the ids to read again; none for another type's event."""
        return ()

    def get_stored_ids(self, ids: Collection[str]) -> Iterable[str]:
        """Return ids taken from a request as the source spells them."""
        return ids

    def get_changed_ids(
        self, since: datetime.datetime
    ) -> Iterable[str] | None:
        """Return the ids changed since a naive UTC time, for the sweep.

        None makes each sweep compare all resources with the index.
        """
        return ()

    # Who may see it.

    @abc.abstractmethod
    def _get_rbac_field_filters(self, request_context: Any) -> list[Query]:
        """Return the queries that all hold for what a non-admin may see."""

    def get_access_filter(
        self, context: Any, all_projects: bool = True
    ) -> Query:
        """Return the query that selects what the caller may see.

        Raises Forbidden if the caller may not search the type at all.
        """
        if context.is_admin and all_projects:
            return {"match_all": {}}
        filters = list(self._get_rbac_field_filters(context) or ())
        if not filters:
            raise errors.Forbidden(
                f"The type {self.get_document_type()} gives no access filter "
                "for this caller, so it cannot be searched."
            )
        return {"bool": {"filter": filters}}

    def get_visible_ids(
        self, context: Any, ids: Collection[str]
    ) -> set[str] | None:
        """Return those of the ids that the source shows the caller now.

        None, for a type that cannot tell cheaply, hides each resource from
        non-admins while a change to it waits to be indexed.
        """
        return None

    @property
    def admin_only_fields(self) -> list[str]:
        """The fields, with * wildcards, that only admins see and search."""
        return list(self.options.admin_only_fields)

    def is_admin_only(self, field: str) -> bool:
        """Tell whether a dotted field, or one around it, is for admins."""
        patterns = declared.admin_only(self)
        return bool(patterns) and bool(_any_within(patterns).match(field))

    def get_vocabulary(self, context: Any) -> Vocabulary:
        """Return what this type adds to the caller's image suggestions."""
        return Vocabulary()

    # Its configuration.

    @functools.cached_property
    def entry_name(self) -> str:
        """The <name> of [resource_plugin:<name>]: that of the entry point."""
        return re.sub(r"\W+", "_", self.get_document_type()).lower()

    @classmethod
    def get_plugin_opts(cls) -> list[cfg.Opt]:
        """Return the type's own options, to be read from self.options."""
        return []

    @functools.cached_property
    def options(self) -> Any:
        """The type's section of the configuration."""
        return resource_options.register(
            conf.CONF, self.entry_name, self.get_plugin_opts()
        )


def owned(context: Any, field: str = "owner") -> Query:
    """Return the query for resources whose field is the caller's project."""
    if not context.project_id:
        return {"match_none": {}}
    return {"term": {field: context.project_id}}


def owned_or_public(context: Any, field: str = "owner") -> Query:
    """Return the query for owned resources and those of public visibility."""
    either = [owned(context, field), {"term": {"visibility": "public"}}]
    return {"bool": {"should": either, "minimum_should_match": 1}}


@functools.lru_cache
def _any_within(patterns: tuple[str, ...]) -> re.Pattern[str]:
    return re.compile(
        "|".join(
            fnmatch.translate(pattern + inner)
            for pattern in patterns
            for inner in ("", ".*")
        )
    )
