"""Glance's policy enforcer, with the plugin's rules added."""

from collections.abc import Mapping
import functools
import threading
from typing import Any
import weakref

from glance.api import policy
from glance.common import exception

from glance_catalog import errors
from glance_catalog import policies

USES = (
    "glance.api.policy:Enforcer.enforce",
    "glance.common.exception:Forbidden",
)
PATCHES = {"oslo_policy.policy:Enforcer.enforce": ("self.load_rules",)}
SIGNATURES = {"glance.api.policy:Enforcer.load_rules": "self, force_reload"}


class _Enforcer(policy.Enforcer):
    """Looks for changed policy files once for a request, not for each rule."""

    def __init__(self) -> None:
        self._latest = threading.local()
        super().__init__()

    def enforce(self, context: Any, *args: Any, **kwargs: Any) -> Any:
        latest = self._latest
        loaded_for = getattr(latest, "context", lambda: None)
        if loaded_for() is not context:
            self.load_rules()
            latest.context = weakref.ref(context)
        latest.is_loaded = True
        try:
            return super().enforce(context, *args, **kwargs)
        finally:
            latest.is_loaded = False

    def load_rules(self, force_reload: bool = False) -> None:
        if not getattr(self._latest, "is_loaded", False):
            super().load_rules(force_reload)


@functools.cache
def enforcer() -> Any:
    made = _Enforcer()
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
