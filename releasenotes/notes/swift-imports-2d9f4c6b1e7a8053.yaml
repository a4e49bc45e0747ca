---
fixes:
  - |
    An import into Swift no longer stalls on the last segment of a large
    image, nor fails where ``swift_store_endpoint`` stands in for an entry in
    Keystone's catalog.
  - |
    An import into multi-tenant Swift succeeds when the user's token ends
    during the write, and deletes the trust that it used.
