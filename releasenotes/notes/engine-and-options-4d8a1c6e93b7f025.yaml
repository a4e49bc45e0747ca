---
upgrade:
  - |
    An option whose value cannot be used now stops Glance from starting, where
    it used to fail requests. Run ``glance-catalog-status upgrade check``
    before you restart. Unknown keys and sections are only logged.
  - |
    The engine's certificate is no longer checked against certifi's
    authorities. If you relied on them, name the authority in
    ``[catalog] engine_ca_file``.
  - |
    A token that is scoped to a domain or to the system now gets 403 from
    every search route, as it does from Glance for images and metadata
    definitions. Before, it could list the types and search those of other
    services. Use a project's token.
security:
  - |
    ``catalog_index`` now defaults to ``rule:context_is_admin``, and both of
    the plugin's rules need a project's scope. Before, an admin of a domain or
    of the system could write to the index. Run ``glance-manage catalog
    index`` to drop what such a caller may have written.
  - |
    With OpenSearch's segment replication, search no longer reads replicas
    that lag, which could count an image that was just hidden.
  - |
    An error no longer shows the part of a password that follows a ``$``, or
    an unencoded ``/`` or ``@`` in a URL. A warning names each secret in which
    a ``$`` takes in the value of another option.
fixes:
  - |
    A fault of the engine's cluster is a logged 503 that names the cause. The
    upgrade check tries each node and each kind of call, and the manual gives
    the least role for each engine.
  - |
    The authorities that Elasticsearch 8 generates work on Python 3.13.
  - |
    MariaDB's limit on idle transactions is no longer sent in a comment, which
    ProxySQL drops.
