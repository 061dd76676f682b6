"""Indices of a partition's quality."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kddclust._distances.comparison import Estimator
from kddclust._distances.geometry import MetricChoice, chosen_space
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX, Space, pairwise, root, shares_of
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.errors import InputError, check_choice
from kddclust._support.seeds import some_of


def silhouette(
    X: Data, labels: ArrayLike, *, metric: MetricChoice, estimator: Estimator = "unbiased"
) -> float:
    """The mean silhouette width, from -1 to 1; higher is better. A singleton scores 0.

    `metric` is a kernel or "wasserstein". Above 4,000 units, a fixed random 4,000 are used.
    """
    return float(silhouette_widths(*_prepare(X, labels, metric, estimator))[1].mean())


def calinski_harabasz(
    X: Data, labels: ArrayLike, *, metric: MetricChoice, estimator: Estimator = "unbiased"
) -> float:
    """Between over within sums of squares, each per degree of freedom; higher is better."""
    return variance_ratio(*_prepare(X, labels, metric, estimator))


def davies_bouldin_star(
    X: Data,
    labels: ArrayLike,
    *,
    metric: MetricChoice,
    estimator: Estimator = "unbiased",
    denominator: str = "min",
) -> float:
    """Kim and Ramakrishna's DB*; lower is better. `denominator="max"` is the paper's variant."""
    check_choice("denominator", denominator, ("min", "max"))
    return scatter_ratio(*_prepare(X, labels, metric, estimator), denominator)


def accuracy(truth: ArrayLike, labels: ArrayLike) -> float:
    """The share of units in the right class, under the best one-to-one matching of clusters.

    >>> import kddclust as kd
    >>> kd.accuracy(["a", "a", "b", "b"], [1, 1, 0, 1])
    0.75
    """
    classes, clusters = _codes(truth, "truth"), _codes(labels, "labels")
    if len(classes) != len(clusters):
        raise InputError(f"truth has {len(classes)} entries, but labels has {len(clusters)}")
    return float(agree_when_matched(classes, clusters).mean())


def agree_when_matched(first: Integers, second: Integers) -> NDArray[np.bool_]:
    """Which units two partitions put together, once their clusters are best paired off."""
    from scipy.optimize import linear_sum_assignment

    table = crosstab(first, second, (first.max() + 1, second.max() + 1))
    paired = np.zeros(table.shape, dtype=bool)
    paired[linear_sum_assignment(table, maximize=True)] = True
    return paired[first, second]


def crosstab(rows: Integers, columns: Integers, shape: tuple[int, int]) -> Integers:
    return np.bincount(rows * shape[1] + columns, minlength=shape[0] * shape[1]).reshape(shape)


def silhouette_widths(space: Space, codes: Integers) -> tuple[Integers, Floats]:
    """The units that were measured, and their widths."""
    from sklearn import config_context
    from sklearn.metrics import silhouette_samples

    units = some_of(len(space), MOST_UNITS_IN_A_MATRIX, np.random.default_rng(0))
    if len(units) < len(space):
        # A cluster too small to be drawn is still some units' nearest.
        units = np.union1d(units, np.unique(codes, return_index=True)[1])
        space, codes = space.take(units), codes[units]
    if codes.max() + 1 == len(codes):
        return units, np.zeros(len(units))
    distances = root(pairwise(space))
    np.fill_diagonal(distances, 0)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        return units, silhouette_samples(distances, codes, metric="precomputed")


def to_own_centres(space: Space, codes: Integers) -> Floats:
    """Each unit's squared distance from its cluster's centre."""
    return space.to_centres(shares_of(codes, codes.max() + 1))[codes, np.arange(len(codes))]


def variance_ratio(space: Space, codes: Integers) -> float:
    n, k = len(codes), int(codes.max()) + 1
    within = np.maximum(to_own_centres(space, codes), 0).sum()
    shares = np.vstack([shares_of(codes, k), np.full(n, 1 / n)])
    between = np.bincount(codes) @ np.maximum(space.between_centres(shares)[-1, :-1], 0)
    if within == 0:
        return np.inf if between > 0 and n > k else 0.0
    return float(between / within * (n - k) / (k - 1))


def scatter_ratio(space: Space, codes: Integers, denominator: str = "min") -> float:
    k = int(codes.max()) + 1
    scatter = np.bincount(codes, root(to_own_centres(space, codes))) / np.bincount(codes)
    others = ~np.eye(k, dtype=bool)
    widest = (scatter[:, None] + scatter)[others].reshape(k, -1).max(axis=1)
    gaps = root(space.between_centres(shares_of(codes, k)))[others].reshape(k, -1)
    gap = gaps.min(axis=1) if denominator == "min" else gaps.max(axis=1)
    return float((widest / gap).mean()) if gap.all() else np.inf


def _prepare(
    X: Data, labels: ArrayLike, metric: MetricChoice, estimator: Estimator
) -> tuple[Space, Integers]:
    source, codes = units_of(X), _codes(labels, "labels")
    if len(codes) != len(source):
        raise InputError(f"there are {len(source)} distributions, but {len(codes)} labels")
    if codes.max() == 0:
        raise InputError("this index needs at least 2 clusters, and the labels name 1")
    return chosen_space(source, metric, estimator), codes


def _codes(labels: Any, name: str) -> Integers:
    import pandas as pd

    # As objects, 1 and "1" stay different labels.
    values = labels if isinstance(labels, np.ndarray) else np.asarray(labels, dtype=object)
    if values.ndim != 1 or len(values) == 0:
        raise InputError(f"{name} must be a non-empty list of labels, got shape {values.shape}")
    codes, _ = pd.factorize(values)
    if codes.min() < 0:
        raise InputError(f"{name} has a missing value at position {codes.argmin()}")
    return codes
