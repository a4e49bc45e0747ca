"""Reduce the get_image policy rule, for one caller, to a test on images.

All that a rule asks about the caller is decided at once. What is left is
usually a constant or a few comparisons with the image, and those can run in
SQL. Other checks (``http:``, a site's own) stay unknown, and oslo.policy then
decides image by image.
"""

import ast
from collections.abc import Callable, Iterable, Mapping
import dataclasses
import functools
import re
import types
from typing import Any

from glance import notifier
from glance.api import property_protections
from glance.common import exception
from oslo_config import cfg
from oslo_log import log as logging
from oslo_policy import _checks
import sqlalchemy as sa

from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.host import policy
from glance_catalog.host.images import records
from glance_catalog.host.images import tables

LOG = logging.getLogger(__name__)

USES = (
    "glance.api.policy:Enforcer.enforce",
    "glance.api.property_protections:ProtectedImageProxy",
    "glance.common.exception:Forbidden",
    "glance.notifier:ImageProxy",
)

_RULE = "get_image"
_IMAGES = tables.IMAGES
_PLACEHOLDER = re.compile(r"%\(([^()]*)\)s")
_ALIASES = {"image_id": "id", "project_id": "owner", "member_id": "member"}
#: Parts of a policy target whose text form SQL cannot reproduce.
_NOT_IN_SQL = ("created_at", "updated_at", "tags", "extra_properties")
_MAX_DEPTH = 100


@dataclasses.dataclass(frozen=True)
class HasValue:
    """A column or property, written as text, is one of these."""

    key: str
    texts: frozenset[str]


@dataclasses.dataclass(frozen=True)
class Owned:
    """The image's owner is the caller's project."""


@dataclasses.dataclass(frozen=True)
class Unknown:
    """A check that only oslo.policy can run."""


@dataclasses.dataclass(frozen=True)
class Not:
    part: "Test"


@dataclasses.dataclass(frozen=True)
class Junction:
    """All of the parts hold, or at least one of them."""

    every: bool
    parts: tuple["Test", ...]


Test = bool | HasValue | Owned | Unknown | Not | Junction


def _negate(test: Test) -> Test:
    return not test if isinstance(test, bool) else Not(test)


def _join(every: bool, parts: Iterable[Test]) -> Test:
    open_parts = []
    for part in parts:
        if not isinstance(part, bool):
            open_parts.append(part)
        elif part is not every:
            return part
    return Junction(every, tuple(open_parts)) if open_parts else every


def _assume(test: Test, facts: Mapping[str, str]) -> Test:
    match test:
        case HasValue(key, texts) if key in facts:
            return facts[key] in texts
        case Owned() if "owner" in facts:
            return True
        case Not(part):
            return _negate(_assume(part, facts))
        case Junction(every, parts):
            return _join(every, (_assume(part, facts) for part in parts))
    return test


@functools.lru_cache(maxsize=256)
def _literal(kind: str) -> str | None:
    """Return the left side of a generic check, if it is a constant."""
    try:
        return str(ast.literal_eval(kind))
    except ValueError:
        return None


@functools.cache
def _shadowed(protected: bool) -> frozenset[str]:
    """Return the names for which a rule gets an attribute, not a property.

    Glance looks on its image object first, which has ``base``, ``context``...
    """
    proxy = (
        property_protections.ProtectedImageProxy
        if protected
        else notifier.ImageProxy
    )
    blank = types.SimpleNamespace(extra_properties={})
    return frozenset(dir(proxy(blank, None, None)))


def _credentials(value: Any, path: list[str]) -> set[str]:
    """Return the texts that a generic check accepts for a dotted path."""
    if not path:
        return {str(value)}
    if not isinstance(value, Mapping) or path[0] not in value:
        return set()
    found = value[path[0]]
    items = found if isinstance(found, list) else [found]
    return {text for item in items for text in _credentials(item, path[1:])}


def _among(column: sa.Column[Any], texts: frozenset[str]) -> tables.Condition:
    """Say "str(column) in texts" in SQL, with a result that is never NULL."""
    values: list[Any] = sorted(texts)
    compared: sa.ColumnElement[Any] = column
    if isinstance(column.type, sa.Boolean):
        values = [flag for flag in (True, False) if str(flag) in texts]
    elif isinstance(column.type, sa.Integer):
        whole = re.compile(r"0|-?[1-9][0-9]{0,17}")
        values = [int(text) for text in values if whole.fullmatch(text)]
    elif isinstance(column.type, sa.Enum):
        values = [text for text in values if text in column.type.enums]
    else:
        compared = tables.Bytes(column)
    if "None" in texts:
        return sa.or_(column.is_(None), compared.in_(values))
    return sa.and_(column.is_not(None), compared.in_(values))


class Rule:
    """The get_image rule as it applies to one caller."""

    def __init__(self, context: Any, may_read: Callable[[str], bool]) -> None:
        self._context = context
        self._may_read = may_read
        self._shadowed = _shadowed(bool(cfg.CONF.property_protection_file))
        self._enforcer = policy.enforcer()
        self._creds = dict(context.to_policy_values())
        if self._creds.get("system_scope"):
            self._creds["system"] = self._creds["system_scope"]
        # The keys of the target that the rule reads; None if it may read any.
        self._keys: set[str] | None = set()
        self._decided: dict[tuple[str | None, ...], bool] = {}
        self._has_unknown = False

        # This also reloads the policy file if it has changed.
        scope = _checks.TrueCheck()
        scope.scope_types = self._enforcer.registered_rules[_RULE].scope_types
        self._test: Test = False
        if self._enforce(scope, {}):
            self._test = self._reduce(self._enforcer.rules[_RULE], 0)

    @property
    def is_exact(self) -> bool:
        """Whether condition() is the whole rule, so allows() is not needed."""
        return isinstance(self._test, bool) or not self._has_unknown

    def always_allows(self, visibility: str, owned: bool) -> bool:
        """Tell whether every image of this kind is sure to pass."""
        facts = {"visibility": visibility}
        if owned:
            facts["owner"] = self._context.owner
        return _assume(self._test, facts) is True

    def condition(self, unknown: bool = True) -> tables.Condition:
        """Select the images that may pass or, given False, are sure to."""
        return self._sql(self._test, unknown)

    def allows(self, record: records.ImageRecord) -> bool:
        """Ask oslo.policy, once for each combination of what it reads."""
        target = self._target(record)
        if self._keys is None:
            return self._enforce(_RULE, target)
        seen = tuple(
            str(target[key]) if key in target else None for key in self._keys
        )
        if seen not in self._decided:
            if len(self._decided) > records.BATCH:
                self._decided.clear()
            self._decided[seen] = self._enforce(_RULE, target)
        return self._decided[seen]

    def _enforce(self, rule: Any, target: dict[str, Any]) -> bool:
        try:
            self._enforcer.enforce(
                self._context, rule, target, registered=False
            )
        except exception.Forbidden:
            return False
        except Exception:
            LOG.exception("The %s policy rule could not be checked", _RULE)
            raise errors.Unavailable(
                "Access to images cannot be checked at the moment.",
                code=error_codes.POLICY_UNAVAILABLE,
            ) from None
        return True

    def _target(self, record: records.ImageRecord) -> dict[str, Any]:
        """Build what Glance's ImageTarget shows to a rule."""
        properties = {
            name: value
            for name, value in record.properties.items()
            if self._may_read(name)
        }
        project = self._context.owner
        shared = record.visibility == "shared" and record.owner != project
        target = {
            **{k: v for k, v in properties.items() if k not in self._shadowed},
            **{name: getattr(record, name) for name in records.COLUMNS},
            "extra_properties": properties,
            "tags": set(record.tags),
            "member": project if shared else None,
        }
        return target | {alias: target[key] for alias, key in _ALIASES.items()}

    def _reduce(self, check: Any, depth: int) -> Test:
        # Exact types, since a subclass may do anything.
        kind = type(check) if depth < _MAX_DEPTH else None
        if kind in (_checks.TrueCheck, _checks.FalseCheck):
            return kind is _checks.TrueCheck
        if kind in (_checks.AndCheck, _checks.OrCheck):
            parts = (self._reduce(part, depth + 1) for part in check.rules)
            return _join(kind is _checks.AndCheck, parts)
        if kind is _checks.NotCheck:
            return _negate(self._reduce(check.rule, depth + 1))
        if kind is _checks.RuleCheck:
            try:
                named = self._enforcer.rules[check.match]
            except KeyError:
                return False
            return self._reduce(named, depth + 1)
        if kind in (_checks.RoleCheck, _checks.GenericCheck):
            return self._reduce_comparison(check)
        return self._unknown(keys=None)

    def _unknown(self, keys: list[str] | None) -> Test:
        self._has_unknown = True
        self._reads(keys)
        return Unknown()

    def _reads(self, keys: list[str] | None) -> None:
        known = self._keys is not None and keys is not None
        self._keys = {*(self._keys or ()), *(keys or ())} if known else None

    def _reduce_comparison(self, check: Any) -> Test:
        if "%" in _PLACEHOLDER.sub("", check.match):
            return self._unknown(keys=None)
        keys = _PLACEHOLDER.findall(check.match)
        try:
            if not keys:
                return bool(check({}, self._creds, self._enforcer))
            if (
                type(check) is _checks.RoleCheck
                or not _PLACEHOLDER.fullmatch(check.match)
                or keys[0] in _NOT_IN_SQL
            ):
                return self._unknown(keys)
            texts = self._accepted_texts(check.kind)
        except (SyntaxError, TypeError):
            return self._unknown(keys)
        self._reads(keys)
        return self._one_of(_ALIASES.get(keys[0], keys[0]), texts)

    def _accepted_texts(self, kind: str) -> frozenset[str]:
        if (literal := _literal(kind)) is not None:
            return frozenset([literal])
        return frozenset(_credentials(self._creds, kind.split(".")))

    def _one_of(self, key: str, texts: frozenset[str]) -> Test:
        if key == "member":
            # Glance names the caller as the member of others' shared images.
            shared = HasValue("visibility", frozenset(["shared"]))
            member = _join(True, [shared, Not(Owned())])
            as_member = _join(
                True, [str(self._context.owner) in texts, member]
            )
            as_nobody = _join(True, ["None" in texts, Not(member)])
            return _join(False, [as_member, as_nobody])
        if key in records.COLUMNS or (
            key not in self._shadowed and self._may_read(key)
        ):
            return HasValue(key, texts)
        return False

    def _sql(self, test: Test, unknown: bool) -> tables.Condition:
        match test:
            case HasValue(key, texts) if key in records.COLUMNS:
                return _among(_IMAGES.c[key], texts)
            case HasValue(key, texts):
                return tables.has(
                    tables.PROPERTIES,
                    tables.exactly(tables.PROPERTIES.c.name, key),
                    _among(tables.PROPERTIES.c.value, texts),
                )
            case Owned() if self._context.owner is None:
                return _IMAGES.c.owner.is_(None)
            case Owned():
                project = frozenset([self._context.owner])
                return _among(_IMAGES.c.owner, project)
            case Not(part):
                return sa.not_(self._sql(part, not unknown))
            case Junction(every, parts):
                join = sa.and_ if every else sa.or_
                return join(*(self._sql(part, unknown) for part in parts))
            case Unknown():
                test = unknown
        return sa.true() if test else sa.false()
