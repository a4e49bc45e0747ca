"""Tests against real Glance, Keystone, SQL and engines."""
