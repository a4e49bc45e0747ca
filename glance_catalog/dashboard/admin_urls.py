"""The URLs of the panel in the Admin menu."""

from glance_catalog.dashboard import routes

urlpatterns = routes.patterns()
