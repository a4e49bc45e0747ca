---
fixes:
  - |
    A multipart write to S3 no longer fails when its worker begins a graceful
    stop or reload.
  - |
    An import deletes a Cinder volume that ended in ``error``, or could not be
    made read-only or recorded.
  - |
    On Glance 32 with keystonemiddleware 14, an import is passed on to the
    node that holds the staged data, instead of failing with 500.
  - |
    Of simultaneous calls to import one image, a loser gets 409 even if it
    met a deadlock in the database. It could get 503.
  - |
    Staged data stays when an import plugin fails after the conversion plugin.
  - |
    ``copy-image`` can read from multi-tenant Swift, and from a Cinder store
    that uses the caller's token.
  - |
    ``copy-image`` of an image with a location that belongs to no store gives
    409, not 500.
  - |
    A second import call can no longer break the lock of one that is just being
    accepted, and no waiting store is started for an image that was deleted.
