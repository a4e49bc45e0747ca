"""Options. Each module here but ``audit`` lists its own in ``GROUPS``."""

import collections
import importlib
import pkgutil

from oslo_config import cfg

CONF = cfg.CONF


def list_opts() -> list[tuple[str, list[cfg.Opt]]]:
    groups = collections.defaultdict(list)
    for found in pkgutil.iter_modules(__path__):
        if found.name == "audit":
            continue
        module = importlib.import_module(f"{__name__}.{found.name}")
        for group, options in module.GROUPS.items():
            groups[group].extend(options)
    return list(groups.items())


def feature_enabled(name: str) -> bool:
    return name in CONF.catalog.features


def indexing_enabled() -> bool:
    """Whether there is a mirror, so that changes must be journalled."""
    return feature_enabled("search") and bool(CONF.catalog.engine_url)


for _group, _options in list_opts():
    CONF.register_opts(_options, group=_group)
