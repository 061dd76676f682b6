"""The kernels that users choose among."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from kddclust._distributions.conversion import hold, order_of
from kddclust._distributions.kinds import Unit
from kddclust._distributions.numbers import as_numbers, headings_of
from kddclust._distributions.packed import Floats, Packed
from kddclust._routes import exact
from kddclust._routes.variogram import GAUSSIAN, LAPLACE, POWER, Variogram
from kddclust._support.errors import InputError, check_range
from kddclust._support.stored import Stored

from .formula import Formula


class Kernel(Stored, BaseEstimator):
    """Parameters can be searched over, as in `set_params(kernel__sigma=2)`."""

    def embed(self, distribution: Unit) -> Callable[[ArrayLike], Any]:
        """The mean embedding of a distribution.

        Parameters
        ----------
        distribution : distribution or sample

        Returns
        -------
        function
            x -> E k(X, x). It takes numbers in 1-D, and otherwise points along the last axis.

        Examples
        --------
        >>> import kddclust as kd
        >>> kd.EnergyKernel(0.5).embed([1, 3])([0, 2, 5])
        array([0. , 1.5, 2. ])
        """
        source = hold([distribution])
        formula, unit = formula_of(resolve(self, source.moments[1])), source.packed

        def embedding(x: ArrayLike) -> Any:
            where = as_numbers(x, "x")
            shape = where.shape[:-1]
            if unit.dimension == 1 and where.shape[1:] != (1,):
                shape = where.shape
            elif where.shape[-1:] != (unit.dimension,):
                raise InputError(f"x has shape {where.shape}, but a point has {unit.dimension}")
            if order := order_of(headings_of(x) or [], source.headings or []):
                where = where[:, order]
            columns = np.hsplit(where.reshape(-1, unit.dimension), len(unit.blocks))
            values = np.zeros(shape)
            for block, part in zip(unit.blocks, columns, strict=True):
                points = Packed.atoms(np.ascontiguousarray(part))
                averages = exact.cross(block, points, formula.variogram, n_jobs=-1)
                values += (formula.outer_terms(block, points) - averages).reshape(shape)
            return values[()]

        return embedding

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), *vars(self).values()))

    def __repr__(self, N_CHAR_MAX: int = 0) -> str:
        ((name, value),) = vars(self).items()
        return f"{type(self).__name__}({name}={value!r})"


class _BandwidthKernel(Kernel):
    def __init__(self, sigma: float | None = None) -> None:
        if sigma is not None:
            check_range("sigma", sigma, 1e-100, 1e100)
        self.sigma = sigma


class GaussianKernel(_BandwidthKernel):
    """exp(-|x - y|^2 / 2 sigma^2): detail at one scale, with little pull from outliers.

    Parameters
    ----------
    sigma : float, optional
        The bandwidth. By default sigma*, the median of the units' standard deviations.

    Examples
    --------
    >>> import kddclust as kd
    >>> round(kd.mmd2(kd.Discrete([0]), kd.Discrete([1]), kd.GaussianKernel(1)), 4)
    0.7869
    """


class LaplaceKernel(_BandwidthKernel):
    """exp(-|x - y| / sigma): more sensitive to fine shape than the Gaussian kernel.

    Parameters
    ----------
    sigma : float, optional
        The bandwidth. By default sigma*, the median of the units' standard deviations.

    Examples
    --------
    >>> import kddclust as kd
    >>> round(kd.mmd2(kd.Discrete([0]), kd.Discrete([1]), kd.LaplaceKernel(1)), 4)
    1.2642
    """


class EnergyKernel(Kernel):
    """(|x|^2a + |y|^2a - |x - y|^2a) / 2, which needs no bandwidth.

    Parameters
    ----------
    alpha : float, default 0.5
        The exponent a, between 0 and 1. A lower one sees more of the shape, less of the location.

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.mmd2(kd.Discrete([0]), kd.Discrete([4]), kd.EnergyKernel())
    4.0
    """

    def __init__(self, alpha: float = 0.5) -> None:
        check_range("alpha of the energy kernel", alpha, 0, 1)
        self.alpha = alpha


class ModifiedGaussianKernel(Kernel):
    """exp(-|x - y|^2 / 2) + |x|^alpha |y|^alpha. It depends on the origin and on the scale.

    Parameters
    ----------
    alpha : float, default 2
        At least 1.

    Examples
    --------
    >>> import kddclust as kd
    >>> round(kd.mmd2(kd.Discrete([0]), kd.Discrete([1]), kd.ModifiedGaussianKernel()), 4)
    1.7869
    """

    def __init__(self, alpha: float = 2) -> None:
        check_range("alpha of the modified Gaussian kernel", alpha, 1, closed=True)
        self.alpha = alpha


def sigma_star(variances: Floats) -> float:
    """The median over units of the root of the total variance."""
    return float(np.median(np.sqrt(variances.sum(axis=1))))


def resolve(kernel: Kernel | None, variances: Floats) -> Kernel:
    """A checked copy with nothing left open: the default for None, and sigma* from the units."""
    if kernel is None:
        return EnergyKernel()
    if not isinstance(kernel, Kernel):
        raise InputError(f"kernel must be one such as kddclust.EnergyKernel(0.5), got {kernel!r}")
    if not isinstance(kernel, _BandwidthKernel) or kernel.sigma is not None:
        return type(kernel)(**vars(kernel))
    if (sigma := sigma_star(variances)) == 0:
        raise InputError(
            "the default bandwidth sigma*, the median standard deviation of the units, is 0 "
            "because most units hold a single value. Give sigma yourself, or use the energy "
            "kernel (EnergyKernel), which needs no bandwidth"
        )
    return type(kernel)(sigma)


def formula_of(resolved: Kernel) -> Formula:
    (parameter,) = vars(resolved).values()
    if isinstance(resolved, ModifiedGaussianKernel):
        return Formula(Variogram(GAUSSIAN, 1.0), parameter)
    if isinstance(resolved, EnergyKernel):
        return Formula(Variogram(POWER, float(parameter)))
    family = GAUSSIAN if isinstance(resolved, GaussianKernel) else LAPLACE
    return Formula(Variogram(family, float(parameter)))
