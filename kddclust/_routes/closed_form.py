"""E g between uniform components and atoms on the line, from antiderivatives of g.

A difference of antiderivatives cancels when an interval is narrow beside its distance from 0.
There g is smooth across the interval, and four Gauss-Legendre nodes are as exact.
"""

import math

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.compiling import called, compiled, inlined

from .variogram import GAUSSIAN, POWER, Variogram, gaussian, laplace, power

_NARROW = 32  # distance over half-width, beyond which the nodes take over
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(4)
_gaussian, _laplace, _power = map(inlined, (gaussian, laplace, power))


def pair_cost(variogram: Variogram) -> float:
    """Nanoseconds, as timed."""
    return 20.0 if variogram == (POWER, 0.5) else 100.0


def add_runs(
    a: Packed, b: Packed, variogram: Variogram, runs: Integers, columns: Integers, result: Floats
) -> None:
    """As the loop over atoms in `direct` does. A complex number holds an interval's two ends."""
    x, y = (units.points[:, 0] + 1j * units.upper for units in (a, b))
    _add_runs(*variogram, (x, a.weights, y, b.weights), runs, columns, result)


@compiled
def _add_runs(
    family: int, parameter: float, sides: tuple, runs: Integers, columns: Integers, result: Floats
) -> None:
    x, x_weights, y, y_weights = sides
    is_linear = family == POWER and parameter == 0.5  # then disjoint intervals act as their middles
    for run in range(len(runs)):
        for j in range(runs[run, 2], runs[run, 3]):
            total = 0.0
            for i in range(runs[run, 0], runs[run, 1]):
                p, q = x[i], y[j]
                if is_linear and (p.imag <= q.real or q.imag <= p.real):
                    total += x_weights[i] * abs((p.real - q.real) + (p.imag - q.imag)) / 4
                else:
                    total += x_weights[i] * _between(family, parameter, p, q)
            result[runs[run, 4] + columns[j]] += y_weights[j] * total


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
