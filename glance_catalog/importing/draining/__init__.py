"""Takes copies out of stores, and counts what the stores hold."""
