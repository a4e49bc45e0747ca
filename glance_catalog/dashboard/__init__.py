"""The Image Catalog panel for Horizon; it imports no server code."""
