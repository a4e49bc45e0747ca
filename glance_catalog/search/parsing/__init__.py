"""Readers for the parts of a request, and its limits."""
