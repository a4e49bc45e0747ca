"""Loads the stores in a program other than glance-api.

glance_store's own way fails or hangs as a whole if one store is down. It also
creates a file store's folder, which would then belong to whoever runs this.
"""

from concurrent import futures

from glance_store import location
from glance_store import multi_backend
from oslo_config import cfg
from oslo_log import log as logging

from glance_catalog import background
from glance_catalog import conf
from glance_catalog.host.stores import folders

LOG = logging.getLogger(__name__)

USES = (
    "glance_store.driver:Store.configure",
    "glance_store.driver:Store.get_store_location_class",
    "glance_store.location:register_scheme_backend_map",
    "glance_store.multi_backend:_load_multi_store",
)
PATCHES = {
    "glance_store._drivers.filesystem:Store.configure_add": (
        "self._create_image_directories",
        "self._set_url_prefix",
    ),
}


def load() -> list[str]:
    """Return the names of the stores; none without multiple backends."""
    folders.register_options()
    kinds = dict(cfg.CONF.enabled_backends or {})
    work = {}
    for store, kind in kinds.items():
        try:
            driver = multi_backend._load_multi_store(
                cfg.CONF, kind, backend=store
            )
            known = {
                "store": driver,
                "location_class": driver.get_store_location_class(),
                "store_entry": kind,
            }
        except Exception as error:
            LOG.warning("Could not load store %s: %r", store, error)
            continue
        location.register_scheme_backend_map(
            {scheme: {store: known} for scheme in driver.get_schemes()}
        )
        if kind == "file":
            driver._create_image_directories = lambda paths: None
            driver._set_url_prefix = lambda: None
        work[store] = background.spawn(driver.configure)
    futures.wait(work.values(), conf.CONF.catalog.import_stall_timeout)
    for store, future in work.items():
        if fault := future.exception() if future.done() else "no answer":
            LOG.warning("Could not set up store %s: %r", store, fault)
    return list(kinds)
