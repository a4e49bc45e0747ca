"""Checks at start-up that Glance has the internals that this folder uses.

Each module here lists them in ``USES``, as "module:Name.attribute".
"""

import importlib
from importlib import metadata
import pkgutil

from glance_catalog import host

TESTED_RELEASES = (32, 33)


class UnsupportedGlance(RuntimeError):
    pass


def glance_version() -> str:
    return metadata.version("glance")


def is_tested() -> bool:
    return glance_version().split(".")[0] in map(str, TESTED_RELEASES)


def missing() -> list[str]:
    absent = []
    for found in pkgutil.walk_packages(
        host.__path__, f"{host.__name__}.", onerror=lambda name: None
    ):
        try:
            module = importlib.import_module(found.name)
        except (ImportError, AttributeError) as error:
            absent.append(f"{error} (in {found.name})")
            continue
        for name in getattr(module, "USES", ()):
            try:
                pkgutil.resolve_name(name)
            except (ImportError, AttributeError):
                absent.append(name)
    return absent


def check() -> None:
    if absent := missing():
        raise UnsupportedGlance(
            f"glance-catalog cannot run on Glance {glance_version()}, which "
            f"lacks: {', '.join(absent)}. Upgrade the plugin, or take "
            "'catalog' out of the paste pipeline."
        )
