---
other:
  - |
    Release 1.0 was the first release. It added fast listing with filters on
    every field, imports that write to several stores at once, and search of
    images and other resources in Elasticsearch or OpenSearch. It also had the
    ``openstack`` commands, a Python client, a search service with
    Searchlight's API, and a demo.
