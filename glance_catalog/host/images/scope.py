"""Which images Glance lists for a project, before policy, as SQL."""

import dataclasses
import enum
import functools
from typing import Any

import sqlalchemy as sa

from glance_catalog.host.images import tables
from glance_catalog.host.images import tuning

VISIBILITIES = frozenset(tables.VISIBILITIES)

_IMAGES = tables.IMAGES
_MEMBERS = tables.MEMBERS
_SHARED = _IMAGES.c.visibility == "shared"
_MEMBERS_THEN_IMAGES = _MEMBERS.join(
    _IMAGES, (_IMAGES.c.id == _MEMBERS.c.image_id) & tables.live(_MEMBERS)
)


@dataclasses.dataclass(frozen=True)
class Scope:
    """Which of the resources within reach a request is about."""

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


class Reach:
    """A scope as it applies to one project. Get one from reach()."""

    def __init__(self, project: str | None, is_admin: bool, scope: Scope):
        self._project = project
        self._scope = scope
        wanted = VISIBILITIES if scope.visibility is None else scope.visibility
        anyones = wanted
        if not (is_admin and scope.all_projects):
            anyones &= {"public", "community"}
        if scope.visibility is None:
            anyones -= {"community"}
        kinds = {Reason.VISIBILITY: anyones}
        if project is not None:
            kinds[Reason.OWNER] = wanted - anyones
            kinds[Reason.MEMBER] = (wanted - anyones) & {"shared"}
        #: The visibilities that each reason brings into the scope.
        self.kinds = {reason: some for reason, some in kinds.items() if some}
        #: Whether the scope is most of the table, as an admin's is.
        self.everywhere = bool(anyones & {"private", "shared"})

    @functools.cached_property
    def condition(self) -> tables.Condition:
        """Test an image that is found by other means, such as its id."""
        if not self.kinds:
            return sa.false()
        # IS TRUE keeps the planner from merging most of two indexes.
        return self._listed & sa.or_(*self._reached.values()).is_(sa.true())

    def queries(self, select: sa.Select[Any]) -> list[sa.Select[Any]]:
        """Return queries whose UNION is a select of the images in scope.

        Each can use an index, which one query with OR cannot.
        """
        if self.everywhere or not self.kinds:
            return [select.where(self.condition)]
        return [
            self._from_members(select)
            if reason is Reason.MEMBER
            else select.where(self._listed, reached)
            for reason, reached in self._reached.items()
        ]

    def tuned_queries(
        self, select: sa.Select[Any], by_name: bool
    ) -> list[sa.Select[Any]]:
        """Like queries(), through the indexes of ``db-tune``.

        All but the shared images are then read in the order of creation or,
        for a select that lists the names it wants, by name.
        """
        if self.everywhere or not self.kinds:
            return self.queries(select)
        visible = tuning.BY_NAME if by_name else tuning.BY_VISIBILITY
        owned = tuning.BY_NAME if by_name else tuning.BY_OWNER
        # These indexes have the column, so "= false" is right for them.
        listed = select.where(_IMAGES.c.deleted == sa.false(), self._listed)
        parts = [
            visible.force(listed.where(_IMAGES.c.visibility == kind))
            for kind in sorted(self.kinds.get(Reason.VISIBILITY, ()))
        ]
        if Reason.OWNER in self.kinds:
            parts.append(
                owned.force(listed.where(self._reached[Reason.OWNER]))
            )
        if Reason.MEMBER in self.kinds:
            parts.append(tuning.BY_MEMBER.force(self._from_members(select)))
        return parts

    def exceeds(self, rows: int) -> tables.Condition:
        """Tell from the indexes alone whether queries() must read more."""
        if self.everywhere:
            return sa.true()
        other = _IMAGES.alias()
        ranges: list[tables.Condition] = []
        if kinds := self.kinds.get(Reason.VISIBILITY):
            ranges.append(other.c.visibility.in_(sorted(kinds)))
        if Reason.OWNER in self.kinds:
            ranges.append(other.c.owner == self._project)
        probe = sa.select(other.c.id).limit(1).offset(rows)
        found = (probe.where(one).scalar_subquery() for one in ranges)
        return sa.or_(sa.false(), *(row.is_not(None) for row in found))

    def _from_members(self, select: sa.Select[Any]) -> sa.Select[Any]:
        """Start from the member rows, which are fewer than shared images."""
        return tables.in_join_order(
            select.select_from(_MEMBERS_THEN_IMAGES)
            .where(self._membership, _SHARED, self._listed)
            # Two requests at once can add a member twice.
            .group_by(*select.selected_columns)
        )

    @functools.cached_property
    def _listed(self) -> tables.Condition:
        parts = [tables.live(_IMAGES), _IMAGES.c.status != "killed"]
        if self._scope.os_hidden:
            parts.append(_IMAGES.c.os_hidden == sa.true())
        elif self._scope.os_hidden is not None:
            # Not "= false", for the reason given in tables.live().
            parts.append(_IMAGES.c.os_hidden.is_not(sa.true()))
        return sa.and_(*parts)

    @functools.cached_property
    def _reached(self) -> dict[Reason, tables.Condition]:
        reached = {
            reason: sa.or_(*(_IMAGES.c.visibility == k for k in sorted(kinds)))
            for reason, kinds in self.kinds.items()
        }
        if self._project is not None and Reason.OWNER in reached:
            # Policy compares owners exactly, so a looser match would be
            # shown here and refused there.
            owned = tables.exactly(_IMAGES.c.owner, self._project)
            reached[Reason.OWNER] &= owned
        if Reason.MEMBER in reached:
            reached[Reason.MEMBER] &= tables.has(_MEMBERS, self._membership)
        return reached

    @functools.cached_property
    def _membership(self) -> tables.Condition:
        mine = _MEMBERS.c.member == self._project
        if self._scope.member_status == "all":
            return mine
        return mine & (_MEMBERS.c.status == self._scope.member_status)


@functools.lru_cache(maxsize=256)
def reach(project: str | None, is_admin: bool, scope: Scope) -> Reach:
    """Return a Reach. Building its SQL takes as long as a small query."""
    return Reach(project, is_admin, scope)


def markers(context: Any) -> tables.Condition:
    """Select the images that Glance accepts as a caller's marker.

    That is wider than any scope, and leaves policy aside.
    """
    if context.is_admin:
        return sa.true()
    ways: list[tables.Condition] = [
        _IMAGES.c.owner.is_(None),
        _IMAGES.c.visibility.in_(["community", "public"]),
    ]
    if (project := context.owner) is not None:
        member = tables.has(_MEMBERS, _MEMBERS.c.member == project)
        ways += [tables.exactly(_IMAGES.c.owner, project), _SHARED & member]
    return sa.or_(*ways)
