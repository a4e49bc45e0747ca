---
fixes:
  - |
    A download that stalls or is stopped after its headers have come no longer
    keeps its thread and socket.
  - |
    A location that ``metadata_encryption_key`` cannot decrypt gives 503 in a
    listing, not 400, and no longer affects search.
  - |
    ``POST /v2/index`` takes an image's id in upper case for that image.
