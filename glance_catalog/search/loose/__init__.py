"""Read typed text as a person means it, and fold the builds of an image."""
