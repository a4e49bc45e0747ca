"""A small real cloud on loopback, for the demo and the functional tests."""
