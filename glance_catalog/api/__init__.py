"""The entry points for Paste."""

from collections.abc import Callable
from typing import Any

from glance_catalog.host import releases


def filter_factory(
    global_conf: dict[str, str], **local_conf: str
) -> Callable[[Any], Any]:
    """Paste's entry point. Options come from glance-api.conf alone."""
    releases.refuse_older()
    # Imported late, so that naming this package does not load Glance.
    from glance_catalog.api import middleware

    return middleware.CatalogFilter


def metrics_app_factory(global_conf: dict[str, str], **local_conf: str) -> Any:
    """Paste's entry point for Prometheus metrics. It asks for no token."""
    from glance_catalog.api import monitoring

    return monitoring.metrics_app()
