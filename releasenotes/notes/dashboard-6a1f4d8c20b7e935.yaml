---
features:
  - |
    Horizon 2025.1 to 2026.2 get an Image Catalog page, which searches as you
    type, filters with counts, imports from a URL with live progress, and
    launches an instance. Install the extra ``dashboard`` and copy one file;
    see ``docs/dashboard.md``. The DevStack plugin enables it with Horizon.
  - |
    The demo starts Horizon, adds public images with dated builds, and prints
    a login and a local URL to import. Its Glance then downloads only from
    that URL's host and a few distributions' sites. ``--no-dashboard`` runs
    the demo as before.
