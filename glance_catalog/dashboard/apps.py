"""The Django application, which also adds the panel to the Admin menu."""

from django import apps
from django.conf import settings


class DashboardConfig(apps.AppConfig):
    name = "glance_catalog.dashboard"
    label = "glance_catalog_dashboard"

    def ready(self) -> None:
        # An enabled file can add only one panel, and operators copy one file.
        if "admin" not in settings.HORIZON_CONFIG["dashboards"]:
            return
        # Right after Images, so that a later REMOVE_PANEL still applies.
        panels = settings.HORIZON_CONFIG["panel_customization"]
        slugs = [(p.get("PANEL_DASHBOARD"), p.get("PANEL")) for p in panels]
        if ("admin", "images") in slugs:
            panels.insert(
                slugs.index(("admin", "images")) + 1,
                {
                    "PANEL": "image_catalog",
                    "PANEL_DASHBOARD": "admin",
                    "PANEL_GROUP": "compute",
                    "ADD_PANEL": f"{self.name}.panel.AdminImageCatalog",
                },
            )
