"""Putting variables on one scale."""

from typing import Any, Self

import numpy as np
from sklearn.base import TransformerMixin

from ._fitted import Fitted, Source, as_source
from ._geometry import pooled_moments


class PooledScaler(TransformerMixin, Fitted):
    """Give each variable mean 0 and standard deviation 1 over all units together.

    Every unit counts equally and gets the same shift and scale, so differences between units
    remain. A constant variable is only shifted.

    Attributes
    ----------
    mean_, scale_ : one for each variable

    >>> [unit.mean() for unit in PooledScaler().fit_transform([[0, 0], [10, 10]])]
    [-1.0, 1.0]
    """

    def fit(self, X: Any, y: Any = None) -> Self:
        source = as_source(X)
        self.mean_, spreads = pooled_moments(source)
        self.scale_ = np.where(spreads > 0, spreads, 1.0)
        self._remember(source)
        return self

    def transform(self, X: Any) -> Source:
        return self._like_training(X)._rescaled(self.mean_, self.scale_)
