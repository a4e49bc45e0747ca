"""The mirror's state as a healthcheck backend and as Prometheus metrics.

Both are served without a token, so they give figures and never names.
"""

from collections.abc import Callable, Iterator
import threading
import time
from typing import Any

from oslo_log import log as logging
from oslo_middleware.healthcheck import pluginbase
import prometheus_client
from prometheus_client import core
from prometheus_client import registry

from glance_catalog.indexing import status

LOG = logging.getLogger(__name__)

_CACHE_SECONDS = 2.0
_HUNG_SECONDS = 30.0

_GAUGES: dict[str, tuple[str, Callable[[status.TypeStatus], float | None]]] = {
    "documents": ("Documents in the live index.", lambda t: t.documents),
    "backlog": ("Changes that wait to be indexed.", lambda t: t.backlog),
    "backlog_age_seconds": ("Age of the oldest.", lambda t: t.backlog_age),
    "failing": ("Changes whose last attempt failed.", lambda t: t.failing),
    "rebuild_needed": ("1 if a rebuild is needed.", lambda t: bool(t.rebuild)),
    "last_sweep_timestamp_seconds": (
        "When the last whole sweep began.",
        lambda t: t.swept_at,
    ),
    "last_comparison_timestamp_seconds": (
        "When the last whole comparison began.",
        lambda t: t.compared_at,
    ),
}


class _Recent:
    """Keeps anonymous callers from loading the engine or tying up threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._status: status.Status | None = None
        self._began_at = self._ended_at = float("-inf")

    def get(self) -> status.Status | None:
        """Return the status; None if it cannot be read, or the read hangs."""
        if self._lock.acquire(blocking=False):
            try:
                if time.monotonic() - self._ended_at > _CACHE_SECONDS:
                    self._renew()
            finally:
                self._lock.release()
        elif (
            self._ended_at < self._began_at < time.monotonic() - _HUNG_SECONDS
        ):
            return None
        return self._status

    def _renew(self) -> None:
        self._began_at = time.monotonic()
        try:
            self._status = status.gather()
        except Exception as error:
            LOG.warning("Cannot read the catalog's status: %s", error)
            self._status = None
        self._ended_at = time.monotonic()


_RECENT = _Recent()


class CatalogHealthcheck(pluginbase.HealthcheckBaseExtension):
    """Healthy while every type can be searched, however far behind."""

    def healthcheck(self, server_port: int) -> pluginbase.HealthcheckResult:
        found = _RECENT.get()
        if found is None or not found.tables_current:
            return pluginbase.HealthcheckResult(False, "tables not ready")
        types = found.types.values()
        unreadable = sum(state.documents is None for state in types)
        reason = (
            f"engine {found.engine['state']}, "
            f"backlog {sum(state.backlog for state in types)}, "
            f"age {max((s.backlog_age for s in types), default=0):.0f} s, "
            f"failing {sum(state.failing for state in types)}, "
            f"indexes unavailable {unreadable}"
        )
        return pluginbase.HealthcheckResult(not unreadable, reason)


class _Collector(registry.Collector):
    def collect(self) -> Iterator[core.Metric]:
        found = _RECENT.get()
        yield core.GaugeMetricFamily(
            "glance_catalog_tables_ready",
            "1 if the plugin's tables can be read and are current.",
            value=bool(found and found.tables_current),
        )
        if found is None:
            return
        yield core.GaugeMetricFamily(
            "glance_catalog_engine_up",
            "1 if the search engine answers.",
            value=found.engine["state"] == "up",
        )
        for name, (text, read) in _GAUGES.items():
            gauge = core.GaugeMetricFamily(
                f"glance_catalog_{name}", text, labels=["type"]
            )
            for doc_type, state in found.types.items():
                if (value := read(state)) is not None:
                    gauge.add_metric([doc_type], value)
            yield gauge


def metrics_app() -> Any:
    collectors = prometheus_client.CollectorRegistry()
    collectors.register(_Collector())
    return prometheus_client.make_wsgi_app(collectors)
