"""Load the enabled resource types, and find them by name."""

from collections.abc import Iterable, Mapping
import dataclasses
import fnmatch
import functools
import inspect
import re
from typing import Any

from oslo_log import log as logging
import stevedore

from glance_catalog import conf
from glance_catalog import error_codes
from glance_catalog import errors
from glance_catalog.conf import audit
from glance_catalog.conf import resources as resource_options
from glance_catalog.resources import base
from glance_catalog.resources import declared
from glance_catalog.resources import fields

LOG = logging.getLogger(__name__)

NAMESPACE = "glance_catalog.index_backend"
#: The one index that users know of, and the specification's other name.
INDEX_NAMES = ("glance", "search")


@dataclasses.dataclass
class _Loaded:
    types: dict[str, base.IndexBase] = dataclasses.field(default_factory=dict)
    failures: dict[str, str] = dataclasses.field(default_factory=dict)
    disabled: set[str] = dataclasses.field(default_factory=set)


def enabled() -> dict[str, base.IndexBase]:
    """Return the types that are on and did load, by document type."""
    return _load().types


def failures() -> dict[str, str]:
    """Return why each type that is on did not load, by entry-point name."""
    return _load().failures


def installed() -> list[str]:
    """Return the entry-point names of all types, whether on or off."""
    return [point.name for point in _entry_points()]


def _entry_points() -> list[Any]:
    # Given no names, stevedore lists the entry points and imports none.
    return stevedore.NamedExtensionManager(NAMESPACE, []).list_entry_points()


def reset() -> None:
    """Forget the loaded types, for tests that change the configuration."""
    _load.cache_clear()


def resolve(names: Iterable[str] | str | None) -> dict[str, base.IndexBase]:
    """Return the types meant by names, aliases, wildcards or _all.

    Each name may be a list with commas. No name means every type.
    """
    given = [names] if isinstance(names, str) else names or ()
    patterns = {part.strip() for name in given for part in name.split(",")}
    found: set[str] = set()
    for pattern in sorted(patterns - {""}) or ["_all"]:
        matches = _matching("*" if pattern == "_all" else pattern)
        if not matches and pattern != "_all":
            raise errors.BadRequest(
                _why_unknown(pattern), code=error_codes.TYPE_UNKNOWN
            )
        found.update(matches)
    return {name: p for name, p in enabled().items() if name in found}


def parent_of(plugin: base.IndexBase) -> base.IndexBase | None:
    """Return a type's parent type, if it has one that is enabled."""
    name = _parent_name(plugin)
    return next((p for p in enabled().values() if name in _names(p)), None)


def _parent_name(plugin: base.IndexBase) -> str | None:
    return declared.value(plugin, "parent_plugin_type")


def _names(plugin: base.IndexBase) -> set[str]:
    return {
        plugin.get_document_type(),
        plugin.entry_name,
        *declared.names(plugin, "document_type_aliases"),
    }


def _matching(pattern: str) -> list[str]:
    if len(pattern) > 255:
        return []
    # fnmatchcase would keep 32,768 of the patterns that callers send.
    matches = re.compile(fnmatch.translate(pattern)).match
    return [
        doc_type
        for doc_type, plugin in enabled().items()
        if any(map(matches, _names(plugin)))
    ]


def _why_unknown(name: str) -> str:
    if name in _load().disabled:
        why = f"is off ([{resource_options.section(name)}] enabled)"
    elif name in failures():
        why = "failed to load (the log says why)"
    else:
        why = "is unknown"
    known = ", ".join(enabled()) or "none"
    return f"The type {errors.quote(name)} {why}. The types are: {known}."


@functools.cache
def _load() -> _Loaded:
    loaded = _Loaded()

    def fail(name: str, error: BaseException) -> None:
        loaded.failures[name] = audit.describe(error)
        LOG.error(
            "The resource type %s is left out, as it failed to load: %s",
            name,
            loaded.failures[name],
        )

    # Our own come first, so that no other package can take their names.
    ours = f"{__package__}."
    for point in sorted(
        _entry_points(), key=lambda p: (not p.value.startswith(ours), p.name)
    ):
        try:
            if not resource_options.register(conf.CONF, point.name).enabled:
                loaded.disabled.add(point.name)
                continue
            plugin = _make(point.name, point.load())
            _check(plugin, loaded.types.values())
            loaded.types[plugin.get_document_type()] = plugin
        except (Exception, SystemExit) as error:
            fail(point.name, error)
    return loaded


def _make(name: str, cls: Any) -> base.IndexBase:
    if not (inspect.isclass(cls) and issubclass(cls, base.IndexBase)):
        raise TypeError(f"{cls!r} is not a subclass of IndexBase")
    if "_get_rbac_field_filters" in cls.__abstractmethods__:
        raise TypeError(
            "it has no access filter: define _get_rbac_field_filters"
        )
    # Named before __init__ runs, which may read its options.
    plugin = cls.__new__(cls)
    plugin.entry_name = name
    cls.__init__(plugin)
    return plugin


def _check(plugin: base.IndexBase, others: Iterable[base.IndexBase]) -> None:
    doc_type = plugin.get_document_type()
    if not (isinstance(doc_type, str) and 0 < len(doc_type) <= 64):
        raise ValueError("get_document_type must give 1 to 64 characters")
    for other in others:
        if taken := _names(plugin) & _names(other):
            raise ValueError(
                f"the name {min(taken)} belongs to {other.entry_name}"
            )
    if not isinstance(plugin.get_mapping().get("properties"), Mapping):
        raise ValueError('get_mapping must give its fields as "properties"')
    fields.declared(plugin)
    if _parent_name(plugin) and not plugin.get_parent_id_field():
        raise ValueError("parent_plugin_type needs get_parent_id_field")
    # A malformed option should fail here, not in the middle of a search.
    plugin.options  # noqa: B018 - registers them
    section = resource_options.section(plugin.entry_name)
    if problems := audit.bad_values(conf.CONF, section):
        raise ValueError(" ".join(problems))
    plugin.is_admin_only("")
