"""Search: request, checked query, engine query, results."""
