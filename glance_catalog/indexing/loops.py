"""The two threads that keep the mirror: the indexer, and the nets."""

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.indexing import indexer
from glance_catalog.indexing import nets

# Apart, because a full comparison takes minutes and must delay no change.
_INDEXER = background.Loop("catalog-indexer", indexer.step)
_NETS = background.Loop("catalog-nets", nets.step)


def enable_in_api() -> None:
    if conf.CONF.catalog.index_in_api:
        _INDEXER.enable()
        _NETS.enable()


def start() -> None:
    _INDEXER.start()
    _NETS.start()


def stop(timeout: float) -> None:
    _NETS.stop()
    _INDEXER.stop(timeout)


def wake() -> None:
    _INDEXER.wake()
