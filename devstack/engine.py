"""Run the demo's engine for DevStack. Its indexes end with it."""

import signal
import sys
import time

from glance_catalog.demo import engines
from glance_catalog.demo import process


def main(port: int, heap: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    if not process.port_is_free(port):
        raise process.StartError(
            f"Port {port} is in use. Change GLANCE_CATALOG_ENGINE_PORT."
        )
    with engines.Engine("opensearch3", port=port, heap=heap) as engine:
        engine.start()
        while engine.running:
            time.sleep(1)
        raise engine.failure()


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]), sys.argv[2])
    except process.StartError as error:
        sys.exit(f"ERROR: {error}")
