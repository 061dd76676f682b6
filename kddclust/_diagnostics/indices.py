"""Indices of a partition's quality."""

from typing import Literal, NamedTuple

import numpy as np

from kddclust._distances.comparison import Estimator
from kddclust._distances.metrics import MetricChoice, chosen_space
from kddclust._distances.representatives import representatives
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX, Space, pairwise, root, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import InputError, check_choice, warn

from .matching import Labels, codes_of

_LEAST_SCATTER = 0.5  # as a share of the units' sampling noise; a round figure, not a derived one


def silhouette(
    X: Data, labels: Labels, *, metric: MetricChoice, estimator: Estimator = "unbiased"
) -> float:
    """The mean silhouette width, from -1 to 1; higher is better. A singleton scores 0.

    Above 4,000 units it is estimated from about 4,000, taken from every cluster.

    Parameters
    ----------
    X : collection of distributions or samples
    labels : array, Series or dict
        Each unit's cluster. A Series is matched with the units' names by its index, and a dict by
        its keys. Every value is a cluster, so leave out trimmed units first.
    metric : kernel, "wasserstein" or "ensemble"
    estimator : {"unbiased", "plugin"}
        As in `mmd2`.

    Returns
    -------
    float

    Examples
    --------
    >>> import kddclust as kd
    >>> X = [[0, 2], [1, 3], [10, 12], [11, 13]]
    >>> round(kd.silhouette(X, [0, 0, 1, 1], metric="wasserstein"), 2)
    0.9
    """
    return silhouette_widths(*_prepare(X, labels, metric, estimator)).mean


def calinski_harabasz(
    X: Data, labels: Labels, *, metric: MetricChoice, estimator: Estimator = "unbiased"
) -> float:
    """Between over within sums of squares, each per degree of freedom; higher is better.

    Parameters
    ----------
    X, labels, metric, estimator
        As in `silhouette`.

    Returns
    -------
    float

    Examples
    --------
    >>> import kddclust as kd
    >>> X = [[0, 2], [1, 3], [10, 12], [11, 13]]
    >>> round(kd.calinski_harabasz(X, [0, 0, 1, 1], metric="wasserstein"))
    200
    """
    return variance_ratio(*_prepare(X, labels, metric, estimator))


def davies_bouldin_star(
    X: Data,
    labels: Labels,
    *,
    metric: MetricChoice,
    estimator: Estimator = "unbiased",
    denominator: Literal["min", "max"] = "min",
) -> float:
    """Kim and Ramakrishna's DB*: the clusters' scatter over the gaps between them; lower is better.

    Parameters
    ----------
    X, labels, metric, estimator
        As in `silhouette`.
    denominator : {"min", "max"}
        Divide by the gap to the nearest centre, or to the farthest, as the paper prints it.

    Returns
    -------
    float

    Examples
    --------
    >>> import kddclust as kd
    >>> X = [[0, 2], [1, 3], [10, 12], [11, 13]]
    >>> round(kd.davies_bouldin_star(X, [0, 0, 1, 1], metric="wasserstein"), 2)
    0.1
    """
    check_choice("denominator", denominator, ("min", "max"))
    return scatter_ratio(*_prepare(X, labels, metric, estimator), denominator)


class Widths(NamedTuple):
    """The units that were measured, their silhouette widths, and how many each stands for."""

    units: Integers
    widths: Floats
    weights: Floats

    @property
    def mean(self) -> float:
        return float(np.average(self.widths, weights=self.weights))


def silhouette_widths(space: Space, codes: Integers) -> Widths:
    """Trimmed units are left out."""
    units, weights = representatives(space, codes, MOST_UNITS_IN_A_MATRIX)
    kept = codes[units] >= 0
    units, weights = units[kept], weights[kept]
    if len(units) < len(space):
        space, codes = space.take(units), codes[units]
    squared, each = pairwise(space), np.arange(len(units))
    if space.noise.any():
        restored = _restored_noise(space, codes, to_own_centres(space, codes))
        squared = np.maximum(squared, 0) + restored + restored[:, None]
    distances = root(squared)
    distances[each, each] = 0
    members = (codes == np.arange(codes.max() + 1)[:, None]) * weights
    sums, sizes = members @ distances, members.sum(axis=1)
    others = sizes[codes] - weights
    inside = sums[codes, each] / np.where(others > 0, others, 1)
    sums[codes, each] = np.inf
    outside = (sums / sizes[:, None]).min(axis=0)
    widths = (outside - inside) / np.maximum(np.maximum(inside, outside), 1e-300)
    return Widths(units, widths * (others > 0), weights)


def variance_ratio(space: Space, codes: Integers) -> float:
    """Calinski and Harabasz's index, which is also Anderson's pseudo-F."""
    n, k = len(codes), int(codes.max()) + 1
    within = _scatter(space, codes).sum()
    shares = np.vstack([shares_of(codes, k), np.full(n, 1 / n)])
    between = np.bincount(codes) @ np.maximum(space.between_centres(shares)[-1, :-1], 0)
    if within == 0:
        return np.inf if between > 0 and n > k else 0.0
    return float(between / within * (n - k) / (k - 1))


def scatter_ratio(space: Space, codes: Integers, denominator: str = "min") -> float:
    """DB*: the mean over clusters of the widest sum of two scatters, over the gap to a centre."""
    k = int(codes.max()) + 1
    scatter = np.bincount(codes, root(_scatter(space, codes))) / np.bincount(codes)
    others = ~np.eye(k, dtype=bool)
    widest = (scatter[:, None] + scatter)[others].reshape(k, -1).max(axis=1)
    gaps = root(space.between_centres(shares_of(codes, k)))[others].reshape(k, -1)
    gap = gaps.min(axis=1) if denominator == "min" else gaps.max(axis=1)
    return float((widest / gap).mean()) if gap.all() else np.inf


def to_own_centres(space: Space, codes: Integers, weights: Floats | None = None) -> Floats:
    """Each unit's squared distance from its cluster's centre."""
    shares = shares_of(codes, codes.max() + 1, weights)
    return space.to_centres(shares)[codes, np.arange(len(codes))]


def _scatter(space: Space, codes: Integers) -> Floats:
    squared = to_own_centres(space, codes)
    return np.maximum(squared, 0) + _restored_noise(space, codes, squared)


def _restored_noise(space: Space, codes: Integers, to_centres: Floats) -> Floats:
    """An unbiased WCSS can be near 0 or below by chance, and would make any index look perfect.

    So where it is under half the sampling noise, enough of that noise is put back to reach half.
    """
    noise = space.noise * (np.bincount(codes)[codes] > 1)
    share = np.maximum(to_centres, 0).sum() / (noise.sum() or 1)
    return max(_LEAST_SCATTER - share, 0) * noise


def _prepare(
    X: Data, labels: Labels, metric: MetricChoice, estimator: Estimator
) -> tuple[Space, Integers]:
    units = units_of(X)
    labels = units.align(labels, "labels")
    codes = codes_of(labels, "labels")
    if len(codes) != len(units):
        raise InputError(f"there are {len(units)} distributions, but {len(codes)} labels")
    if codes.max() == 0:
        raise InputError("this index needs at least 2 clusters, and the labels name 1")
    if {-1, 0} <= set(np.asarray(labels, dtype=object)):
        warn(
            "the label -1, which trim= gives to the units that it leaves out, counts as a cluster "
            "here. To leave them out, give kd.Distributions(X)[labels >= 0] and labels[labels >= 0]"
        )
    return chosen_space(units, metric, estimator), codes
