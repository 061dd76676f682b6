"""Random samples of distributions."""

import numpy as np

from .packed import Floats, Integers, Packed, Samples, offsets_from

_AS_GOOD_AS_KNOWN = 1e15  # observations


def draw(units: Packed, sizes: Integers, rng: np.random.Generator) -> Packed:
    """A sample of the given size from each unit."""
    levels = np.repeat(np.arange(len(units)), sizes) + rng.random(sizes.sum())
    rows = np.searchsorted(np.cumsum(units.weights), levels)
    # Rounding in the running sum must not hand a draw to the next unit.
    rows = rows.clip(np.repeat(units.offsets[:-1], sizes), np.repeat(units.offsets[1:] - 1, sizes))
    points: Floats = units.points[rows]
    if units.highs is not None:
        points = rng.uniform(points, units.highs[rows, None])
    return Samples(points, offsets_from(sizes))


def thinned(units: Packed, most: int, rng: np.random.Generator) -> Packed:
    """Replace each unit with more than `most` components by a weighted sample of about so many."""
    if not (long := units.lengths > most).any():
        return units
    return normalised(poisson_sample(units, np.where(long, most, np.inf), *units.moments(), rng))


def poisson_sample(
    units: Packed, wanted: Floats, means: Floats, variances: Floats, rng: np.random.Generator
) -> Packed:
    """Keep each component by a chance of its own, and divide its weight by that chance.

    The chance grows with its share of the unit's variance, so a rare far one is always kept.
    `units` may be parts of the units that have these moments.
    """
    owners, scores = units.owners, np.zeros(len(units.points))
    for x, mean, variance in zip(units.points.T, means.T, variances.T, strict=True):
        scores += (x - mean[owners]) ** 2 / np.where(variance > 0, variance, np.inf)[owners]
    chances = np.minimum(wanted[owners] * units.weights * (1 + scores / units.dimension) / 2, 1)
    return units.replaced(weights=units.weights / chances).where(rng.random(len(owners)) < chances)


def normalised(units: Packed) -> Packed:
    """Unlike `as_shares`, it takes units that chance has left empty."""
    owners = units.owners
    return units.replaced(weights=units.weights / np.bincount(owners, units.weights)[owners])


def resample(units: Packed, sizes: Floats, rng: np.random.Generator) -> Packed:
    """A bootstrap sample of each unit, as new weights. Fully known units stay as they are."""
    weights, is_sample = units.weights.copy(), sizes < _AS_GOOD_AS_KNOWN
    for length in np.unique(units.lengths[is_sample]):  # Units of one length draw together.
        some = np.flatnonzero(is_sample & (units.lengths == length))
        rows = units.offsets[some, None] + np.arange(length)
        totals = np.rint(sizes[some]).astype(np.int64)  # Kish's size need not be whole.
        weights[rows] = rng.multinomial(totals, weights[rows]) / totals[:, None]
    return units.replaced(weights=weights).where(weights > 0)
