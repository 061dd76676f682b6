"""Coordinates in single precision, in which the pair loop is two to four times as fast."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.packed import Floats, Packed

from . import direct, exact
from .exact import tiles
from .variogram import POWER, Variogram

_REACH = 5000  # lengths from the origin, at which rounding moves an atom by 1 / 3,000 of one


def cost(pairs: Any, dimension: int, variogram: Variogram) -> Any:
    """Nanoseconds, as timed for each g on a processor with AVX2."""
    family, alpha = variogram
    of_g = {0.5: 0.22, 0.25: 0.4, 0.75: 0.4}.get(alpha, 1.2) if family == POWER else 0.55
    return pairs * (of_g + 0.022 * dimension)


def rounding(units: Packed) -> Floats:
    """The error of each unit's sums, as a share of them: a bias, and what its atoms average out.

    The two figures are empirical, and a test holds the loop to them.
    """
    return 5e-8 + 2e-6 * np.sqrt(units.average(units.weights))


class Frame(NamedTuple):
    """Coordinates in which the atoms, and sigma, are of about size 1."""

    variogram: Variogram
    origin: Floats
    length: float

    @classmethod
    def around(cls, units: Packed, variogram: Variogram) -> Self:
        origin = np.median(units.points[:: 1 + len(units.points) // 1024], axis=0)
        if variogram.family != POWER:
            return cls(variogram, origin, variogram.parameter)
        return cls(variogram, origin, float(np.median(_short_lengths(units))) or 1.0)

    @property
    def scaled(self) -> Variogram:
        """g in these coordinates, but for the factor `gain`."""
        family = self.variogram.family
        return self.variogram if family == POWER else Variogram(family, 1.0)

    @property
    def gain(self) -> float:
        family, alpha = self.variogram
        return self.length ** (2 * alpha) if family == POWER else 1.0

    def rounded(self, units: Packed) -> Packed:
        """As the pair loop takes them: each point ends in half its squared norm."""
        points: Any = np.empty((len(units.points), units.dimension + 1), np.float32)
        for start in range(0, len(points), 2**14):  # in the cache
            rows, squares = slice(start, start + 2**14), 0.0
            for axis, origin in enumerate(self.origin):  # NumPy is slow along a short axis
                points[rows, axis] = (units.points[rows, axis] - origin) / self.length
                squares += np.square(points[rows, axis], dtype=float)
            points[rows, -1] = squares / 2
        return units.replaced(points=points)

    def own(self, units: Packed) -> Floats:
        """As `exact.own`, of units that are `rounded`."""
        each = np.arange(len(units))
        costs = cost(units.lengths**2 / 2, len(self.origin), self.variogram)
        return self.gain * exact.paired(units, units, self.scaled, (each, each), costs=costs)

    def is_too_far(self, units: Packed) -> NDArray[np.bool_]:
        """The atoms that rounding would move visibly, beside sigma or their unit's own detail."""
        lengths = _short_lengths(units)
        if self.variogram.family != POWER:
            lengths = np.minimum(lengths, self.length)
        lengths[(lengths < 1e-8 * self.length) | (lengths > 1e8 * self.length)] = 0  # out of range
        offsets = units.points - self.origin
        squares = np.einsum("ij,ij->i", offsets, offsets)
        return squares >= np.repeat((_REACH * lengths) ** 2, units.lengths)


def to_landmarks(units: Packed, landmarks: Packed, variogram: Variogram) -> Floats:
    """As `exact.cross`, but in single precision if all atoms lie about among the landmarks."""
    plan, origin = exact.cheapest_plan(units, landmarks, variogram), np.median(landmarks.points, 0)
    reach = 2 * np.abs(landmarks.points - origin).max()
    farthest = max(np.abs(x - at).max() for x, at in zip(units.points.T, origin, strict=True))
    if plan.rows or units.highs is not None or farthest >= reach:
        return plan.cross()
    frame = Frame(variogram, origin, reach if variogram.family == POWER else variogram.parameter)
    sums = tiles.cross(direct, frame.rounded(units), frame.rounded(landmarks), frame.scaled)
    return np.multiply(sums, frame.gain, out=sums)


def _short_lengths(units: Packed) -> Floats:
    """For each unit, the least distance but 0 among some random pairs of its atoms; or else 0."""
    draws = np.random.default_rng(0).random((2, 32, 1))
    atoms = units.offsets[:-1] + (draws * units.lengths).astype(int)
    first, second = units.points.take(atoms, axis=0, mode="clip")
    distances = np.linalg.norm(first - second, axis=-1)
    least = distances.min(axis=0, initial=np.inf, where=distances > 0)
    return np.where(least < np.inf, least, 0)
