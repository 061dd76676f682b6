"""Labelled distances for any precomputed method, and SciPy's trees on them."""

import numpy as np
import pandas as pd

from kddclust._distances.geometry import Metric
from kddclust._distances.metrics import MetricChoice, chosen_metric, chosen_space
from kddclust._distances.spaces import Space, pairwise, root, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats
from kddclust._distributions.units import Units
from kddclust._support.errors import check_choice
from kddclust._support.resources import require_memory

from .base import DistributionKMeans
from .lloyd import Partition, number_by_appearance

LINKAGES = ("ward", "average", "complete", "single", "weighted", "centroid", "median")


def pairwise_distances(X: Data, metric: MetricChoice | None = None) -> pd.DataFrame:
    """The distance between every two units, for SciPy's and scikit-learn's precomputed methods.

    With a kernel it is the root of the unbiased squared MMD, or 0 where that is negative.

    Parameters
    ----------
    X : collection of distributions or samples
    metric : kernel or "wasserstein", optional
        By default `EnergyKernel(0.5)`.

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
    return pd.DataFrame(_distances(chosen_space(units, metric)), units.index, units.index)


def linkage(space: Space, method: str) -> Floats:
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    check_choice("method", method, LINKAGES)
    _require_room(len(space))
    return hierarchy.linkage(squareform(_distances(space), checks=False), method)


class Ward(DistributionKMeans):
    """A cut of Ward's tree, for the command. It has the centres and diagnostics of K-means."""

    def __init__(self, n_clusters: int, *, metric: MetricChoice | None = None) -> None:
        self.n_clusters, self.metric, self.random_state = n_clusters, metric, 0

    def _metric(self, X: Units) -> Metric:
        _require_room(len(X))
        return chosen_metric(X, self.metric)

    def _partition(
        self, space: Space, n_clusters: int, weights: Floats, rng: np.random.Generator
    ) -> Partition:
        """The weights are whole repeats. A unit with none joins the nearest centre."""
        repeated = np.repeat(np.arange(len(space)), weights.astype(int))
        n, labels = len(repeated), np.zeros(len(space), dtype=int)
        if n_clusters > 1:
            # Undoing the last merges gives exactly K clusters, even where heights are tied.
            merges, tops = (
                linkage(space.take(repeated), "ward")[:, :2].astype(int),
                np.arange(2 * n),
            )
            for step in reversed(range(n - n_clusters)):
                tops[merges[step]] = tops[n + step]
            labels[repeated] = number_by_appearance(tops[:n])
        squared = space.to_centres(shares_of(labels, labels.max() + 1, weights))
        labels = np.where(weights > 0, labels, squared.argmin(axis=0))
        return Partition(labels, float(squared[labels, range(len(space))] @ weights), 1, True)


def _distances(space: Space) -> Floats:
    distances = root(pairwise(space))
    return np.maximum(distances, distances.T)  # SciPy refuses a difference in the last digit


def _require_room(n: int) -> None:
    way_out = "K-means works without it, and so does KernelMeanEmbedding."
    require_memory(32.0 * n * n, f"a {n:,} x {n:,} matrix of distances", way_out)
