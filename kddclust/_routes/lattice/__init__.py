"""Sums by Fourier transforms on a regular lattice, in up to three variables."""
