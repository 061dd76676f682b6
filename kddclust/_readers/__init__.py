"""From tables and images to distributions."""
