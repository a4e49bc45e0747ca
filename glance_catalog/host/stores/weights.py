"""Lets a process other than glance-api order an image's stores."""

import glance_store
from oslo_config import cfg
from oslo_log import log as logging

LOG = logging.getLogger(__name__)

USES = (
    "glance_store:create_multi_stores",
    "glance_store:register_store_opts",
)


def load() -> None:
    """Set the drivers up, since Glance asks them for each store's weight."""
    cfg.CONF.import_opt("enabled_backends", "glance.common.wsgi")
    if not cfg.CONF.enabled_backends:
        return
    try:
        glance_store.register_store_opts(cfg.CONF)
        glance_store.create_multi_stores(cfg.CONF)
    except Exception as error:
        # Searching needs no store, so this must not keep it from starting.
        LOG.warning("Hits will not order their stores by weight: %s", error)
