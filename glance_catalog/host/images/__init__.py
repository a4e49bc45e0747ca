"""Glance's images: their tables, access rules, API form and updates."""
