"""Finds file stores that share a folder with Glance's scratch space.

Staged data and a file store's data both have the image's id for their name,
so clearing the one would delete the other.
"""

from collections.abc import Iterable
import os

import glance_store
from oslo_config import cfg

from glance_catalog import background
from glance_catalog.host.images import updates as image_updates

USES = ("glance_store:register_store_opts",)

STAGING = "os_glance_staging_store"
TASKS = "os_glance_tasks_store"

_OPTION = "filesystem_store_datadir"


def register_options() -> None:
    """Make the folders readable in a program that has not loaded stores."""
    cfg.CONF.import_opt("enabled_backends", "glance.common.wsgi")
    if cfg.CONF.enabled_backends:
        glance_store.register_store_opts(cfg.CONF)
    for group in (STAGING, TASKS):
        option = cfg.StrOpt(_OPTION, default=f"/var/lib/glance/{group}")
        cfg.CONF.register_opt(option, group=group)


def of(store: str) -> list[str]:
    """Return the folders of a file store."""
    options = getattr(cfg.CONF, store, None)
    several = getattr(options, f"{_OPTION}s", None) or ()
    # Each of several may end in ":<priority>".
    folders = [entry.rsplit(":", 1)[0].strip() for entry in several]
    return list(filter(None, [getattr(options, _OPTION, None), *folders]))


def _same(one: str, other: str) -> bool:
    try:
        # This also sees through bind mounts.
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def is_among(path: str, others: Iterable[str]) -> bool:
    """Whether one of the others is the same file or folder."""
    return any(_same(path, other) for other in others)


def shares(store: str, reserved: str) -> bool:
    """Whether a file store has a folder of that reserved store."""
    others = of(reserved)
    return store not in (STAGING, TASKS) and any(
        background.offload(is_among, folder, others) for folder in of(store)
    )


def stores_sharing(reserved: str) -> list[str]:
    """Return the file stores that have a folder of that reserved store."""
    stores = list(cfg.CONF.enabled_backends or ())
    return [store for store in stores if shares(store, reserved)]


def is_location(
    path: str, locations: Iterable[image_updates.Location]
) -> bool:
    """Whether deleting the file would take the data of one of these."""
    return background.offload(_is_location, path, list(locations))


def _is_location(path: str, locations: list[image_updates.Location]) -> bool:
    folder, name = os.path.split(path)
    for location in locations:
        scheme, _, target = location.url.partition("://")
        if scheme in ("file", "filesystem"):
            for spelling in (target, os.path.realpath(target)):
                its_folder, its_name = os.path.split(spelling)
                if its_name == name and _same(its_folder, folder):
                    return True
    return False
