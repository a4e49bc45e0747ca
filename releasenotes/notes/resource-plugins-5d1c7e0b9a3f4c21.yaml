---
features:
  - |
    Search covers metadata definitions (type ``metadef``, on by default) and
    Glare's artifacts (``artifact``, off by default). Image suggestions offer
    the property names, values and tags that metadata definitions define.
  - |
    Other packages can add types through the entry-point group
    ``glance_catalog.index_backend``, and test them with
    ``glance_catalog.conformance``. The package in ``examples/`` adds Nova
    servers and Designate zones and record sets.
