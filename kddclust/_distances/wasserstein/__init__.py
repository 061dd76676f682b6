"""The 2-Wasserstein distance and its barycentres."""
