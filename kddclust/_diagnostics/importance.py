"""Which variables separate the clusters, and in what way.

The squared 2-Wasserstein distance splits into the squared difference of the means, that of the
standard deviations, and a remainder for shape (Irpino and Verde). So does a sum of squares.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betainccinv

from kddclust._clustering.fit import Clustering, Model
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX, shares_of
from kddclust._distributions.collection import Data
from kddclust._distributions.packed import Floats, Integers, Packed, order_within_units
from kddclust._distributions.quantiles import Quantiles, cell_means
from kddclust._distributions.units import Draw
from kddclust._support.errors import InputError

WAYS = ["location", "spread", "shape", "dependence"]
_CELLS = 600  # of equal probability, over which a quantile function is averaged
_ATOMS_IN_ALL = 4_000_000  # a thousand for each unit, at the most units that are taken
# Both were chosen by simulation, on normal, heavy-tailed and binary noise in 8 to 120 units.
_LEVEL = 0.01  # how often any variable that is unrelated to the clusters may beat chance
_NOISE_MARGIN = 3  # times the root of the sum of the units' squared noise


def variable_importance(model: Model, X: Data) -> pd.DataFrame:
    """How well each variable separates the clusters, whatever its unit of measurement.

    Each figure is a share, from 0 to 1, of how the units differ that lies between the clusters.
    It describes the clusters and is no test, since they were made to differ.

    Parameters
    ----------
    model : fitted clusterer
        Alone, or in a pipeline after `PooledScaler`.
    X : collection of distributions or samples
        What the model was fitted on.

    Returns
    -------
    DataFrame
        A row for each variable, in the order of X. `location`, `spread` and `shape` add up to the
        share for the variable's own distribution. `dependence` is the share for its rank
        correlations with the one other variable that gives the most; 0 for `Marginals`.
        `importance` is the larger of the two. `chance` is what the variable could score without
        signal, by luck or by sampling noise that the clusters have followed. Only an importance
        above it tells anything.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = [kd.UniformMixture([-width], [width]) for width in (1, 1, 1, 5, 5, 5)]
    >>> kd.variable_importance(kd.WassersteinKMeans(2).fit(X), X).round(2)
              importance  location  spread  shape  dependence  chance
    variable
    x1               1.0       0.0     1.0    0.0         0.0    0.84
    """
    return importance_of(Clustering.of(model, X)).table


class Importance(NamedTuple):
    table: pd.DataFrame
    pairs: Floats  # the share for the dependence of every two variables


def importance_of(fit: Clustering) -> Importance:
    if fit.n_clusters == 1:
        raise InputError("importance compares clusters, and the model has 1")
    units, weights = fit.representatives(MOST_UNITS_IN_A_MATRIX)
    weights = weights * fit.weights[units] * (fit.labels[units] >= 0)
    units, weights = units[weights > 0], weights[weights > 0] / weights.max()
    codes = np.unique(fit.labels[units], return_inverse=True)[1]
    most_atoms = _ATOMS_IN_ALL // len(units)
    (sample,) = fit.X.samples(Draw(units, most_atoms, np.random.default_rng(0)))
    sizes = fit.X.sizes[units]
    sizes = np.where(np.isfinite(sizes), np.minimum(sizes, most_atoms), np.inf)
    p = sample.dimension
    curves = (cell_means(Quantiles.of(sample, axis), _CELLS) for axis in range(p))
    found = np.array([_shares(each, sizes, codes, weights, p) for each in curves])
    ways, chance = found[:, :3], found[:, 3]

    pairs = np.zeros((p, p))
    if isinstance(sample, Packed) and p > 1:
        pairs, by_chance = _dependence(sample, sizes, codes, weights)
        of_best_pair = by_chance[np.arange(p), pairs.argmax(axis=1)]
        chance = np.where(pairs.max(axis=1) > ways.sum(axis=1), of_best_pair, chance)
    dependence = pairs.max(axis=1)
    importance = np.maximum(ways.sum(axis=1), dependence)
    table = pd.DataFrame(
        np.column_stack([importance, ways, dependence, chance]).clip(max=1),
        pd.Index(fit.X.variables, name="variable", tupleize_cols=False),
        ["importance", *WAYS, "chance"],
    )
    return Importance(table, pairs)


def _shares(curves: Floats, sizes: Floats, codes: Integers, weights: Floats, p: int) -> Floats:
    """Those of location, spread, shape and chance, given each unit's quantile function."""
    k, members = codes.max() + 1, np.bincount(codes, weights)
    centres = shares_of(codes, k, weights) @ curves
    overall = members @ centres / members.sum()
    total = weights @ ((curves - overall) ** 2).mean(axis=1)
    rounding = weights.sum() * (1e-12 * np.abs(overall).max()) ** 2
    if total <= rounding:  # the units are alike
        return np.zeros(4)
    between = members @ ((centres - overall) ** 2).mean(axis=1)
    location = members @ (centres.mean(axis=1) - overall.mean()) ** 2
    spread = members @ (centres.std(axis=1) - overall.std()) ** 2
    shape = max(between - location - spread, 0)

    noise = weights * _sampling_noise(curves, sizes)
    has_residuals = total - between > 1e-9 * total
    dimension = _effective_dimension(curves - centres[codes]) if has_residuals else 1
    chance = max(_noise_between(noise / total, k), _lucky_share(k, weights, dimension, p))
    return np.array([location / total, spread / total, shape / total, chance])


def _noise_between(noise: Floats, k: int) -> float:
    """How much of the units' sampling noise can lie between clusters that were made from it.

    K-means takes about 1 - 1/K of the scatter in a plane, and less in more dimensions. The margin
    is widest when a few units hold most of the noise, as with outliers.
    """
    return float((1 - 1 / k) * noise.sum() + _NOISE_MARGIN * np.linalg.norm(noise))


def _sampling_noise(curves: Floats, sizes: Floats) -> Floats:
    """Each sample's expected squared 2-Wasserstein distance from its own law, roughly.

    The standard error of a quantile is half the rise from one binomial standard error below its
    level to one above.
    """
    levels = (np.arange(_CELLS) + 0.5) / _CELLS
    errors = np.sqrt(levels * (1 - levels) / sizes[:, None])
    below, above = (
        np.take_along_axis(curves, (_CELLS * moved).astype(int).clip(0, _CELLS - 1), axis=1)
        for moved in (levels - errors, levels + errors)
    )
    return (((above - below) / 2) ** 2).mean(axis=1)


def _effective_dimension(residuals: Floats) -> float:
    """In how many directions the rows vary: Box's tr(S)^2 / tr(S^2), with S their covariance."""
    residuals = residuals / np.abs(residuals).max()
    products = residuals @ residuals.T if len(residuals) < _CELLS else residuals.T @ residuals
    return float(np.trace(products) ** 2 / (products**2).sum())


def _lucky_share(k: int, weights: Floats, dimension: float, tries: int) -> float:
    """What the best of so many unrelated variables seldom exceeds.

    A share of normal variables follows a beta law, as in the analysis of variance.
    """
    n = weights.sum() ** 2 / (weights**2).sum()
    if n <= k:
        return 1.0
    return float(betainccinv((k - 1) * dimension / 2, (n - k) * dimension / 2, _LEVEL / tries))


def _dependence(units: Packed, sizes: Floats, codes: Integers, weights: Floats) -> Floats:
    """For every two variables, the share between clusters of their correlations, and chance."""
    n, p, k = len(codes), units.dimension, codes.max() + 1
    sums, squares = np.zeros((k, 2 * p, 2 * p)), np.zeros((2 * p, 2 * p))
    scores = np.column_stack([_rank_scores(units, axis) for axis in range(p)])
    each_unit = np.split(scores, units.offsets[1:-1])
    for rows, code, weight in zip(each_unit, codes, weights, strict=True):
        correlations = rows.T @ rows
        sums[code] += weight * correlations
        squares += weight * correlations**2
    members = np.bincount(codes, weights)
    common = sums.sum(axis=0) ** 2 / members.sum()
    parts = (sums**2 / members[:, None, None]).sum(axis=0) - common, squares - common
    # A pair has four correlations, as each of its variables has two scores.
    between, total = (part.reshape(p, 2, p, 2).sum(axis=(1, 3)) for part in parts)
    varies = (total > 1e-12 * members.sum()) & ~np.eye(p, dtype=bool)
    total = np.where(varies, total, np.inf)
    noise = weights * 4 / np.maximum(sizes - 1, 1)  # a correlation's variance is about 1 / (N - 1)
    luck = _lucky_share(k, weights, 1, p * (p - 1) // 2)
    shares = np.array([between / total, np.maximum(_noise_between(noise, k) / total, luck)])
    # Adjusted as R² is, since the largest of many pairs is taken.
    return np.clip(1 - (1 - shares) * (n - 1) / max(n - k, 1), 0, 1)


def _rank_scores(units: Packed, axis: int) -> Floats:
    """Mid-ranks within the unit, and their distance from its middle, scaled so that products of
    them are correlations. The second sees what is not monotone, such as a ring or a funnel."""
    owners, x = units.owners, units.points[:, axis]
    order = order_within_units(owners, [x])
    starts = np.flatnonzero(np.append(True, (np.diff(x[order]) != 0) | (np.diff(owners) != 0)))
    masses = np.add.reduceat(units.weights[order], starts)
    ranks = np.empty(len(x))
    middles = np.cumsum(masses) - masses / 2 - owners[starts] - 0.5
    ranks[order] = np.repeat(middles, np.diff(starts, append=len(x)))
    columns = []
    for score in (ranks, ranks**2):
        score = score - units.average(score)[owners]
        spreads = np.sqrt(units.average(score**2))
        columns.append(score / np.where(spreads > 1e-7, spreads, np.inf)[owners])
    return np.column_stack(columns) * np.sqrt(units.weights)[:, None]
