---
features:
  - |
    The ``openstack`` program gains ``image find``, ``image search``,
    ``image facet list``, ``image suggest``, ``image store import`` and
    ``image store progress``. ``glance_catalog.client`` offers the same to
    Python programs. Neither needs Glance installed.
  - |
    ``glance_catalog.wsgi:application`` serves search on a port of its own.
    It also answers Searchlight's ``/v1`` routes, so python-searchlightclient
    works unchanged.
  - |
    The package is a Tempest plugin. Set ``[service_available]
    glance_catalog = true`` to run its tests.
