---
security:
  - |
    An operator's ``get_image`` rule that reads a property such as ``base`` or
    ``context`` no longer matches it in listings and searches. Glance's image
    object has attributes of those names, so in Glance such a check never
    matches, and the plugin could show an image that Glance hides.
