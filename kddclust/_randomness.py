"""Seeds, and random subsets of distributions."""

from dataclasses import replace
from typing import Any

import numpy as np

from ._errors import InputError
from ._packed import Floats, Integers, Packed, offsets_from


def as_generator(random_state: Any) -> np.random.Generator:
    """Accept what scikit-learn does, and a Generator."""
    if random_state is None or isinstance(random_state, np.random.RandomState):
        from sklearn.utils import check_random_state

        random_state = check_random_state(random_state).randint(2**31 - 1)
    try:
        return np.random.default_rng(random_state)
    except (TypeError, ValueError):
        raise InputError(
            f"the seed must be a whole number of at least 0, or None, got {random_state!r}"
        ) from None


def some_of(count: int, most: int, rng: np.random.Generator) -> Integers:
    """All positions below `count`, or a sorted random `most` of them."""
    return np.arange(count) if count <= most else np.sort(rng.choice(count, most, replace=False))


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
