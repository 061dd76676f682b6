"""Sums over a random share of the pairs of atoms, in any number of variables."""
