"""What the import needs of the internals of Glance and glance_store."""
