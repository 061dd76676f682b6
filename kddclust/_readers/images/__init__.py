"""From grey images to histograms."""

from kddclust._pickles import from_format_1 as __getattr__  # noqa: F401  (it was once a module)
