---
features:
  - |
    ``openstack image store fill`` copies many images into a store, and with
    ``--follow`` also those that arrive later. ``openstack image store drain``
    takes images out of a store, and removes a copy only after an API worker
    has read another one whole. ``openstack image store usage`` shows what each
    store holds. The Python client has the same. The new policy rules
    ``catalog_store_drain`` and ``catalog_store_usage`` admit only admins.
upgrade:
  - |
    Upgrade every API node before you drain a store. A request that deletes one
    copy of an image through Glance now takes turns with the removals of that
    image, and gets 409 if it has waited for five seconds.
