"""Putting variables on one scale."""

from typing import Any, Self
from weakref import WeakSet

import numpy as np
from numpy.typing import NDArray
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from kddclust._distributions.collection import (
    Data,
    Distributions,
    Partitioned,
    collection_of,
    units_of,
)
from kddclust._distributions.units import Units
from kddclust._support.errors import name_some, warn

from .estimator import Fitted

_SWAMPED = 10  # ratio of standard deviations
_ADVISED: WeakSet[Units] = WeakSet()


class PooledScaler(TransformerMixin, Fitted, auto_wrap_output_keys=None):
    """Give each variable mean 0 and standard deviation 1 over all units together.

    Every unit counts equally and gets the same shift and scale, so differences between units
    remain. A constant variable is only shifted.

    Attributes
    ----------
    mean_, scale_ : arrays with a number for each variable
    variables_ : list

    Examples
    --------
    >>> import kddclust as kd
    >>> [unit.mean() for unit in kd.PooledScaler().fit_transform([[0, 0], [10, 10]])]
    [-1.0, 1.0]
    """

    def fit(self, X: Data, y: object = None) -> Self:
        """Learn the shift and the scale from the units of X. `y` is ignored."""
        units = units_of(X)
        self.mean_, spreads = units.pooled_moments()
        self.scale_ = np.where(spreads > 0, spreads, 1.0)
        self._remember(units)
        return self

    def transform(self, X: Data) -> Distributions | Partitioned:
        """The units of X on the common scale."""
        return collection_of(self._like_training(X).rescaled(self.mean_, self.scale_))

    def get_feature_names_out(self, input_features: object = None) -> NDArray[Any]:
        """The variables, which keep their names."""
        check_is_fitted(self)
        return np.fromiter(self.variables_, dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """`transform` is for the other steps of a pipeline: distributions are no table."""
        return self


def warn_of_swamping(X: Units) -> None:
    """Once for each collection, however many fits and indices use it."""
    if len(X.variables) == 1 or X in _ADVISED:
        return
    _, spreads = X.pooled_moments()
    if len(slight := np.flatnonzero((spreads > 0) & (spreads * _SWAMPED < spreads.max()))):
        warn(
            f"variable {X.variables[spreads.argmax()]!r} (standard deviation {spreads.max():.3g}) "
            f"swamps {name_some([X.variables[axis] for axis in slight])} "
            f"({spreads[slight].max():.3g}). If their scales are not comparable, standardize "
            "them with PooledScaler or --standardize"
        )
    _ADVISED.add(X)
