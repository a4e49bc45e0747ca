"""Reviews the options, as a service starts and in the upgrade check.

Only a value that would fail requests stops a service. A key that has no effect
was harmless to the service before an upgrade, so it is logged.
"""

from collections.abc import Iterable
import contextlib
import dataclasses
import re

from keystoneauth1 import exceptions as auth_exceptions
from keystoneauth1 import loading
from oslo_config import cfg
from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog.conf import audit
from glance_catalog.conf import resources as resource_options
from glance_catalog.resources import registry

LOG = logging.getLogger(__name__)

_HIDES_FIELDS = re.compile("admin.*(only|field)", re.IGNORECASE)
# Options that have no effect without another.
_NEEDS = {
    "engine_password": "engine_username",
    "engine_key_file": "engine_cert_file",
}


class BadOptions(cfg.Error):
    """The message names each option, and never shows a secret."""


@dataclasses.dataclass
class Findings:
    # The plugin cannot serve.
    fatal: list[str] = dataclasses.field(default_factory=list)
    # It serves, but shows what was meant to be hidden.
    errors: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)


def enforce() -> None:
    """Log what is wrong with the options; raise if the plugin cannot serve."""
    found = require_readable()
    for warning in found.warnings:
        LOG.warning("%s", warning)
    for error in found.errors:
        LOG.error("%s", error)


def require_readable() -> Findings:
    if (found := review()).fatal:
        raise BadOptions(" ".join(found.fatal))
    return found


def review() -> Findings:
    shared = [name for name, _ in conf.list_opts() if ":" not in name]
    found = Findings(fatal=_bad_values(shared))
    loaded, failed = [], []
    if not found.fatal:
        found.warnings += _without_effect()
        # Without search, no type is used, so none is imported.
        if conf.indexing_enabled():
            plugins = registry.enabled().values()
            loaded = [_complete(plugin.entry_name) for plugin in plugins]
            failed = [resource_options.section(n) for n in registry.failures()]
    types = []
    for name in registry.installed():
        resource_options.register(conf.CONF, name)
        types.append(resource_options.section(name))
    on = loaded + failed
    found.fatal += _bad_values(on)
    found.warnings += _bad_values(s for s in types if s not in on)
    if not found.fatal:
        for name in shared + loaded:
            found.warnings += audit.altered_secrets(conf.CONF, name)
    for stray in _strays(shared + types, complete=shared + loaded):
        if any(_HIDES_FIELDS.search(key) for key in stray.keys):
            found.errors.append(f"{stray.message} It hides no field.")
        else:
            found.warnings.append(stray.message)
    return found


def _bad_values(sections: Iterable[str]) -> list[str]:
    return [p for name in sections for p in audit.bad_values(conf.CONF, name)]


def _strays(ours: list[str], complete: list[str]) -> Iterable[audit.Stray]:
    # The files' sections are read in lower case.
    known = {
        name.lower(): audit.names(audit.registered(conf.CONF, name))
        for name in ours
    }
    unchecked = {name.lower() for name in set(conf.CONF) - set(complete)}
    return audit.strays(audit.written(conf.CONF), known, unchecked)


def _complete(name: str) -> str:
    """Register the options of a type's auth_type, and return its section."""
    section = resource_options.section(name)
    options = conf.CONF[section]
    # The type reports an unknown auth_type when it first needs it.
    with contextlib.suppress(auth_exceptions.NoMatchingPlugin):
        if "auth_type" in options and options.auth_type:
            more = loading.get_auth_plugin_conf_options(options.auth_type)
            conf.CONF.register_opts(more, group=section)
    return section


def _without_effect() -> list[str]:
    options = conf.CONF.catalog
    found = [
        f"[catalog] {name} has no effect without {needed}."
        for name, needed in _NEEDS.items()
        if options[name] and not options[needed]
    ]
    if any(url.lower().startswith("http:") for url in options.engine_url):
        found += [
            f"[catalog] {name} has no effect on the http:// URLs in "
            "engine_url, which are not encrypted."
            for name in ("engine_ca_file", "engine_cert_file")
            if options[name]
        ]
    return found
