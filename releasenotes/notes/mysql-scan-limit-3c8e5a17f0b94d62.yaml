---
fixes:
  - |
    ``[catalog] listing_scan_seconds`` bounds a ``like:`` filter on a property
    on MySQL too, as on MariaDB.
