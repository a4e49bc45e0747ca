"""Glance's property protections: the rules, and who may read under each."""

from collections.abc import Sequence
import copy
import functools
import importlib.util
import re
from typing import Any

from glance.api.v2 import images as glance_images
from glance.common import exception
from glance.common import property_utils
from oslo_config import cfg

from glance_catalog.host import policy

USES = (
    "glance.api.v2.images:ResponseSerializer._hidden_properties",
    "glance.common.exception:Forbidden",
    "glance.common.property_utils:PropertyRules",
    "glance.common.property_utils:__spec__",
)
PATCHES = {
    "glance.common.property_utils:PropertyRules._load_rules": ("CONFIG.read",)
}

#: Properties that Glance shows to nobody.
HIDDEN = frozenset(glance_images.ResponseSerializer._hidden_properties)


@functools.lru_cache(maxsize=1)
def _load(path: str, form: str, enforcer: Any) -> dict[str, list[str]]:
    """Read the file once, as Glance does; the arguments key the cache."""
    # Glance reads it through a global that it empties and fills again, so a
    # second thread could find no rules, and show every property from then on.
    # A copy of the module has a global of its own.
    spec: Any = property_utils.__spec__
    private = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(private)
    rules = private.PropertyRules(enforcer).rules
    return {regex.pattern: allowed["read"] for regex, allowed in rules}


def _readers() -> dict[str, list[str]]:
    path = cfg.CONF.property_protection_file
    if not path:
        return {}
    form = cfg.CONF.property_protection_rule_format
    return _load(path, form, policy.enforcer())


def patterns() -> tuple[str, ...]:
    """Return today's rules in order; none if protections are off."""
    return tuple(_readers())


@functools.lru_cache(maxsize=8192)
def _first_match(rules: tuple[str, ...], name: str) -> int | None:
    for number, pattern in enumerate(rules):
        if re.search(pattern, name):
            return number
    return None


def rule_of(rules: Sequence[str], name: str) -> int | None:
    """Return the position of the pattern that covers a property.

    While there are rules, nobody may read a property that none covers.
    """
    return _first_match(tuple(rules), name)


def _may_read(context: Any, pattern: str, readers: list[str]) -> bool:
    if not readers or "!" in readers:
        return False
    if "@" in readers:
        return True
    if cfg.CONF.property_protection_rule_format.lower() == "roles":
        return any(role.lower() in context.roles for role in readers)
    try:
        rule = f"{pattern}:read"
        policy.enforcer().enforce(context, rule, {}, registered=False)
    except exception.Forbidden:
        return False
    return True


class Permissions:
    """What one caller may read. Each rule is decided once, when needed."""

    def __init__(self, context: Any) -> None:
        self._readers = _readers()
        self._context = context
        self._decided: dict[int, bool] = {}
        self.patterns = tuple(self._readers)
        if self.patterns and context.service_roles:
            # The roles of a service token count here, and only here.
            self._context = copy.copy(context)
            self._context.roles = [*context.roles, *context.service_roles]

    def _allows(self, rule: int) -> bool:
        if rule not in self._decided:
            pattern = self.patterns[rule]
            self._decided[rule] = _may_read(
                self._context, pattern, self._readers[pattern]
            )
        return self._decided[rule]

    def readable_rules(self) -> frozenset[int]:
        """Return the positions in ``patterns`` that the caller may read."""
        return frozenset(filter(self._allows, range(len(self.patterns))))

    def may_read(self, name: str) -> bool:
        """Apply the protections alone; see also HIDDEN."""
        if not self.patterns:
            return True
        rule = _first_match(self.patterns, name)
        return rule is not None and self._allows(rule)
