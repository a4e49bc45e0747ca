"""The tests that Tempest discovers."""
