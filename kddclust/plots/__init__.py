"""Plots of a clustering. Each draws on `ax`, or on the current axes, and returns them.

`model` is fitted on X, and may be a pipeline that starts with PooledScaler.
"""

from kddclust._pickles import at_home

from ._shapes import distributions, witness
from ._structure import choice_of_k, kernel_pca, silhouettes

__all__ = ["choice_of_k", "distributions", "kernel_pca", "silhouettes", "witness"]

for _name in __all__:
    at_home(globals()[_name], __name__)
