---
features:
  - |
    ``/v2/search`` searches images and other resource types with a subset of
    the Elasticsearch query language, aggregations, sorting and highlighting.
    ``/v2/search/facets`` counts the values of fields and custom properties,
    and ``/v2/search/suggest`` completes and corrects what is being typed.
    Images and properties that a caller may not see have no influence on its
    answers.
