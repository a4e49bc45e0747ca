"""Gets an import's data into staging: download, digest and unpacking."""
