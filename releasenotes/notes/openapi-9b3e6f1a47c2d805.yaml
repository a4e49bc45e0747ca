---
features:
  - |
    The package has an OpenAPI 3.1 description of the plugin's routes, in
    ``glance_catalog/openapi.yaml``.
