"""Glance's policy rules on reading metadata definitions, for one caller.

Each search of all types asks seven rules. For every one the enforcer would
look at its files and inspect each check's signature, which costs as much as
the search. So it is asked once, about scope, and the rules are walked here.
"""

from collections.abc import MutableMapping, Sequence
from typing import Any
import weakref

from oslo_policy import _checks

from glance_catalog.host import policy

USES = ("glance.api.policy:Enforcer.check",)

# What Glance checks to list namespaces, and to show one with its contents.
_LIST_RULES = ("get_metadef_namespaces", "list_metadef_resource_types")
_SHOW_RULES = (
    "get_metadef_namespace",
    "list_metadef_resource_types",
    "get_metadef_objects",
    "get_metadef_properties",
    "get_metadef_tags",
)

PolicyTarget = dict[str, str | None]


class Rules:
    def __init__(self, context: Any) -> None:
        self._enforcer = policy.enforcer()
        self._creds = dict(context.to_policy_values())
        if self._creds.get("system_scope"):
            self._creds["system"] = self._creds["system_scope"]
        self._shown: dict[tuple[str, str | None], bool] = {}
        self._in_scope = self._check_scope(context)
        own = {"project_id": context.project_id}
        self.may_list = self._all_hold(_LIST_RULES, own)

    def may_show(self, owner: str, visibility: str | None) -> bool:
        if (key := (owner, visibility)) not in self._shown:
            target = {"project_id": owner, "visibility": visibility}
            self._shown[key] = self._all_hold(_SHOW_RULES, target)
        return self._shown[key]

    def _check_scope(self, context: Any) -> bool:
        """This also reloads the policy file if it has changed."""
        registered = self._enforcer.registered_rules
        for scope_types in {
            tuple(registered[rule].scope_types or ())
            for rule in (*_LIST_RULES, *_SHOW_RULES)
        }:
            check = _checks.TrueCheck()
            check.scope_types = list(scope_types)
            if not self._enforcer.check(context, check, {}, registered=False):
                return False
        return True

    def _all_hold(self, rules: Sequence[str], target: PolicyTarget) -> bool:
        return self._in_scope and all(
            self._holds(self._enforcer.rules[rule], target, rule)
            for rule in rules
        )

    def _holds(self, check: Any, target: PolicyTarget, rule: str) -> bool:
        # Exact types, since a subclass may do anything.
        kind, named = type(check), self._enforcer.rules
        if kind in (_checks.AndCheck, _checks.OrCheck):
            join = all if kind is _checks.AndCheck else any
            return join(self._holds(c, target, rule) for c in check.rules)
        if kind is _checks.RuleCheck and check.match in named:
            return self._holds(named[check.match], target, rule)
        if kind in (_checks.RoleCheck, _checks.GenericCheck):
            return bool(check(target, self._creds, self._enforcer))
        return bool(
            _checks._check(check, target, self._creds, self._enforcer, rule)
        )


_of_context: MutableMapping[Any, Rules] = weakref.WeakKeyDictionary()


def of(context: Any) -> Rules:
    """Return the caller's rules, kept for as long as the request lasts."""
    if context not in _of_context:
        _of_context[context] = Rules(context)
    return _of_context[context]
