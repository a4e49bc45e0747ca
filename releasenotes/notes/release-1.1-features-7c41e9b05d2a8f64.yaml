---
prelude: >
  Release 1.1 adds an Image Catalog page to Horizon, a search that understands
  what people type, imports straight from a vendor's URL, and commands that
  fill, drain and check stores. It runs on OpenStack 2025.1 and later. You can
  upgrade from 1.0 one node at a time.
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
    With the header ``Prefer: wait=2``, the call that starts an import answers
    with the result if the import ends within two seconds.
  - |
    ``openstack image store fill`` copies many images into a store, and with
    ``--follow`` also those that arrive later. ``openstack image store drain``
    takes images out of a store, and removes a copy only after another has been
    read whole. ``openstack image store usage`` shows what each store holds.
    The new policy rules ``catalog_store_drain`` and ``catalog_store_usage``
    allow only admins. See ``docs/stores.md``.
  - |
    ``glance-manage catalog check-stores`` finds copies that are missing or
    damaged, and data that no image names. It can repair a bad copy from a
    whole one. ``copy-image`` verifies and adopts data that was put in the
    target store by hand.
  - |
    A listing takes ``exists:true`` and ``exists:false`` on every field and
    property, ``regex:`` on properties and tags, and ``properties.NAME`` as a
    sort key. ``openstack image find --newest`` takes such a key too.
  - |
    The optional ``glance-manage catalog db-tune`` adds six indexes to Glance's
    tables, which keep listings fast in a large catalog. On Galera, read
    ``docs/listing.md`` before you run it.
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
    ``glance_catalog/openapi.yaml`` describes the plugin's routes in OpenAPI
    3.1. The manual has a tutorial and a page on troubleshooting.
  - |
    The plugin runs on Glance 30.1 to 33, on Python 3.10 to 3.13, under
    eventlet, and with Elasticsearch 9. See ``docs/support.md``.
