"""Translation of the query language into guarded engine queries."""
