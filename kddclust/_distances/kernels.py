"""The kernels that users choose among."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.linalg import norm
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from sklearn.base import BaseEstimator

from kddclust._distributions.conversion import as_units, order_of
from kddclust._distributions.kinds import Unit
from kddclust._distributions.numbers import as_numbers, as_points, headings_of
from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.variogram import GAUSSIAN, LAPLACE, POWER, Variogram
from kddclust._support.errors import InputError, check_range
from kddclust._support.stored import Stored

from .definition import KernelFunction
from .formula import BuiltInFormula, Formula, FunctionFormula, outer_terms


class Kernel(Stored, BaseEstimator):
    """Parameters can be searched over, as in `set_params(kernel__sigma=2)`."""

    def __call__(self, x: ArrayLike, y: ArrayLike | None = None) -> Floats:
        """The (N, M) values between the rows of x and of y, which by default is x.

        Examples
        --------
        >>> import kddclust as kd
        >>> kd.EnergyKernel(0.5)([1, 3], [2, 5])
        array([[1., 1.],
               [2., 3.]])
        """
        rows, columns = as_points(x, "x"), as_points(x if y is None else y, "y")
        if rows.shape[1] != columns.shape[1]:
            raise InputError(f"x has {rows.shape[1]} variables, but y has {columns.shape[1]}")
        return self._values(rows, columns)

    def _values(self, x: Floats, y: Floats) -> Floats:
        raise NotImplementedError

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
        source = as_units([distribution])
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
                averages = formula.cross(block, points)
                values += (outer_terms(formula, block, points) - averages).reshape(shape)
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

    def _in_bandwidths(self, x: Floats, y: Floats) -> Floats:
        if self.sigma is None:
            raise InputError(
                f"{self!r} takes its bandwidth from the units of a fit, so it has no values yet. "
                "Give sigma, or call the fitted model's kernel_"
            )
        return cdist(x, y) / self.sigma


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

    def _values(self, x: Floats, y: Floats) -> Floats:
        return np.exp(-(self._in_bandwidths(x, y) ** 2) / 2)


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

    def _values(self, x: Floats, y: Floats) -> Floats:
        return np.exp(-self._in_bandwidths(x, y))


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

    def _values(self, x: Floats, y: Floats) -> Floats:
        power = 2 * self.alpha
        sizes = norm(x, axis=1)[:, None] ** power + norm(y, axis=1) ** power
        return (sizes - cdist(x, y) ** power) / 2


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

    def _values(self, x: Floats, y: Floats) -> Floats:
        sizes = np.outer(norm(x, axis=1), norm(y, axis=1))
        return np.exp(-(cdist(x, y) ** 2) / 2) + sizes**self.alpha


class FunctionKernel(Kernel):
    """A user's function, with its results checked.

    It equals only itself. The function may change between calls, so only the work of one fit can
    safely share the distances that were computed with it.
    """

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __init__(self, function: KernelFunction) -> None:
        self.function = function

    def _values(self, x: Floats, y: Floats) -> Floats:
        values = np.asarray(self.function(x, y))
        if values.shape != (len(x), len(y)) or values.dtype.kind not in "biuf":
            raise InputError(
                f"kernel {self!r} must give real numbers of shape {len(x), len(y)} for points of "
                f"shapes {x.shape} and {y.shape}, but gave {values.dtype} of shape {values.shape}"
            )
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"kernel {self!r} must give finite values, but gave {values[row, column]} "
                f"between {x[row].tolist()} and {y[column].tolist()}"
            )
        return values.astype(float, copy=False)

    def __repr__(self, N_CHAR_MAX: int = 0) -> str:
        return getattr(self.function, "__name__", None) or repr(self.function)


AnyKernel = Kernel | KernelFunction  # what a `kernel` argument takes


def sigma_star(variances: Floats) -> float:
    """The median over units of the root of the total variance."""
    return float(np.median(np.sqrt(variances.sum(axis=1))))


def resolve(kernel: AnyKernel | None, variances: Floats) -> Kernel:
    """A checked copy with nothing left open: the default for None, and sigma* from the units."""
    if kernel is None:
        return EnergyKernel()
    if not callable(kernel) or isinstance(kernel, type):
        raise InputError(
            "kernel must be one such as kddclust.EnergyKernel(0.5), or a function k(x, y), got "
            f"{kernel!r}"
        )
    if isinstance(kernel, FunctionKernel):
        return kernel
    if not isinstance(kernel, Kernel):
        return FunctionKernel(deepcopy(kernel))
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
    if isinstance(resolved, FunctionKernel):
        return FunctionFormula(resolved)
    (parameter,) = vars(resolved).values()
    if isinstance(resolved, ModifiedGaussianKernel):
        return BuiltInFormula(Variogram(GAUSSIAN, 1.0), parameter)
    if isinstance(resolved, EnergyKernel):
        return BuiltInFormula(Variogram(POWER, float(parameter)))
    family = GAUSSIAN if isinstance(resolved, GaussianKernel) else LAPLACE
    return BuiltInFormula(Variogram(family, float(parameter)))
