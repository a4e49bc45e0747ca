"""Access to image data in each kind of glance_store store."""
