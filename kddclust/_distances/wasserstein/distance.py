"""The 2-Wasserstein distance and barycentre: variable by variable, or jointly."""

from typing import Literal

import numpy as np

from kddclust._distributions import quantiles
from kddclust._distributions.conversion import as_units
from kddclust._distributions.kinds import Unit
from kddclust._distributions.packed import Floats, Layout, Packed, blockwise
from kddclust._distributions.quantiles import Quantiles
from kddclust._support.errors import check_choice

from . import transport

Multivariate = Literal["marginals", "joint"]
MULTIVARIATE = ("marginals", "joint")


def wasserstein(p: Unit, q: Unit, *, multivariate: Multivariate = "joint") -> float:
    """The 2-Wasserstein distance between two distributions.

    Parameters
    ----------
    p, q : distributions or samples
    multivariate : {"joint", "marginals"}
        With several variables, "joint" solves optimal transport. "marginals" sums the squared
        distances of each variable alone, as is always done for `Marginals`.

    Returns
    -------
    float
        The distance, not its square.

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.wasserstein([0, 1], [3, 4])
    3.0
    """
    check_choice("multivariate", multivariate, MULTIVARIATE)
    pair = as_units({"p": p, "q": q}).packed
    squared = squared_distances(pair.span(0, 1), pair.span(1, 2), is_joint(pair, multivariate))
    return float(np.sqrt(squared[0, 0]))


def is_joint(units: Layout, multivariate: str) -> bool:
    return multivariate == "joint" and units.dimension > len(units.blocks)


def squared_distances(a: Layout, b: Layout, joint: bool) -> Floats:
    if joint:
        return transport.squared_distances(*a.blocks, *b.blocks)
    result = np.zeros((len(a), len(b)))
    for axis in range(a.dimension):
        rows = Quantiles.of(a, axis)
        columns = rows if b is a else Quantiles.of(b, axis)
        result += quantiles.squared_distances(rows, columns, b is a)
    return result


def barycentre(units: Layout, shares: Floats, joint: bool) -> Layout:
    mean = transport.barycentre if joint else _mean_quantiles
    return blockwise(lambda block: mean(block, shares), units)


def quantile_vectors(units: Layout) -> Floats | None:
    """Vectors whose distances are the marginal ones, if all units are samples of one size."""
    if not isinstance(units, Packed):
        return None
    size = units.lengths[0]
    if units.highs is not None or (units.lengths != size).any() or np.ptp(units.weights) > 0:
        return None
    ordered = np.sort(units.points.reshape(len(units), size, -1), axis=1).reshape(len(units), -1)
    return (ordered - ordered[0]) / np.sqrt(size)


def _mean_quantiles(units: Packed, shares: Floats) -> Packed:
    """Only the marginals are defined; with several variables they are paired by rank."""
    units, shares = units.take(np.flatnonzero(shares)), shares[shares > 0]
    marginals = [Quantiles.of(units, axis) for axis in range(units.dimension)]
    levels = np.unique(np.concatenate([marginal.levels for marginal in marginals]))
    lows, highs = zip(*(quantiles.weighted_mean(q, shares, levels) for q in marginals), strict=True)
    upper = None if units.highs is None else np.maximum(lows[0], highs[0])
    weights = np.diff(levels, prepend=0)
    return Packed(np.column_stack(lows), weights, np.array([0, len(levels)]), upper)
