---
features:
  - |
    ``glance-manage catalog check-stores`` finds copies of images that are
    missing or damaged, and data that no image names. ``--deep`` compares
    hashes, and ``--repair`` rewrites a bad copy from a whole one. See
    ``docs/stores.md``.
  - |
    If the target store already has an image's data under its id,
    ``copy-image`` now verifies that data and adopts it. It used to fail with
    "The store holds other data".
fixes:
  - |
    The clean-up of a failed import no longer deletes a file that someone else
    has put in the store under the image's id while the import ran.
