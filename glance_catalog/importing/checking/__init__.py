"""The check of the copies in the stores, and their repair."""
