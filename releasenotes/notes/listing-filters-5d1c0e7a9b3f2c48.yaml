---
features:
  - |
    ``GET /v2/images`` is served from the plugin's own SQL. ``in:``, ``nin:``,
    ``eq:`` and ``neq:`` work on every field, tag, store and custom property,
    ``like:`` on text, ``regex:`` on names, and ``gt:``, ``gte:``, ``lt:`` and
    ``lte:`` on numbers and times. ``tags``, ``tags-any``, ``not-tags`` and
    ``not-tags-any`` are as in Nova, and ``with_count=true`` adds ``count``.
upgrade:
  - |
    A filter value that starts with an operator's name and a colon, or that
    stands wholly in double quotes, is no longer taken literally. Property
    names in filters are case-sensitive on every database. See
    ``docs/listing.md`` for all differences from Glance.
