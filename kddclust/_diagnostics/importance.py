"""Which variables separate the clusters, and in what way.

The squared 2-Wasserstein distance splits into the squared difference of the means, that of the
standard deviations, and a remainder for shape (Irpino and Verde). So does a sum of squares.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from kddclust._clustering.fit import Clustering, Model
from kddclust._distances.representatives import representatives
from kddclust._distances.spaces import MOST_UNITS_IN_A_MATRIX, shares_of
from kddclust._distributions.collection import Data
from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._distributions.quantiles import Quantiles
from kddclust._distributions.units import Draw
from kddclust._support.errors import InputError

WAYS = ["location", "spread", "shape", "dependence"]
_CELLS = 600  # of equal probability, over which a quantile function is averaged
_ATOMS_IN_ALL = 4_000_000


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
        `importance` is the larger of the two.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = [[-1, 1], [-1, 1], [-5, 5], [-5, 5]]
    >>> kd.variable_importance(kd.WassersteinKMeans(2).fit(X), X).round(2)
              importance  location  spread  shape  dependence
    variable
    x1               1.0       0.0     1.0    0.0         0.0
    """
    return importance_of(Clustering.of(model, X)).table


class Importance(NamedTuple):
    table: pd.DataFrame
    pairs: Floats  # the share for the dependence of every two variables


def importance_of(fit: Clustering) -> Importance:
    if fit.n_clusters == 1:
        raise InputError("importance compares clusters, and the model has 1")
    units, weights = representatives(fit.space, fit.labels, MOST_UNITS_IN_A_MATRIX)
    weights = weights * fit.solution.weights[units] * (fit.labels[units] >= 0)
    units, weights = units[weights > 0], weights[weights > 0]
    codes = np.unique(fit.labels[units], return_inverse=True)[1]
    (sample,) = fit.X.samples(Draw(units, _ATOMS_IN_ALL // len(units), np.random.default_rng(0)))
    p = sample.dimension
    curves = (Quantiles.of(sample, axis).cell_means(_CELLS) for axis in range(p))
    table = pd.DataFrame(
        [_split(rows, codes, weights) for rows in curves],
        pd.Index(fit.X.variables, name="variable", tupleize_cols=False),
        WAYS[:3],
    )
    is_joint = isinstance(sample, Packed) and p > 1
    pairs = _dependence(sample.blocks[0], codes, weights) if is_joint else np.zeros((p, p))
    table.insert(0, "importance", np.maximum(table.sum(axis=1), pairs.max(axis=1)).clip(upper=1))
    return Importance(table.assign(dependence=pairs.max(axis=1)), pairs)


def _split(curves: Floats, codes: Integers, weights: Floats) -> Floats:
    """The shares of location, spread and shape, given each unit's quantile function."""
    centres, sizes = (
        shares_of(codes, codes.max() + 1, weights) @ curves,
        np.bincount(codes, weights),
    )
    overall = sizes @ centres / sizes.sum()
    total = weights @ ((curves - overall) ** 2).mean(axis=1)
    if total <= weights.sum() * (1e-12 * np.abs(overall).max()) ** 2:  # the units are alike
        return np.zeros(3)
    between = sizes @ ((centres - overall) ** 2).mean(axis=1)
    location = sizes @ (centres.mean(axis=1) - overall.mean()) ** 2
    spread = sizes @ (centres.std(axis=1) - overall.std()) ** 2
    return np.array([location, spread, max(between - location - spread, 0)]) / total


def _dependence(units: Packed, codes: Integers, weights: Floats) -> Floats:
    """Adjusted for chance, since the largest of many pairs is taken."""
    p, k = units.dimension, codes.max() + 1
    sums, squares = np.zeros((k, 2 * p, 2 * p)), np.zeros((2 * p, 2 * p))
    scores = np.column_stack([_rank_scores(units, axis) for axis in range(p)])
    for rows, code, weight in zip(
        np.split(scores, units.offsets[1:-1]), codes, weights, strict=True
    ):
        products = rows.T @ rows
        sums[code] += weight * products
        squares += weight * products**2
    sizes = np.bincount(codes, weights)
    common = sums.sum(axis=0) ** 2 / sizes.sum()
    parts = (sums**2 / sizes[:, None, None]).sum(axis=0) - common, squares - common
    between, total = (part.reshape(p, 2, p, 2).sum(axis=(1, 3)) for part in parts)
    varies = (total > 1e-12 * sizes.sum()) & ~np.eye(p, dtype=bool)
    shares = np.divide(between, total, out=np.zeros((p, p)), where=varies)
    return np.clip(1 - (1 - shares) * (len(codes) - 1) / max(len(codes) - k, 1), 0, 1)


def _rank_scores(units: Packed, axis: int) -> Floats:
    """Mid-ranks within the unit, and their distance from its middle, scaled so that products of
    them are correlations. The second sees what is not monotone, such as a ring or a funnel."""
    owners, x = units.owners, units.points[:, axis]
    order = np.lexsort([x, owners])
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
