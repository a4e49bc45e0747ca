"""Aggregations: how each is read, sent to the engine and merged."""
