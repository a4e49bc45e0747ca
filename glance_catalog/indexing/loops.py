"""The threads that keep the mirror: the indexer, and reconciliation.

They are apart because a full comparison takes minutes and must delay no
change. Types that are read from another service get a second pair, so that a
service that hangs cannot hold back the images.
"""

import functools

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.indexing import indexer
from glance_catalog.indexing import reconcile
from glance_catalog.resources import registry

_indexers: list[background.Loop] = []


@functools.cache
def _loops() -> list[background.Loop]:
    checkers = []
    for lane, remote in (("local", False), ("remote", True)):
        plugins = {
            doc_type: plugin
            for doc_type, plugin in registry.enabled().items()
            if plugin.is_remote == remote
        }
        if plugins:
            index = indexer.Indexer(plugins).step
            check = functools.partial(reconcile.step, plugins)
            _indexers.append(background.Loop(f"catalog-{lane}-indexer", index))
            checkers.append(
                background.Loop(f"catalog-{lane}-reconcile", check)
            )
    return _indexers + checkers


def enable_in_api() -> None:
    if conf.CONF.catalog.index_in_api:
        for loop in _loops():
            loop.enable()


def start() -> None:
    for loop in _loops():
        loop.start()


def stop(timeout: float) -> None:
    """Let the indexers finish their batches. Reconciliation can be cut off."""
    for loop in _loops():
        loop.stop(timeout if loop in _indexers else 0.0)


def wake() -> None:
    for loop in _indexers:
        loop.wake()
