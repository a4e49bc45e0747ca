"""The plugin's own tables."""
