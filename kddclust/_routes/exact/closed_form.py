"""E g between uniform components and atoms on the line, from antiderivatives of g.

A difference of antiderivatives cancels when an interval is narrow beside its distance from 0.
There g is smooth across the interval, and four Gauss-Legendre nodes are as exact.
"""

import math

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes.variogram import GAUSSIAN, POWER, Variogram, gaussian, laplace, power
from kddclust._support.compiling import called, compiled, inlined

PAIR_COST = 100.0  # nanoseconds; a fifth of that for the energy 0.5 kernel
_NARROW = 32  # distance over half-width, beyond which the nodes take over
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)
_gaussian, _laplace, _power = map(inlined, (gaussian, laplace, power))


def cost(pairs: float, variogram: Variogram) -> float:
    return pairs * (PAIR_COST / 5 if variogram == (POWER, 0.5) else PAIR_COST)


def cross(a: Packed, b: Packed, variogram: Variogram, upper: bool = False) -> Floats:
    """E g for each unit of `a` and each of `b`; `upper` skips what lies below the diagonal."""
    wanted = np.ones((len(a), len(b)), dtype=bool)
    wanted = np.triu(wanted) if upper else wanted
    result = np.zeros(wanted.shape)
    result[wanted] = _listed(a, b, variogram, *np.nonzero(wanted))
    return result


def paired(a: Packed, b: Packed, variogram: Variogram) -> Floats:
    """E g for each unit of `a` and the unit of `b` in the same place."""
    units = np.arange(len(a))
    return _listed(a, b, variogram, units, units)


def _listed(
    a: Packed, b: Packed, variogram: Variogram, rows: Integers, columns: Integers
) -> Floats:
    both = Packed.join([a, b])
    intervals = both.points[:, 0] + 1j * both.upper  # a complex number holds the two ends
    pairs = np.column_stack([rows, columns + len(a)])
    result = np.zeros(len(pairs))
    _sum_pairs(*variogram, intervals, both.weights, both.offsets, pairs, result)
    return result


@compiled
def _sum_pairs(
    family: int,
    parameter: float,
    intervals: np.ndarray,
    weights: Floats,
    offsets: Integers,
    pairs: Integers,
    result: Floats,
) -> None:
    is_linear = family == POWER and parameter == 0.5  # then disjoint intervals act as their middles
    for pair in range(len(pairs)):
        first, second = pairs[pair, 0], pairs[pair, 1]
        for i in range(offsets[first], offsets[first + 1]):
            total = 0.0
            for j in range(offsets[second], offsets[second + 1]):
                p, q = intervals[i], intervals[j]
                if is_linear and (p.imag <= q.real or q.imag <= p.real):
                    total += weights[j] * abs((p.real - q.real) + (p.imag - q.imag)) / 4
                else:
                    total += weights[j] * _between(family, parameter, p, q)
            result[pair] += weights[i] * total


@called
def _between(family: int, parameter: float, p: complex, q: complex) -> float:
    """E g(X - Y) for X uniform from p.real to p.imag, and Y likewise on q."""
    gap = abs((p.real - q.real) + (p.imag - q.imag)) / 2
    wide = max(p.imag - p.real, q.imag - q.real) / 2
    slim = min(p.imag - p.real, q.imag - q.real) / 2
    if wide == 0:
        return _g(family, parameter, gap)
    if gap <= _NARROW * wide:
        above = _mean_integral(family, parameter, gap + wide, slim)
        return (above - _mean_integral(family, parameter, gap - wide, slim)) / (2 * wide)
    total = 0.0
    for i in range(4):
        for j in range(4 if slim else 1):
            weight = _NODE_WEIGHTS[i] / 2 * (_NODE_WEIGHTS[j] / 2 if slim else 1.0)
            total += weight * _g(family, parameter, gap + wide * _NODES[i] + slim * _NODES[j])
    return total


@called
def _g(family: int, parameter: float, distance: float) -> float:
    if family == POWER:
        return _power(distance**2, parameter)
    if family == GAUSSIAN:
        return _gaussian(distance**2, parameter)
    return _laplace(distance**2, parameter)


@called
def _mean_integral(family: int, parameter: float, middle: float, half: float) -> float:
    """The mean of g's first antiderivative over middle +- half."""
    if half == 0:
        return _integral(family, parameter, middle, 1.0)
    if abs(middle) <= _NARROW * half:
        above = _integral(family, parameter, middle + half, 2.0)
        return (above - _integral(family, parameter, middle - half, 2.0)) / (2 * half)
    total = 0.0
    for i in range(4):
        total += _NODE_WEIGHTS[i] / 2 * _integral(family, parameter, middle + half * _NODES[i], 1.0)
    return total


@called
def _integral(family: int, parameter: float, t: float, times: float) -> float:
    """g integrated once or twice from 0 to t."""
    if family == POWER:
        exponent = 2 * parameter
        once = 0.5 * t * abs(t) ** exponent / (exponent + 1)
        return once if times == 1 else once * t / (exponent + 2)
    z = abs(t) / parameter
    if z < 0.5:
        return (t if times == 1 else t * t) * _series(family, z, times)
    if family == GAUSSIAN:
        once = z - math.sqrt(math.pi / 2) * math.erf(z / math.sqrt(2))
        twice = z * once - z * z / 2 + (1 - math.exp(-z * z / 2))
    else:
        once = z - 1 + math.exp(-z)
        twice = z * z / 2 - once
    return math.copysign(once * parameter, t) if times == 1 else twice * parameter**2


@called
def _series(family: int, z: float, times: float) -> float:
    """The integral over z^times, by Taylor series: the closed form cancels for a huge sigma."""
    argument, stride = (z * z / 2, 2) if family == GAUSSIAN else (z, 1)
    total, term = 0.0, -1.0
    for order in range(1, 16):
        term *= -argument / order
        degree = stride * order
        total += term / ((degree + 1) * (degree + 2 if times == 2 else 1))
    return total
