"""Labelled distances for any precomputed method, and SciPy's trees on them."""

from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.cluster import hierarchy
from scipy.spatial.distance import squareform

from kddclust._distances.comparison import Estimator
from kddclust._distances.geometry import Metric
from kddclust._distances.metrics import MetricChoice, chosen_metric, chosen_space
from kddclust._distances.spaces import Space, pairwise, root, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import Units
from kddclust._support.errors import InputError, check_choice
from kddclust._support.memory import require_memory

from .base import DistributionKMeans
from .lloyd import Partition, number_by_appearance

LINKAGES = ("ward", "average", "complete", "single", "weighted", "centroid", "median")


def pairwise_distances(
    X: Data, metric: MetricChoice | None = None, *, estimator: Estimator = "unbiased"
) -> pd.DataFrame:
    """The distance between every two units, for SciPy's and scikit-learn's precomputed methods.

    Parameters
    ----------
    X : collection of distributions or samples
    metric : kernel, "ensemble" or "wasserstein", optional
        By default `EnergyKernel(0.5)`.
    estimator : {"unbiased", "plugin"}
        An unbiased squared distance can be negative, and its root is then taken as 0. Such ties
        make a tree depend on the order of the units, so for a tree of your own use "plugin".

    Returns
    -------
    DataFrame
        Symmetric, with zeros on the diagonal and the units' names on both axes.

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.pairwise_distances({"a": [0, 2], "b": [3, 5]}, "wasserstein")
    unit    a    b
    unit
    a     0.0  3.0
    b     3.0  0.0
    """
    units = units_of(X)
    _require_room(len(units))
    distances = root(_symmetric(pairwise(chosen_space(units, metric, estimator))))
    return pd.DataFrame(distances, units.index, units.index)


def linkage(space: Space, method: str, order: Integers | None = None) -> Floats:
    """SciPy's tree of these units. `order` decides among equal distances; see `tie_order`.

    Unbiased squared distances can be negative. One constant is added to all, which leaves Ward's
    merges as they are, whereas a cut at 0 would tie them.
    """
    check_choice("method", method, LINKAGES)
    _require_room(len(space))
    order = np.arange(len(space)) if order is None else order
    # Rounded before the shift too, which would leave the least ones nothing but their rounding.
    squared = _rounded(squareform(_symmetric(pairwise(space.take(order))), checks=False))
    tree = hierarchy.linkage(np.sqrt(_rounded(squared - min(squared.min(), 0))), method)
    nodes = np.append(order, len(order) + np.arange(len(tree)))
    tree[:, :2] = nodes[tree[:, :2].astype(int)]
    return tree


def tie_order(X: Units) -> Integers:
    """The units by their means and variances, an order that does not depend on that of the rows."""
    return np.lexsort(_rounded(np.hstack(X.moments)).T)


class Ward(DistributionKMeans):
    """A cut of Ward's tree. It has the centres and the diagnostics of K-means."""

    def __init__(self, n_clusters: int, *, metric: MetricChoice | None = None) -> None:
        self.n_clusters, self.metric, self.random_state = n_clusters, metric, 0

    def fit(self, X: Data, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        if sample_weight is not None:
            raise InputError("Ward's tree takes no sample_weight")
        self._order = tie_order(units_of(X))
        return super().fit(X)

    def _metric(self, X: Units) -> Metric:
        _require_room(len(X))
        return chosen_metric(X, self.metric)

    def _partition(
        self, space: Space, n_clusters: int, weights: Floats, rng: np.random.Generator
    ) -> Partition:
        """The weights are whole repeats. A unit with none joins the nearest centre."""
        repeated = np.repeat(self._order, weights[self._order].astype(int))
        n, labels = len(repeated), np.zeros(len(space), dtype=int)
        if n_clusters > 1:
            # A cut by the order of the merges gives exactly K clusters, even at tied heights.
            tree, steps = linkage(space.take(repeated), "ward"), np.arange(1.0, n)
            cut = hierarchy.fcluster(tree, n - n_clusters, "monocrit", monocrit=steps)
            labels[repeated] = number_by_appearance(cut)
        squared = space.to_centres(shares_of(labels, labels.max() + 1, weights))
        labels = np.where(weights > 0, labels, squared.argmin(axis=0))
        inertia = float(squared[labels, range(len(space))] @ weights)
        return Partition(number_by_appearance(labels), inertia, 1, True)


def _symmetric(squared: Floats) -> Floats:
    return np.maximum(squared, squared.T)  # SciPy refuses a difference in the last digit


def _rounded(values: Floats) -> Floats:
    """To about ten digits, so that what is equal but for rounding counts as tied."""
    fractions, exponents = np.frexp(values)
    return np.ldexp(fractions.round(10), exponents)


def _require_room(n: int) -> None:
    way_out = "K-means works without it, and so does KernelMeanEmbedding."
    require_memory(32.0 * n * n, f"a {n:,} x {n:,} matrix of distances", way_out)
