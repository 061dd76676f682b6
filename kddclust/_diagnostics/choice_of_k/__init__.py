"""The number of clusters: a suggestion, and a test for gaps between them."""
