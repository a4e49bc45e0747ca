"""Request contexts for callers who come with no request."""

from collections.abc import Sequence
from typing import Any

from glance import context

from glance_catalog.host import policy

USES = ("glance.context:RequestContext",)


def make(project_id: str | None, roles: Sequence[str]) -> Any:
    """Return the context that Glance would give a token like this."""
    return context.RequestContext(
        user_id="nobody",
        project_id=project_id,
        roles=list(roles),
        policy_enforcer=policy.enforcer(),
        overwrite=False,
    )
