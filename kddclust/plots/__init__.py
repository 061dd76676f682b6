"""Plots of a clustering. Each draws on `ax`, or on the current axes, and returns them.

`model` is fitted on X, and may be a pipeline that starts with PooledScaler.
"""

from kddclust._pickles import with_public_name

from ._choice import choice_of_k
from ._shapes import distributions
from ._structure import dendrogram, kernel_pca, silhouettes
from ._witness import witness

__all__ = ["choice_of_k", "dendrogram", "distributions", "kernel_pca", "silhouettes", "witness"]

for _name in __all__:
    with_public_name(globals()[_name], __name__)
