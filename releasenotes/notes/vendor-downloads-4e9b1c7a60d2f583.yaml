---
features:
  - |
    An import can check a file against its published digest
    (``method.checksum``) and unpack gzip, bzip2, xz and zstd
    (``method.decompress``, ``[catalog] import_decompress``). A
    ``web-download`` is retried and resumed, heeds ``http_proxy``, shows its
    progress and names the cause of a failure. ``DELETE
    /v2/images/{id}/import`` cancels an import. ``openstack image store
    import`` has ``--checksum``, ``--decompress`` and ``--create``, and
    ``openstack image store cancel`` is new.
upgrade:
  - |
    Nodes of release 1.0 ignore a digest and do not unpack. Upgrade all API
    nodes before you tell users of these.
  - |
    The answer to a download's import call now waits up to five seconds for the
    source. Set ``[catalog] import_answer_wait = 0`` to answer at once.
fixes:
  - |
    A ``web-download`` of an empty file or of an HTML page now fails instead of
    making the image active.
