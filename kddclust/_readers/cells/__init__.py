"""A table from any source, and the reading of its cells as keys and numbers."""
