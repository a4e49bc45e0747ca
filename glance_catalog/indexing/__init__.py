"""The mirror: journal writers, indexer, rebuild and verify."""
