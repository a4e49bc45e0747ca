"""The types of resource that are indexed, and the interface for more."""
