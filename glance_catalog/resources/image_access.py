"""Decide which images a caller may see, and what of each.

Listing and search both ask here. An image is shown if it is in the scope,
as Glance's listing defines it, and the get_image policy rule allows it.
"""

from collections.abc import Iterable, Mapping
import dataclasses
import enum
import functools
from typing import Any

import sqlalchemy as sa

from glance_catalog.host import database
from glance_catalog.host import image_policy
from glance_catalog.host import image_records
from glance_catalog.host import image_tables as tables
from glance_catalog.host import image_view
from glance_catalog.host import protections

VISIBILITIES = frozenset(tables.VISIBILITIES)
MEMBER_STATUSES = (*tables.MEMBER_STATUSES, "all")

#: The most images that refused_ids() hands to oslo.policy one by one.
MAX_POLICY_CHECKS = 10_000

_IMAGES = tables.IMAGES
_MEMBERS = tables.MEMBERS


@dataclasses.dataclass(frozen=True)
class Scope:
    """Which of the images within reach a request is about."""

    #: None is Glance's default: all but other projects' community images.
    visibility: frozenset[str] | None = None
    member_status: str = "accepted"
    #: None selects hidden and other images alike.
    os_hidden: bool | None = False
    #: False treats an admin as a user of its project. No effect on others.
    all_projects: bool = True


class Reason(enum.Enum):
    """Why an image is within a caller's reach."""

    VISIBILITY = enum.auto()
    OWNER = enum.auto()
    MEMBER = enum.auto()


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
        terms.append("hidden")
    return terms


def _reach(context: Any, scope: Scope) -> dict[Reason, frozenset[str]]:
    """Return the visibilities that each reason brings into the scope."""
    wanted = VISIBILITIES if scope.visibility is None else scope.visibility
    anyones = wanted
    if not (context.is_admin and scope.all_projects):
        anyones &= {"public", "community"}
    if scope.visibility is None:
        anyones -= {"community"}
    reach = {Reason.VISIBILITY: anyones}
    if context.owner is not None:
        reach[Reason.OWNER] = wanted - anyones
        reach[Reason.MEMBER] = (wanted - anyones) & {"shared"}
    return {reason: kinds for reason, kinds in reach.items() if kinds}


class Viewer:
    """One caller's view of the images, for the length of one request.

    Making one runs no SQL. The get_images rule is the caller's to enforce.
    """

    def __init__(self, context: Any, scope: Scope | None = None) -> None:
        self.context = context
        self.scope = scope or Scope()
        self.reach = _reach(context, self.scope)
        self.protections = protections.Reader(context)
        self._rule = image_policy.Rule(context, self.protections.may_read)
        #: False in the usual case: get_image allows the whole scope.
        self.policy_may_hide = not all(
            self._rule.always_allows(visibility, reason is Reason.OWNER)
            for reason, visibilities in self.reach.items()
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

    def render(self, record: image_records.ImageRecord) -> dict[str, Any]:
        """Return the image as Glance would show it to this caller."""
        return self._renderer.render(record)

    @functools.cached_property
    def _renderer(self) -> image_view.Renderer:
        return image_view.Renderer(self.context.is_admin, self.may_read)

    def condition(self) -> tables.Condition:
        """Select the caller's images in SQL; see needs_image_checks."""
        return sa.and_(self._in_scope(), self._policy())

    def condition_apart_from_reach(self) -> tables.Condition:
        """The part of condition() that is the same for every reason."""
        return sa.and_(self._listed(), self._policy())

    def reached_by(self, reason: Reason) -> tables.Condition:
        """Select the images that are within reach for one reason."""
        parts: list[tables.Condition] = []
        if self.reach[reason] != VISIBILITIES:
            parts.append(_IMAGES.c.visibility.in_(sorted(self.reach[reason])))
        if reason is Reason.OWNER:
            # Policy compares owners exactly, so a looser match would be
            # shown here and refused there.
            parts.append(tables.exactly(_IMAGES.c.owner, self.context.owner))
        if reason is Reason.MEMBER:
            parts.append(tables.has(_MEMBERS, self.membership()))
        return sa.and_(sa.true(), *parts)

    def membership(self) -> tables.Condition:
        """Select the member rows that put a shared image in the scope."""
        mine = _MEMBERS.c.member == self.context.owner
        if self.scope.member_status == "all":
            return mine
        return sa.and_(mine, _MEMBERS.c.status == self.scope.member_status)

    def may_name(self) -> tables.Condition:
        """Select the images that Glance accepts as this caller's marker.

        That is wider than any scope, and leaves policy aside.
        """
        if self.context.is_admin:
            return sa.true()
        ways: list[tables.Condition] = [
            _IMAGES.c.owner.is_(None),
            _IMAGES.c.visibility.in_(["community", "public"]),
        ]
        if (project := self.context.owner) is not None:
            member = tables.has(_MEMBERS, _MEMBERS.c.member == project)
            ways.append(tables.exactly(_IMAGES.c.owner, project))
            ways.append(sa.and_(_IMAGES.c.visibility == "shared", member))
        return sa.or_(*ways)

    def _listed(self) -> tables.Condition:
        parts = [tables.live(_IMAGES), _IMAGES.c.status != "killed"]
        if self.scope.os_hidden:
            parts.append(_IMAGES.c.os_hidden == sa.true())
        elif self.scope.os_hidden is not None:
            # Not "= false", for the reason given in tables.live().
            parts.append(_IMAGES.c.os_hidden.is_not(sa.true()))
        return sa.and_(*parts)

    def _in_scope(self) -> tables.Condition:
        reached = sa.or_(sa.false(), *map(self.reached_by, self.reach))
        return sa.and_(self._listed(), reached)

    def _policy(self) -> tables.Condition:
        return self._rule.condition() if self.policy_may_hide else sa.true()

    def index_filter(self, field: str) -> dict[str, Any]:
        """Select the scope in an index with access_terms() in a field.

        The get_image rule is not part of it; see refused_ids().
        """
        project = self.context.owner
        statuses: Iterable[str] = [self.scope.member_status]
        if self.scope.member_status == "all":
            statuses = tables.MEMBER_STATUSES
        terms = [
            f"visibility:{kind}"
            for kind in self.reach.get(Reason.VISIBILITY, ())
        ]
        terms += [
            f"owner:{kind}:{project}"
            for kind in self.reach.get(Reason.OWNER, ())
        ]
        if Reason.MEMBER in self.reach:
            terms += [f"member:{status}:{project}" for status in statuses]
        clauses: dict[str, list[Any]] = {
            "filter": [{"terms": {field: sorted(terms)}}]
        }
        if self.scope.os_hidden is not None:
            occurrence = "filter" if self.scope.os_hidden else "must_not"
            hidden = {"term": {field: "hidden"}}
            clauses.setdefault(occurrence, []).append(hidden)
        return {"bool": clauses}

    def visible_ids(self, ids: Iterable[str]) -> set[str]:
        """Return those of the ids that the caller may see now."""
        with database.read() as conn:
            found = self._select(conn, ids)
            if self.needs_image_checks:
                return {r.id for r in self._allowed(conn, found)}
            return set(found)

    def visible_records(
        self, ids: Iterable[str]
    ) -> list[image_records.ImageRecord]:
        """Read those of the images that the caller may see now."""
        with database.read() as conn:
            return self._allowed(conn, self._select(conn, ids))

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
        if self.needs_image_checks:
            return [record for record in records if self.allows(record)]
        return records

    def refused_ids(self, limit: int) -> set[str] | None:
        """Return the images in the scope that get_image refuses.

        Returns None if there are more than ``limit``, or if more than
        MAX_POLICY_CHECKS would have to be checked one by one.
        """
        if not self.policy_may_hide:
            return set()
        most = MAX_POLICY_CHECKS if self.needs_image_checks else limit
        doubtful = sa.not_(self._rule.condition(unknown=False))
        query = sa.select(_IMAGES.c.id).where(self._in_scope(), doubtful)
        with database.read() as conn:
            refused = set(conn.scalars(query.limit(most + 1)))
            if len(refused) > most:
                return None
            if self.needs_image_checks:
                for batch in image_records.batches(refused, conn.dialect):
                    refused -= {r.id for r in self._allowed(conn, batch)}
        return refused if len(refused) <= limit else None
