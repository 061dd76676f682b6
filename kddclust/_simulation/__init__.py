"""Distributions to draw from: the Pearson system and the Gaussian copula."""
