"""Glance's policy enforcer, with the plugin's rules added."""

from collections.abc import Mapping
import functools
from typing import Any

from glance.api import policy
from glance.common import exception

from glance_catalog import errors
from glance_catalog import policies

USES = (
    "glance.api.policy:Enforcer.enforce",
    "glance.common.exception:Forbidden",
)


@functools.cache
def enforcer() -> Any:
    made = policy.Enforcer()
    made.register_defaults(policies.list_rules())
    return made


def enforce(
    context: Any, rule: str, target: Mapping[str, Any] | None = None
) -> None:
    """Raise Forbidden unless the rule holds, by default for the project."""
    if target is None:
        target = {"project_id": context.project_id}
    try:
        enforcer().enforce(context, rule, target)
    except exception.Forbidden:
        raise errors.Forbidden(
            f"You are not authorized to complete {rule} action."
        ) from None
