"""The kernels. Each is a variogram of the distance, plus terms in one point at a time."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._collection import Distributions
from ._distributions import as_numbers
from ._errors import InputError, check_range
from ._packed import Floats, Packed
from ._routes import exact
from ._routes.variogram import GAUSSIAN, LAPLACE, POWER, Variogram


class Kernel(BaseEstimator):
    """k(x, y) = level(x) + level(y) - g(|x - y|) + feature(x) feature(y).

    The levels cancel in an MMD, so only `gram` and `embed` ever compute them.
    Parameters can be searched over, as in `set_params(kernel__sigma=2)`.
    """

    @property
    def _variogram(self) -> Variogram:
        raise NotImplementedError

    def _resolved(self, variances: Floats) -> Self:
        """A copy with nothing left to the data, given each unit's variances."""
        return type(self)(**vars(self))

    def _levels(self, units: Packed) -> Floats:
        return np.full(len(units), 0.5)

    def _feature(self, units: Packed) -> tuple[Floats, Floats]:
        """The feature's mean in each unit, and its variance over the unit's atoms."""
        return np.zeros(len(units)), np.zeros(len(units))

    def _inner_products(self, a: Packed, b: Packed, averages: Floats) -> Floats:
        levels = self._levels(a)[:, None] + self._levels(b)
        return levels - averages + np.outer(self._feature(a)[0], self._feature(b)[0])

    def embed(self, distribution: Any) -> Callable[[ArrayLike], Any]:
        """The mean embedding of a distribution: the function x -> E k(X, x).

        It takes numbers in 1-D, and otherwise points along the last axis.

        >>> EnergyKernel(0.5).embed([1, 3])([0, 2, 5])
        array([0. , 1.5, 2. ])
        """
        source = Distributions([distribution])
        kernel, unit = self._resolved(source._moments[1]), source._packed

        def embedding(x: ArrayLike) -> Any:
            where = as_numbers(x, "x")
            shape = where.shape[:-1]
            if unit.dimension == 1 and where.shape[1:] != (1,):
                shape = where.shape
            elif where.shape[-1:] != (unit.dimension,):
                raise InputError(f"x has shape {where.shape}, but a point has {unit.dimension}")
            points = Packed.atoms(where.reshape(-1, unit.dimension))
            averages = exact.cross(unit, points, kernel._variogram, n_jobs=-1)
            return kernel._inner_products(unit, points, averages).reshape(shape)[()]

        return embedding

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __repr__(self, N_CHAR_MAX: int = 0) -> str:
        ((name, value),) = vars(self).items()
        return f"{type(self).__name__}({name}={value!r})"


class _BandwidthKernel(Kernel):
    _family: int

    def __init__(self, sigma: float | None = None) -> None:
        if sigma is not None:
            check_range("sigma", sigma, 1e-100, 1e100)
        self.sigma = sigma

    @property
    def _variogram(self) -> Variogram:
        assert self.sigma is not None
        return Variogram(self._family, float(self.sigma))

    def _resolved(self, variances: Floats) -> Self:
        if self.sigma is not None:
            return super()._resolved(variances)
        if (sigma := sigma_star(variances)) == 0:
            raise InputError(
                "the default bandwidth sigma*, the median standard deviation of the units, is 0 "
                "because most units hold a single value. Give sigma yourself, or use the energy "
                "kernel (EnergyKernel), which needs no bandwidth"
            )
        return type(self)(sigma)


class GaussianKernel(_BandwidthKernel):
    """exp(-|x - y|^2 / 2 sigma^2). None is sigma*, the median of the units' standard deviations."""

    _family = GAUSSIAN


class LaplaceKernel(_BandwidthKernel):
    """exp(-|x - y| / sigma). None is sigma*, the median of the units' standard deviations."""

    _family = LAPLACE


class EnergyKernel(Kernel):
    """(|x|^2a + |y|^2a - |x - y|^2a) / 2 with 0 < a = alpha < 1. It needs no bandwidth."""

    def __init__(self, alpha: float = 0.5) -> None:
        check_range("alpha of the energy kernel", alpha, 0, 1)
        self.alpha = alpha

    @property
    def _variogram(self) -> Variogram:
        return Variogram(POWER, float(self.alpha))

    def _levels(self, units: Packed) -> Floats:
        return units.average(_norm_power(units, 2 * self.alpha)) / 2


class ModifiedGaussianKernel(Kernel):
    """exp(-|x - y|^2 / 2) + |x|^alpha |y|^alpha with alpha >= 1. It depends on the origin."""

    def __init__(self, alpha: float = 2) -> None:
        check_range("alpha of the modified Gaussian kernel", alpha, 1, closed=True)
        self.alpha = alpha

    @property
    def _variogram(self) -> Variogram:
        return Variogram(GAUSSIAN, 1.0)

    def _feature(self, units: Packed) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore", invalid="ignore"):
            values = _norm_power(units, self.alpha)
        if not values.max() < 1e140:
            raise InputError(f"|x|^{self.alpha} overflows; rescale the data or lower alpha")
        means = units.average(values)
        return means, units.average((values - np.repeat(means, units.lengths)) ** 2)


def sigma_star(variances: Floats) -> float:
    """The median over units of the root of the total variance."""
    return float(np.median(np.sqrt(variances.sum(axis=1))))


def resolve(kernel: Kernel | None, variances: Floats) -> Kernel:
    """The kernel to compute with: the default for None, and sigma* from the units' variances."""
    if kernel is None:
        return EnergyKernel()
    if not isinstance(kernel, Kernel):
        raise InputError(f"kernel must be one such as kddclust.EnergyKernel(0.5), got {kernel!r}")
    return kernel._resolved(variances)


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
