---
security:
  - |
    A resource type whose ``admin_only_fields`` is one string, not a list,
    showed that field to everyone. The string now counts as one name, as it
    does in ``document_type_aliases``, ``facets_excluded`` and
    ``facets_with_options``.
fixes:
  - |
    A resource type may define ``facets_excluded`` and ``facets_with_options``
    as methods. Before, its facets answered 500.
  - |
    After the demo's ``openrc`` is sourced, ``glance-manage`` works on the
    demo. Before, it read ``/etc/glance``.
  - |
    The ``openstack`` commands say what ``--limit`` accepts when it is too
    large to use.
