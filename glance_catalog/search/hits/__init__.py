"""What is done with hits: sorting, highlighting and choosing fields."""
