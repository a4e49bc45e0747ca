"""Decide which images a caller may see, and what of each.

Listing and search both ask here. An image is shown if it is in the scope,
as Glance's listing defines it, and the get_image policy rule allows it.
"""

from collections.abc import Collection, Iterable, Mapping
import functools
from typing import Any

import sqlalchemy as sa

from glance_catalog.host import database
from glance_catalog.host import protections
from glance_catalog.host.images import policy as image_policy
from glance_catalog.host.images import records as image_records
from glance_catalog.host.images import render as image_render
from glance_catalog.host.images import scope as image_scope
from glance_catalog.host.images import tables

VISIBILITIES = image_scope.VISIBILITIES
MEMBER_STATUSES = (*tables.MEMBER_STATUSES, "all")

#: The most images that refused_ids() hands to oslo.policy one by one.
MAX_POLICY_CHECKS = 10_000

_HIDDEN = "hidden"
_IMAGES = tables.IMAGES
_Reason = image_scope.Reason


def access_terms(
    visibility: str,
    owner: str | None,
    members: Mapping[str, str],
    os_hidden: bool,
    status: str | None,
) -> list[str]:
    """Return the keywords to index for Viewer.index_filter()."""
    if status == "killed":
        return []
    terms = [f"visibility:{visibility}"]
    if owner is not None:
        terms.append(f"owner:{visibility}:{owner}")
    if visibility == "shared":
        terms += sorted(f"member:{s}:{who}" for who, s in members.items())
    if os_hidden:
        terms.append(_HIDDEN)
    return terms


class Viewer:
    """One caller's view of the images, for the length of one request.

    Making one runs no SQL. The get_images rule is the caller's to enforce.
    """

    def __init__(
        self,
        context: Any,
        scope: image_scope.Scope | None = None,
        *,
        urls: bool = True,
    ) -> None:
        self.context = context
        self._urls = urls
        self.scope = scope or image_scope.Scope()
        self.reach = image_scope.reach(
            context.owner, bool(context.is_admin), self.scope
        )
        self.protections = protections.Permissions(context)
        self._rule = image_policy.Rule(context, self.protections.may_read)
        #: False in the usual case: get_image allows the whole scope.
        self.policy_may_hide = not all(
            self._rule.always_allows(visibility, reason is _Reason.OWNER)
            for reason, visibilities in self.reach.kinds.items()
            for visibility in visibilities
        )
        #: Whether an image that meets condition() must also pass allows().
        self.needs_image_checks = (
            self.policy_may_hide and not self._rule.is_exact
        )

    def may_read(self, name: str) -> bool:
        """Tell whether the caller is shown a custom property."""
        hidden = name in protections.HIDDEN
        return not hidden and self.protections.may_read(name)

    def allows(self, record: image_records.ImageRecord) -> bool:
        """Apply the get_image rule to an image that is in the scope."""
        return not self.policy_may_hide or self._rule.allows(record)

    def may_get(self, record: image_records.ImageRecord) -> bool:
        """Apply the get_image rule to an image that may be out of scope."""
        return self._rule.allows(record)

    def render(self, record: image_records.ImageRecord) -> dict[str, Any]:
        """Return the image as Glance would show it to this caller."""
        return self._renderer.render(record)

    @functools.cached_property
    def _renderer(self) -> image_render.Renderer:
        is_admin = self.context.is_admin
        return image_render.Renderer(is_admin, self.may_read, self._urls)

    def condition(self) -> tables.Condition:
        """Test an image in SQL; see also needs_image_checks.

        This is for images that are found by other means, such as by id. To
        look for all of the caller's images, use queries().
        """
        if self.policy_may_hide:
            return self.reach.condition & self._rule.condition()
        return self.reach.condition

    def queries(self, select: sa.Select[Any]) -> list[sa.Select[Any]]:
        """Return queries whose UNION is a select of the caller's images."""
        return self.reach.queries(self._allowing(select))

    def tuned_queries(
        self, select: sa.Select[Any], by_name: bool
    ) -> list[sa.Select[Any]]:
        """Like queries(), for a database with the indexes of ``db-tune``."""
        return self.reach.tuned_queries(self._allowing(select), by_name)

    def _allowing(self, select: sa.Select[Any]) -> sa.Select[Any]:
        if self.policy_may_hide:
            return select.where(self._rule.condition())
        return select

    def index_filter(self, field: str) -> dict[str, Any]:
        """Select the scope in an index with access_terms() in a field.

        The get_image rule is not part of it; see refused_ids().
        """
        clauses: dict[str, list[Any]] = {
            "filter": [{"terms": {field: sorted(self._reached_terms)}}]
        }
        if self.scope.os_hidden is not None:
            occurrence = "filter" if self.scope.os_hidden else "must_not"
            hidden = {"term": {field: _HIDDEN}}
            clauses.setdefault(occurrence, []).append(hidden)
        return {"bool": clauses}

    def reaches(self, terms: Collection[str]) -> bool:
        """Tell whether index_filter() selects these access_terms()."""
        return not self._reached_terms.isdisjoint(terms) and (
            self.scope.os_hidden in (None, _HIDDEN in terms)
        )

    @functools.cached_property
    def _reached_terms(self) -> frozenset[str]:
        project = self.context.owner
        statuses: Iterable[str] = [self.scope.member_status]
        if self.scope.member_status == "all":
            statuses = tables.MEMBER_STATUSES
        terms = [
            f"visibility:{kind}"
            for kind in self.reach.kinds.get(_Reason.VISIBILITY, ())
        ]
        terms += [
            f"owner:{kind}:{project}"
            for kind in self.reach.kinds.get(_Reason.OWNER, ())
        ]
        if _Reason.MEMBER in self.reach.kinds:
            terms += [f"member:{status}:{project}" for status in statuses]
        return frozenset(terms)

    def visible_ids(self, ids: Iterable[str]) -> set[str]:
        """Return those of the ids that the caller may see now."""
        with database.read() as conn:
            found = self._select(conn, ids)
            if self.needs_image_checks:
                return {r.id for r in self._allowed(conn, found)}
            return set(found)

    def _select(self, conn: sa.Connection, ids: Iterable[str]) -> list[str]:
        query = sa.select(_IMAGES.c.id).where(self.condition())
        return [
            found
            for batch in image_records.batches(ids, conn.dialect)
            for found in conn.scalars(query.where(_IMAGES.c.id.in_(batch)))
        ]

    def _allowed(
        self, conn: sa.Connection, ids: Iterable[str]
    ) -> list[image_records.ImageRecord]:
        records = image_records.fetch(conn, ids)
        return [record for record in records if self.allows(record)]

    def refused_ids(self, limit: int) -> set[str] | None:
        """Return the images in the scope that get_image refuses.

        Returns None if there are more than ``limit``, or if more than
        MAX_POLICY_CHECKS would have to be checked one by one.
        """
        if not self.policy_may_hide:
            return set()
        most = MAX_POLICY_CHECKS if self.needs_image_checks else limit
        doubtful = sa.not_(self._rule.condition(unknown=False))
        parts = self.reach.queries(sa.select(_IMAGES.c.id).where(doubtful))
        query = sa.union(*parts) if len(parts) > 1 else parts[0]
        with database.read() as conn:
            refused = set(conn.scalars(query.limit(most + 1)))
            if len(refused) > most:
                return None
            if self.needs_image_checks:
                for batch in image_records.batches(refused, conn.dialect):
                    refused -= {r.id for r in self._allowed(conn, batch)}
        return refused if len(refused) <= limit else None
