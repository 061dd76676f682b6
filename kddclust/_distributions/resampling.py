"""Random samples of distributions."""

from dataclasses import replace

import numpy as np

from .packed import Floats, Integers, Packed, offsets_from


def draw(units: Packed, sizes: Integers, rng: np.random.Generator) -> Packed:
    """A sample of the given size from each unit."""
    levels = np.repeat(np.arange(len(units)), sizes) + rng.random(sizes.sum())
    rows = np.searchsorted(np.cumsum(units.weights), levels)
    # Rounding in the running sum must not hand a draw to the next unit.
    rows = rows.clip(np.repeat(units.offsets[:-1], sizes), np.repeat(units.offsets[1:] - 1, sizes))
    points: Floats = units.points[rows]
    if units.highs is not None:
        points = rng.uniform(points, units.highs[rows, None])
    return Packed(points, np.repeat(1 / np.maximum(sizes, 1), sizes), offsets_from(sizes))


def thin(units: Packed, most: int, rng: np.random.Generator) -> Packed:
    """Replace each unit with more than `most` components by a sample of that size."""
    long = units.lengths > most
    if not long.any():
        return units
    both = Packed.join([units, draw(units, np.where(long, most, 0), rng)])
    return both.take(np.arange(len(units)) + len(units) * long)


def resample(units: Packed, sizes: Floats, rng: np.random.Generator) -> Packed:
    """A bootstrap sample of each unit, as new weights. Fully known units stay as they are."""
    weights = units.weights.copy()
    sampled = np.isfinite(sizes)
    # Units of one length draw together, so the rounds of Python are as few as the lengths.
    for length in np.unique(units.lengths[sampled]):
        alike = np.flatnonzero(sampled & (units.lengths == length))
        rows = units.offsets[alike, None] + np.arange(length)
        counts = rng.multinomial(sizes[alike].astype(np.int64), weights[rows])
        weights[rows] = counts / sizes[alike, None]
    return replace(units, weights=weights).where(weights > 0)
