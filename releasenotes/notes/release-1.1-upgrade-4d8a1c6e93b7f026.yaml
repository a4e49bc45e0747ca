---
upgrade:
  - |
    Run ``glance-catalog-status upgrade check`` on each node before you restart
    it with 1.1. Glance now refuses to start if an option's value cannot be
    used, if it is older than 30.1, or if it would bypass one of the plugin's
    patches. The check also fails if the staging or tasks folder is the folder
    of a file store, and imports that would lose data there get 503.
    Its check of the indexes fails until you rebuild, which you should leave
    until every node runs 1.1. ``docs/operating.md`` has all the steps.
  - |
    When every node runs 1.1, run ``glance-manage catalog index``, because the
    index of images has a new format. Until then, exact searches are unchanged
    and loose searches are slower. The tables do not change.
  - |
    Upgrade every API node before you tell users about digests and unpacking.
    A node of release 1.0 ignores both without an error.
  - |
    Upgrade every API node before you drain a store. A request that deletes one
    copy of an image through Glance now waits for a drain of that image, and
    gets 409 after five seconds.
  - |
    In a listing, the values ``exists:true`` and ``exists:false`` are now
    operators. To find that text itself, write ``eq:exists:true``.
  - |
    The engine's certificate is no longer checked against certifi's
    authorities. If you relied on them, name the authority in
    ``[catalog] engine_ca_file``.
  - |
    Every search route now answers 403 to a token that is scoped to a domain or
    to the system, as Glance does for images. Use a project's token.
  - |
    The call that starts a download now waits up to five seconds for the
    source. Set ``[catalog] import_answer_wait = 0`` to answer at once.
  - |
    If you use property protections, run ``glance-manage catalog index`` after
    you upgrade Glance from 31 or older to 32 or later.
critical:
  - |
    In 1.0, clean-up after an import could delete the data of an active image
    whose location Glance had rewritten. Glance does that when nodes know a
    Cinder or Swift store by different names. This is fixed, and every delete
    is now logged.
security:
  - |
    In 1.0, an admin of a domain or of the system could write to the index.
    ``catalog_index`` now defaults to ``rule:context_is_admin`` and needs a
    project's scope. The rebuild drops anything that such a caller wrote.
  - |
    With OpenSearch's segment replication, 1.0 could read a lagging replica and
    count an image that was just hidden. Search no longer reads such replicas.
  - |
    In 1.0, an error could show the part of a password after a ``$``, or after
    an unencoded ``/`` or ``@`` in a URL. It no longer does.
fixes:
  - |
    If a worker died just after its import had added a location, and a user
    then deleted that copy, it could be listed again without its data. Recovery
    now asks the store first, and that store's part fails if it does not answer.
  - |
    On Python 3.13, workers that started at the same time could fail to load
    the plugin.
  - |
    The clean-up of a failed import no longer deletes a file that someone else
    put in the store under the image's id while the import ran.
  - |
    An import survives an outage of the message bus, a slow task update, and a
    ``SIGHUP`` under eventlet. An image whose staged file is lost returns to
    ``queued``, if ``worker_self_reference_url`` is set.
  - |
    ``copy-image`` skips a damaged, unreadable or hung source. A
    ``web-download`` of an empty file or of an HTML page fails, instead of
    making the image active.
  - |
    On OpenSearch, facets and searches of several types answer 503 while a
    shard is lost. They used to leave out its resources without a word.
  - |
    A fault of the engine's cluster gets a 503 that names the cause. A
    suggested correction always has hits, and its ``count`` is their number.
    The certificate authorities that Elasticsearch 8 generates work on Python
    3.13. MariaDB's limit on idle transactions also applies behind ProxySQL.
