"""Clustering in any space, and the estimators."""
