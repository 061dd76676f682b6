"""A kernel in the form that is computed with."""

from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.variogram import POWER, Variogram
from kddclust._support.errors import InputError


class Formula(NamedTuple):
    """k(x, y) = level(x) + level(y) - g(|x - y|) + feature(x) feature(y).

    The levels cancel in an MMD, so only `gram` and `embed` ever compute them.
    """

    variogram: Variogram
    feature_power: float | None = None  # the feature is |x| to this power, or else 0

    def feature(self, units: Packed) -> tuple[Floats, Floats]:
        """The feature's mean in each unit, and its variance over the unit's atoms."""
        if self.feature_power is None:
            return np.zeros(len(units)), np.zeros(len(units))
        with np.errstate(over="ignore", invalid="ignore"):
            values = _norm_power(units, self.feature_power)
        if not values.max() < 1e140:
            raise InputError(f"|x|^{self.feature_power} overflows; rescale the data or lower alpha")
        means = units.average(values)
        return means, units.average((values - np.repeat(means, units.lengths)) ** 2)

    def outer_terms(self, a: Packed, b: Packed) -> Floats:
        """Each inner product plus E g."""
        levels = self._levels(a)[:, None] + self._levels(b)
        return levels + np.outer(self.feature(a)[0], self.feature(b)[0])

    def _levels(self, units: Packed) -> Floats:
        if self.variogram.family != POWER:
            return np.full(len(units), 0.5)
        return units.average(_norm_power(units, 2 * self.variogram.parameter)) / 2


def _norm_power(units: Packed, exponent: float) -> Floats:
    """E |X|^exponent for each component."""
    if units.highs is None:
        return np.einsum("ij,ij->i", units.points, units.points) ** (exponent / 2)
    lows, highs, order = units.points[:, 0], units.highs, exponent + 1
    near, far = np.sort(np.abs([lows, highs]), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        width = (highs - lows) / far
        # On one side of 0 the plain difference of powers would cancel for a narrow interval.
        one_side = -np.expm1(order * np.log1p(-np.minimum(width, 1)))
        mass = np.where((lows < 0) & (highs > 0), 1 + (near / far) ** order, one_side)
        return far**exponent * np.where(highs > lows, mass / (order * width), 1)
