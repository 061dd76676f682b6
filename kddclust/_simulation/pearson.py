"""The Pearson system: one distribution for each mean, deviation, skewness and kurtosis."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kddclust._distributions.packed import Floats
from kddclust._support.errors import InputError, check_range
from kddclust._support.seeds import Seed
from kddclust._support.stored import Stored

from . import panels
from .uniforms import Size, open_uniform

# Tables reach down to exp(-depth). Sampling needs only the short one, which is ten times cheaper.
_SHORT_DEPTH, _SHORT_REACH = 64.0, 1e-17
_LONG_DEPTH = 705.0  # exp(-708) is about the least normal float
_MOST_KURTOSIS = 1e12


@dataclass(frozen=True)
class Pearson(Stored):
    """The member of the Pearson system with four given moments.

    Covers types I to VII and the normal, and varies smoothly across the borders between them.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation.
    skewness : float
        The third standardised moment.
    kurtosis : float
        The fourth standardised moment: 3 for the normal. It must exceed ``skewness**2 + 1``.

    Examples
    --------
    >>> import kddclust as kd
    >>> kd.Pearson(-4.8, 12, -0.05, 3.1).ppf([0.025, 0.5, 0.975]).round(4)
    array([-28.6664,  -4.7037,  18.5162])
    """

    mean: float
    sd: float
    skewness: float
    kurtosis: float

    def __post_init__(self) -> None:
        for name in ("mean", "sd", "skewness", "kurtosis"):
            value = getattr(self, name)
            if not (isinstance(value, numbers.Real) and math.isfinite(value)):
                raise InputError(f"{name} must be a finite number, got {value!r}")
            object.__setattr__(self, name, float(value))
        check_range("sd", self.sd, 0)
        least = self.skewness * self.skewness + 1
        if self.kurtosis <= least:
            raise InputError(
                f"kurtosis must exceed skewness² + 1 = {least:g}, got {self.kurtosis:g} "
                "(kurtosis is 3 for the normal: add 3 to an excess kurtosis)"
            )
        check_range("kurtosis", self.kurtosis, 1, _MOST_KURTOSIS)

    def __getstate__(self) -> dict[str, Any]:
        """The tables are made again when needed."""
        return {name: v for name, v in super().__getstate__().items() if not isinstance(v, tuple)}

    def pdf(self, x: ArrayLike) -> Floats:
        """The density at `x`."""
        return self._cdf_and_pdf(x)[1]

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of a value at most `x`."""
        return self._cdf_and_pdf(x)[0]

    def ppf(self, q: ArrayLike) -> Floats:
        """The quantile at `q`; NaN outside [0, 1], as in SciPy."""
        levels = np.asarray(q, dtype=float)
        low, high = self._support
        z = np.where(levels == 0, low, np.where(levels == 1, high, np.nan))
        inside = (levels > 0) & (levels < 1)
        wanted = levels[inside]
        table = self._short_table if wanted.min(initial=1) >= _SHORT_REACH else self._long_table
        z[inside] = panels.quantiles(self._equation, table, wanted)
        return self.mean + self.sd * z

    def rvs(self, size: Size = None, random_state: Seed = None) -> Floats:
        """Random draws of shape `size`; one number by default."""
        return self.ppf(open_uniform(size, random_state))

    def _cdf_and_pdf(self, x: ArrayLike) -> tuple[Floats, Floats]:
        points = np.asarray(x, dtype=float)
        low, high = (self.mean + self.sd * end for end in self._support)
        cdf = np.where(np.isnan(points), np.nan, 0.0)
        pdf = cdf.copy()
        inside = np.isfinite(points) & (points >= low) & (points <= high)
        z = (points[inside] - self.mean) / self.sd
        cdf[inside], pdf[inside] = panels.cdf_and_pdf(self._equation, self._long_table, z)
        cdf[points <= low], cdf[points >= high] = 0, 1
        return cdf[()], pdf / self.sd

    @cached_property
    def _equation(self) -> panels.Equation:
        return panels.equation(self.skewness, self.kurtosis)

    @property
    def _support(self) -> tuple[float, float]:
        below, above = self._equation.below, self._equation.above
        return -1 / below if below else -math.inf, 1 / above if above else math.inf

    @cached_property
    def _short_table(self) -> panels.Panels:
        return panels.solve(self._equation, _SHORT_DEPTH)

    @cached_property
    def _long_table(self) -> panels.Panels:
        return panels.solve(self._equation, _LONG_DEPTH)
