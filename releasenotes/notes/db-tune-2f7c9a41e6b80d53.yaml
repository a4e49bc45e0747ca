---
features:
  - |
    ``glance-manage catalog db-tune`` adds six indexes to Glance's tables,
    online. With them, the time of a listing no longer grows with the images
    of other projects. ``--undo`` removes them and ``--dry-run`` prints the
    SQL. The command is optional. On Galera, read ``docs/listing.md`` first.
  - |
    A listing takes ``exists:true`` and ``exists:false`` on every field and
    property, ``regex:`` on properties and tags, and ``properties.NAME`` as a
    sort key. ``openstack image find --newest`` can be given such a key.
upgrade:
  - |
    The filter values ``exists:true`` and ``exists:false`` are now operators.
    To find a field whose value is that text, write ``eq:exists:true``. Any
    other text that begins with ``exists:`` is still a plain value.
