"""Choosing the units that an embedding is trained on, and its landmarks among their points."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from kddclust._distances.representatives import farthest_first
from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._distributions.resampling import draw, thinned
from kddclust._distributions.units import Units

_CANDIDATES = 16  # for each one that is chosen


def extreme_units(X: Units, ordinary: Integers, count: int) -> Integers:
    """Far in mean or spread from each of some ordinary units, and from each other."""
    moments = np.hstack([X.moments[0], np.sqrt(X.moments[1])])
    nearest = _to_nearest(moments, moments[ordinary])
    far = np.sort(np.argsort(-nearest)[: _CANDIDATES * count])
    moments = moments[far]
    picks, _ = farthest_first(lambda k: _to_nearest(moments, moments[[k]]), nearest[far], count)
    return far[picks]


def more_landmarks(
    landmarks: Floats, sources: Sequence[Packed], count: int, rng: np.random.Generator
) -> Floats:
    """Add points, drawn by their mass times their distance from the nearest landmark so far.

    Each source has the same mass.
    """
    points, masses = [], []
    for units in filter(len, sources):
        each = -(-_CANDIDATES * count // len(units))
        # Thinning keeps the far atoms that a plain sample would miss.
        kept = thinned(units, max(each, 16), rng)
        for some in (kept, draw(units, np.full(len(units), each), rng)):
            if some.highs is None:
                points.append(some.points)
            else:
                points.append(rng.uniform(some.points, some.highs[:, None]))
            masses.append(some.weights / len(units))
    pool, mass = np.concatenate(points), np.concatenate(masses)
    if len(landmarks) == 0:
        landmarks, count = pool[[rng.integers(len(pool))]], count - 1

    def choose(squared: Floats) -> np.intp:
        sums = np.cumsum(mass * np.sqrt(squared))
        return np.searchsorted(sums, (1 - rng.random()) * sums[-1])

    nearest = _to_nearest(pool, landmarks)
    picks, _ = farthest_first(lambda k: _to_nearest(pool, pool[[k]]), nearest, count, choose)
    return np.vstack([landmarks, pool[picks]])


def _to_nearest(points: Floats, others: Floats) -> Floats:
    """Each point's squared distance from the nearest of the others."""
    parts = np.array_split(points, 1 + len(points) * len(others) // 2**20)  # of 8 MB
    return np.concatenate([cdist(others, part, "sqeuclidean").min(axis=0) for part in parts])
