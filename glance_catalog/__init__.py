"""Listing, multi-store import and search for OpenStack Glance."""

__version__ = "1.1.0"
