---
other:
  - |
    An import hashes its data once, however many stores it writes to, so
    several fast stores take little longer than one.
