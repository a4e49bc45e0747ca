"""The only code that imports Glance."""
