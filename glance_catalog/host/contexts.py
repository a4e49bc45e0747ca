"""Request contexts, for programs that lack glance-api's pipeline."""

from collections.abc import Sequence
from typing import Any

from glance import context
from glance.api.middleware import context as context_middleware

from glance_catalog.host import policy

USES = (
    "glance.api.middleware.context:ContextMiddleware",
    "glance.context:RequestContext",
)


def make(project_id: str | None, roles: Sequence[str]) -> Any:
    """Return the context that Glance would give a token like this."""
    return context.RequestContext(
        user_id="nobody",
        project_id=project_id,
        roles=list(roles),
        policy_enforcer=policy.enforcer(),
        overwrite=False,
    )


def middleware(application: Any) -> Any:
    """Set ``request.context``, or answer 401, exactly as glance-api does."""
    return context_middleware.ContextMiddleware(application)
