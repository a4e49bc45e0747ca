---
features:
  - |
    The plugin runs on Glance 30.1 (OpenStack 2025.1) to 33, on Python 3.10 to
    3.13, and with Elasticsearch 9. An older Glance is refused at start-up.
upgrade:
  - |
    With property protections, run ``glance-manage catalog index`` after you
    upgrade Glance from 31 or older to 32 or later.
fixes:
  - |
    Under eventlet's ``glance-api``, an import no longer stops the other
    requests of its worker, and it survives a reload by ``SIGHUP``.
