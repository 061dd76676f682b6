"""Errors, resources, files and compiling: what knows nothing of distributions."""
