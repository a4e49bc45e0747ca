---
features:
  - |
    The ``catalog`` paste filter and notifier driver keep a mirror of Glance in
    Elasticsearch 8 or OpenSearch 2 or 3. ``glance-manage catalog`` has the
    commands ``db-sync``, ``index``, ``verify`` and ``status``, and
    ``glance-catalog-indexer`` does the indexing as a service.
  - |
    Admins can write to the index with ``POST /v2/index``. A healthcheck backend
    and Prometheus metrics show the state of the mirror.
