"""Tempest tests of a deployed glance-catalog."""
