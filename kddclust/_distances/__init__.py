"""Distances between distributions, and the centres that go with them."""
