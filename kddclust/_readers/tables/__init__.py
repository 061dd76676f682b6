"""From tables, in files or in memory, to distributions."""
