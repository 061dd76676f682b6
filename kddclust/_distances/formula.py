"""A kernel in the form that is computed with:

    k(x, y) = level(x) + level(y) - g(x, y) + feature(x) feature(y),  with g(x, x) = 0.

The levels cancel in an MMD, so distances need only the averages of g and of the feature.
"""

from dataclasses import dataclass
from time import perf_counter

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes import choice, exact
from kddclust._routes.contract import Tolerance
from kddclust._routes.exact import Averages
from kddclust._routes.variogram import POWER, Variogram
from kddclust._support.errors import InputError, warn
from kddclust._support.parallel import warn_if_long
from kddclust._support.seeds import some_of

from .definition import KernelFunction, inner_products, mean_diagonal, squared_norms

_CHECKED_POINTS = 256  # whose matrix has its eigenvalues in a moment
_ROUNDING = 1e-5  # of the largest value; well above single precision, which a function may use


@dataclass(frozen=True)
class BuiltInFormula:
    """The routes sum g. The feature is |x| to a power, or else 0."""

    variogram: Variogram
    feature_power: float | None = None

    def cross(self, a: Packed, b: Packed) -> Floats:
        """E g(X, Y) for each unit of `a` and each of `b`."""
        return exact.cross(a, b, self.variogram)

    def own(self, units: Packed) -> Floats:
        """E g(X, X') within each unit."""
        return exact.own(units, self.variogram)

    def averages(self, a: Packed, b: Packed, tolerance: Tolerance | None) -> Averages:
        """Both of those, by the cheapest route that keeps within the tolerance."""
        return choice.averages(a, b, self.variogram, tolerance)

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

    def levels(self, units: Packed) -> Floats:
        if self.variogram.family != POWER:
            return np.full(len(units), 0.5)
        return units.average(_norm_power(units, 2 * self.variogram.parameter)) / 2


@dataclass(frozen=True)
class FunctionFormula:
    """Any kernel has that form with level(x) = k(x, x) / 2. It is summed by the definition."""

    kernel: KernelFunction

    def cross(self, a: Packed, b: Packed) -> Floats:
        rows = self.levels(a)
        columns = rows if b is a else self.levels(b)
        return rows[:, None] + columns - inner_products(self.kernel, a, b)

    def own(self, units: Packed) -> Floats:
        return 2 * self.levels(units) - squared_norms(self.kernel, units)

    def averages(self, a: Packed, b: Packed, tolerance: Tolerance | None) -> Averages:
        points = a.distinct()[0].points
        partners = len(points) / 2 if b is a else len(b.distinct()[0])
        self.check(points, partners * len(points))
        cross = self.cross(a, b)
        own = cross.diagonal().copy() if b is a else self.own(a)
        return Averages(cross, own, "function")

    def feature(self, units: Packed) -> tuple[Floats, Floats]:
        return np.zeros(len(units)), np.zeros(len(units))

    def levels(self, units: Packed) -> Floats:
        if units.highs is not None:
            raise InputError(
                "a kernel given as a function is summed over points, and histograms have "
                "intervals. Use one of kddclust's kernels, or put each bin's mass at its middle: "
                "Discrete((unit.lows + unit.highs) / 2, unit.weights)"
            )
        return mean_diagonal(self.kernel, units) / 2

    def check(self, points: Floats, n_pairs: float) -> None:
        """Try the function on some points: is it a kernel, and how long will `n_pairs` take?"""
        x = points[some_of(len(points), _CHECKED_POINTS, np.random.default_rng(0))]
        values, third = self.kernel(x, x), max(len(x) // 3, 1)
        started = perf_counter()
        swapped = self.kernel(x[:third], x).T
        nanoseconds = 1e9 * (perf_counter() - started) / swapped.size * n_pairs
        rounding = _ROUNDING * np.abs(values).max()
        differences = np.append(values - values.T, values[:, :third] - swapped)
        if np.abs(differences).max() > rounding:
            raise InputError(
                f"kernel {self.kernel!r} is not symmetric: k(x, y) must equal k(y, x), whichever "
                "other points are passed with them"
            )
        centred = values - values.mean(axis=0) - values.mean(axis=1)[:, None] + values.mean()
        if np.linalg.eigvalsh(centred)[0] < -rounding * len(x):
            warn(
                f"kernel {self.kernel!r} is not positive definite, so its MMD is no distance. A "
                "kernel measures likeness: of a distance d, give -d or exp(-d)"
            )
        way_out = "Fewer distinct points, n_components or a built-in kernel would be faster"
        warn_if_long(nanoseconds, f"summing kernel {self.kernel!r}", way_out)


Formula = BuiltInFormula | FunctionFormula


def outer_terms(formula: Formula, a: Packed, b: Packed) -> Floats:
    """Each inner product plus E g."""
    levels = formula.levels(a)[:, None] + formula.levels(b)
    return levels + np.outer(formula.feature(a)[0], formula.feature(b)[0])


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
