"""glance-catalog-indexer: the indexing loop and bus listener as a service."""

import signal
import sys
import threading

from oslo_config import cfg
from oslo_log import log as logging

from glance_catalog import conf
from glance_catalog import preflight
from glance_catalog.host import config
from glance_catalog.host import contract
from glance_catalog.indexing import listener
from glance_catalog.indexing import loops

LOG = logging.getLogger(__name__)

# Whatever is cut off after this is still in the journal, or on the bus.
_SECONDS_TO_STOP = 10.0


def main() -> None:
    try:
        config.load(sys.argv[1:], prog="glance-catalog-indexer")
        contract.check()
        preflight.enforce()
        if not conf.indexing_enabled():
            sys.exit(
                "ERROR: There is nothing to index: set [catalog] engine_url, "
                "and keep search in [catalog] features."
            )
    except (cfg.Error, contract.UnsupportedGlance) as error:
        sys.exit(f"ERROR: {error}")
    stop = threading.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: stop.set())
    loops.start()
    # In a thread, because it waits for as long as the bus is down.
    failed = threading.Event()
    listening = threading.Thread(
        target=_listen, args=(stop, failed), daemon=True
    )
    listening.start()
    LOG.info("Indexing")
    stop.wait()
    loops.stop(_SECONDS_TO_STOP)
    listening.join(_SECONDS_TO_STOP)
    LOG.info("Stopped")
    sys.exit(int(failed.is_set()))


def _listen(stop: threading.Event, failed: threading.Event) -> None:
    try:
        if not listener.has_bus():
            LOG.info("No transport_url or listener_pool: not listening")
            return
        server = listener.start()
    except Exception:
        LOG.exception("Cannot listen for notifications")
        failed.set()
        stop.set()
        return
    stop.wait()
    server.stop()
    server.wait()
