---
prelude: >
  Release 1.1 adds an Image Catalog page to Horizon, a search that understands
  what people type, and imports straight from a vendor's URL. It runs on
  OpenStack 2025.1 and later. You can upgrade from 1.0 one node at a time.
features:
  - |
    Horizon 2025.1 to 2026.2 get an Image Catalog page. It searches as you
    type, filters with counts, imports from a URL with live progress, and
    launches instances. The demo and the DevStack plugin include it. See
    ``docs/dashboard.md``.
  - |
    A search with ``loose`` finds images from beginnings of words, joined and
    split words, release names and typos. ``latest`` folds the builds of an
    image into one hit, and ``suggest`` adds suggestions to the answer.
    Operators can add their own synonyms. See ``docs/loose-search.md``.
  - |
    An import can check a file against its published digest, and can unpack
    gzip, bzip2, xz and zstd. A ``web-download`` is retried and resumed,
    follows ``http_proxy``, shows its progress and names the cause of a
    failure. A running import can be cancelled. See ``docs/downloads.md``.
  - |
    ``openstack image search`` has ``--loose``, ``--latest`` and
    ``--builds-of``. Both it and ``openstack image find`` have
    ``--all-regions``. ``openstack image store import`` has ``--checksum``,
    ``--decompress`` and ``--create``, and ``openstack image store cancel`` is
    new.
  - |
    Counts by ``architecture``, ``os_distro`` and ``os_version`` are faster,
    once the index of images has been rebuilt.
  - |
    The plugin runs on Glance 30.1 to 33, on Python 3.10 to 3.13, under
    eventlet, and with Elasticsearch 9. See ``docs/support.md``.
