---
critical:
  - |
    Clean-up after an import could delete the data of an active image whose
    location Glance had rewritten, as it does when nodes know a Cinder or Swift
    store by different names. It no longer does, and it logs every delete.
upgrade:
  - |
    ``glance-catalog-status upgrade check`` fails if the staging or tasks folder
    is also a file store's. Imports that would lose data there get 503.
  - |
    The filter refuses to load if Glance or glance_store has changed so that it
    would bypass one of the plugin's patches.
fixes:
  - |
    An import no longer fails when the message bus is down, or a task update is
    slow, for longer than ``import_lease_time``. Its task ends without waiting
    for the bus.
  - |
    An image whose staged file is lost or truncated returns to ``queued``. This
    needs ``worker_self_reference_url``.
  - |
    ``copy-image`` passes over a damaged, unreadable or hung source, and names
    its store.
