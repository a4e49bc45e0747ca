---
features:
  - |
    ``glance-catalog-status upgrade check`` finds the usual mistakes in a
    deployment and says how to mend each. ``etc/`` has samples for the
    configuration, policy, paste file, uWSGI and systemd, and ``devstack/``
    has a DevStack plugin.
  - |
    ``glance-catalog-demo`` runs Keystone, Glance with the plugin, and
    OpenSearch on loopback. It needs the ``demo`` extra.
