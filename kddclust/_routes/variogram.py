"""The part of a kernel that depends on distance alone, as arithmetic that vectorises.

Every kernel is a constant, minus a variogram g(|x - y|) with g(0) = 0, plus terms in x alone
and y alone. Routes only ever average g: that keeps the origin out of every distance, and
loses no digits when sigma is huge. Calls to the C library would stop a loop from vectorising,
hence the roots, `exp` and `log` written out here; each is good to a few units in the last place.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats
from kddclust._support.compiling import called, inlined, piece

GAUSSIAN, LAPLACE, POWER = range(3)


class Variogram(NamedTuple):
    """1 - exp(-r^2 / 2 sigma^2), 1 - exp(-r / sigma) or r^(2 alpha) / 2."""

    family: int
    parameter: float  # sigma or alpha

    def at(self, distances: Floats) -> Floats:
        if self.family == POWER:
            return 0.5 * distances ** (2 * self.parameter)
        scaled = np.minimum(distances / self.parameter, 50)
        return -np.expm1(-0.5 * scaled * scaled if self.family == GAUSSIAN else -scaled)


_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LN2 = math.log(2)
_EXP = tuple(1 / math.factorial(order) for order in range(13))


@inlined
def _bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


@inlined
def _from_bits(bits: Any) -> Any:
    return np.int64(bits).view(np.float64)


@inlined
def _exp_parts(t: float) -> tuple[float, float]:
    """(s, q) with exp(t) = s (1 + q), s a power of two. Needs |t| < 700."""
    shifted = t * (1 / _LN2) + _ROUNDER
    k = shifted - _ROUNDER
    r, c = t - k * _LN2, _EXP
    r2 = r * r
    r4 = r2 * r2
    low = (c[2] + r * c[3]) + r2 * (c[4] + r * c[5])
    middle = (c[6] + r * c[7]) + r2 * (c[8] + r * c[9])
    high = (c[10] + r * c[11]) + r2 * c[12]
    return _from_bits((_bits(shifted) + 1023) << 52), r + r2 * (low + r4 * (middle + r4 * high))


@inlined
def saturate(t: float) -> float:
    """1 - exp(-t) for t >= 0."""
    s, q = _exp_parts(-t if t < 50.0 else -50.0)
    return (1.0 - s) - s * q


@inlined
def inverse_fourth_root(x: float) -> float:
    """x^(-1/4), and finite at 0. Cheaper than two square roots."""
    y = _from_bits(0x4FEB0C0B7FA00000 - np.int64(np.uint64(_bits(x)) >> np.uint64(2)))
    y2 = y * y
    e = 1.0 - x * y2 * y2
    y += y * e * (1 / 4 + e * (5 / 32 + e * (15 / 128)))
    y2 = y * y
    e = 1.0 - x * y2 * y2
    return y + y * e * (1 / 4 + e * (5 / 32 + e * (15 / 128)))


@piece
def power(x: float, exponent: float) -> float:
    """x^exponent for x >= 0 and 0 < exponent < 1."""
    shifted = np.uint64(_bits(x) + (0x3FF0000000000000 - 0x3FE6A09E667F3BCD))
    biased = np.int64(shifted >> np.uint64(52))
    twos = _from_bits(biased | 0x4330000000000000) - (2.0**52 + 1023)
    mantissa = _from_bits(_bits(x) - ((biased - 1023) << 52))  # within a factor sqrt(2) of 1
    z = (mantissa - 1.0) / (mantissa + 1.0)
    u = z * z
    tail = 1 / 11 + u * (1 / 13 + u * (1 / 15 + u * (1 / 17 + u * (1 / 19))))
    atanh = z + z * u * (1 / 3 + u * (1 / 5 + u * (1 / 7 + u * (1 / 9 + u * tail))))
    s, q = _exp_parts(exponent * (twos * _LN2 + 2.0 * atanh)) if x > 1e-300 else (0.0, 0.0)
    return s + s * q


@called
def evaluate(family: int, parameter: float, distance: float) -> float:
    """g at one distance."""
    if family == POWER:
        return 0.5 * distance ** (2 * parameter)
    scaled = distance / parameter
    return -math.expm1(-0.5 * scaled * scaled if family == GAUSSIAN else -scaled)
