"""Glance's middleware that turns a checked token into a context."""

from typing import Any

from glance.api.middleware import context

USES = ("glance.api.middleware.context:ContextMiddleware",)


def middleware(application: Any) -> Any:
    """Set ``request.context``, or answer 401, exactly as glance-api does."""
    return context.ContextMiddleware(application)
