"""The part of a kernel that depends on distance alone.

Every kernel is a constant, minus a variogram g(|x - y|) with g(0) = 0, plus terms in x alone
and y alone. Routes only ever average g: that keeps the origin out of every distance, and
loses no digits when sigma is huge.

Each g is written once, as a function of the squared distance. It runs on arrays, and on the
`Lanes` of the pair loop, which know arithmetic, `np.sqrt`, `np.expm1` and powers below 1.
It takes a weight, so that the loop applies a constant factor once to that, and not to every term.
"""

from typing import Any, NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats


def gaussian(squared: Any, sigma: Any, weight: Any = 1.0) -> Any:
    return -weight * np.expm1(squared * (-0.5 / (sigma * sigma)))


def laplace(squared: Any, sigma: Any, weight: Any = 1.0) -> Any:
    return -weight * np.expm1(np.sqrt(squared) * (-1 / sigma))


def power(squared: Any, alpha: Any, weight: Any = 1.0) -> Any:
    return 0.5 * weight * squared**alpha


FAMILIES = (gaussian, laplace, power)
GAUSSIAN, LAPLACE, POWER = range(len(FAMILIES))


class Variogram(NamedTuple):
    """Every family but POWER rises from 0 to 1, and its parameter is a length."""

    family: int
    parameter: float  # sigma or alpha

    def at(self, squared_distances: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return FAMILIES[self.family](squared_distances, self.parameter)
