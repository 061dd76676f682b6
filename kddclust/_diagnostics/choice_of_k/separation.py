"""A Monte Carlo test of whether two clusters are more than two halves of one population.

A smooth family of distributions is a curve or a sheet in the embedding, and kernel PCA turns an
evenly filled curve into cosines, whose values pile up at both ends. A Gaussian or a uniform null
(SigClust, the gap statistic) is easier to beat than that, so the null here is such a curve.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kddclust._distances.spaces import Space, pairwise, principal_coordinates
from kddclust._distributions.packed import Floats, Integers
from kddclust._support.seeds import some_of

LEVEL = 0.05
_FIRST_DRAWS, _DRAWS = 19, (199, 999, 4999)  # in all, while the verdict is in doubt
_AT_ONCE = 200  # draws
_OUT_OF_REACH = 2  # times the widest margin of the first draws
# Round figures that bound the time. docs/quality.md measures the test with them.
_MOST_UNITS, _LEAST_OF_A_SIDE, _MOST_AXES = 300, 10, 12
_BORROWED = 2  # degrees of freedom that a side's variance takes from the pooled one


def is_borderline(p_value: float | Floats) -> Any:
    """Within a factor of 2 of the level, where a few other units could change the verdict."""
    return (p_value >= LEVEL / 2) & (p_value <= LEVEL * 2)


def separation_p_value(
    space: Space, first: Integers, second: Integers, sizes: Floats, rng: np.random.Generator
) -> float:
    """How often a split of one smooth population is as clean as that of these two sets of units."""
    # Always the same units: no number of draws would settle a doubt that came from their choice.
    share, fixed = _MOST_UNITS / (len(first) + len(second)), np.random.default_rng(0)
    sides = [
        side[some_of(len(side), max(_LEAST_OF_A_SIDE, int(share * len(side))), fixed)]
        for side in sorted((first, second), key=np.min)
    ]
    units = np.concatenate(sides)
    scores = principal_coordinates(pairwise(space.take(units)))[:, :_MOST_AXES]
    if len(units) < 3 or scores.size == 0:
        return 1.0
    # A thin sample strays by chance, so a side made of such samples is allowed more spread.
    noise = [np.mean(1 / sizes[side]) for side in sides]
    pooled = np.mean(1 / sizes[units]) or 1.0
    allowances = np.maximum(np.divide(noise, pooled), 1)
    in_first = np.arange(len(units)) < len(sides[0])
    observed = _margins(scores[None], in_first[None], allowances)[0]

    spreads = (scores.std(axis=0) / scores[:, 0].std()).astype(np.float32)

    first_null = _null_margins(_FIRST_DRAWS, len(units), spreads, rng)
    hits, done = int((first_null >= observed).sum()), _FIRST_DRAWS
    # Most pairs are plain either way, and more draws would tell nothing new.
    if hits >= 10:
        return (1 + hits) / (1 + done)
    if len(units) >= _LEAST_OF_A_SIDE and observed > _OUT_OF_REACH * first_null.max():
        return 1 / (1 + _DRAWS[0])
    for total in _DRAWS:
        while draws := min(_AT_ONCE, total - done):
            hits += int((_null_margins(draws, len(units), spreads, rng) >= observed).sum())
            done += draws
        if abs(hits - LEVEL * done) > 3 * np.sqrt(LEVEL * (1 - LEVEL) * done):
            break
    return (1 + hits) / (1 + done)


def _null_margins(draws: int, n_units: int, spreads: Floats, rng: np.random.Generator) -> Floats:
    """Of evenly filled curves with these spreads along their axes, each split by 2-means."""
    along = rng.random((draws, n_units, 1), dtype=np.float32)
    harmonics = np.arange(1, len(spreads) + 1, dtype=np.float32)
    null = np.cos(np.pi * along * harmonics) * spreads
    return _margins(null, _two_means(null), np.ones(2))


def _along_split(points: Floats, in_first: NDArray[np.bool_]) -> Floats:
    """Positions on the line through the two means, with 0 halfway between them."""
    sides = np.stack([in_first, ~in_first], axis=1)
    means = (sides / sides.sum(axis=2, keepdims=True)).astype(points.dtype) @ points
    direction = (means[:, 0] - means[:, 1])[..., None]
    return (points @ direction - means.mean(axis=1, keepdims=True) @ direction)[..., 0]


def _two_means(points: Floats) -> NDArray[np.bool_]:
    """Lloyd's algorithm on a stack of (units, axes) arrays, from a cut across the first axis."""
    in_first = points[..., 0] > points[..., 0].mean(axis=1, keepdims=True)
    for _ in range(8):
        in_first, before = _along_split(points, in_first) > 0, in_first
        if (in_first == before).all():
            break
    return in_first


def _margins(points: Floats, in_first: NDArray[np.bool_], allowances: Floats) -> Floats:
    """The distance between the two means, over the two sides' spreads toward each other."""
    positions = _along_split(points, in_first)[:, None]
    sides = np.stack([in_first, ~in_first], axis=1)
    counts = sides.sum(axis=2)
    means = (positions * sides).sum(axis=2) / counts
    inward = np.maximum((means[..., None] - positions) * np.array([[1], [-1]]), 0)
    squares = (inward**2 * sides).sum(axis=2)
    pooled = squares.sum(axis=1, keepdims=True) / (points.shape[1] - 2)
    spreads = np.sqrt((squares + _BORROWED * pooled * allowances) / (counts - 1 + _BORROWED))
    return (means[:, 0] - means[:, 1]) / np.maximum(spreads.sum(axis=1), 1e-300)
