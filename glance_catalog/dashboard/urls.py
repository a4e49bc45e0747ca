"""The URLs of the panel in the Project menu."""

from glance_catalog.dashboard import routes

urlpatterns = routes.patterns()
