"""Search as a service of its own: ``glance_catalog.wsgi:application``."""

from glance_catalog.api import standalone

application = standalone.load()
