"""What the pages import: the results, the claims, and their tables and figures."""
