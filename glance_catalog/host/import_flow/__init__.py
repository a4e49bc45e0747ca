"""The steps of Glance's own import that the plugin reuses."""
