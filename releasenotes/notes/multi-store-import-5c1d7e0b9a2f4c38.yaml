---
features:
  - |
    ``POST /v2/images/{id}/import`` writes to all chosen stores at once, for
    glance-direct, web-download, glance-download and copy-image. A failed
    import is undone and can be repeated on any API node, and one whose worker
    died is ended without an operator. ``GET /v2/images/{id}/import`` shows the
    progress of each store. See the ``[catalog]`` options
    ``max_parallel_stores``, ``import_stall_timeout`` and
    ``import_lease_time``.
upgrade:
  - |
    With the ``import`` feature on, an unknown or read-only store, an empty
    ``stores`` list and an unknown field in the body give 400. For copy-image,
    an unknown or read-only store gives 409. The ``image.upload`` notification
    of priority ERROR carries the image and a ``reason`` instead of a string.
