"""The ensemble's distance: a blend of the MMDs in several views of the data."""
