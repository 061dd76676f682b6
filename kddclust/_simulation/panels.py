"""Pearson's differential equation, integrated piece by piece.

The closed forms of the types have parameters that blow up where types meet, and the normal is such
a place. The equation's own coefficients stay finite, so one solver serves every type.

A standardised variable x is written as a function of t, which sends each finite end of the support
to infinity. The density of t is then smooth and has one mode, even for U and J shapes, and its log
has the slope -(a x + b) / (1 + b x + c x²).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from kddclust._distributions.packed import Floats
from kddclust._support.compiling import compiled_strictly

# Seeded draws depend, in their last digits, on these three and on the steps in `_march`.
_ORDER = 14  # Chebyshev nodes in a panel
_TOLERANCE = 1e-11  # of a panel's mass, for its last two Chebyshev coefficients
# The log density may move this much within a panel, so that tails keep their relative accuracy.
_MOST_LOG_CHANGE = 3.0

_NODES = chebyshev.chebpts1(_ORDER)
# Each matrix acts on a function's values at the nodes.
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_TO_INTEGRAL = chebyshev.chebint(_TO_CHEBYSHEV, lbnd=-1)
_INTEGRAL_AT_NODES = chebyshev.chebvander(_NODES, _ORDER) @ _TO_INTEGRAL
_WEIGHTS = _TO_INTEGRAL.sum(axis=0)
_INTEGRAL_POWERS = np.column_stack([chebyshev.cheb2poly(column) for column in _TO_INTEGRAL.T])


class Equation(NamedTuple):
    """The slope's coefficients, and the support (-1 / below, 1 / above); 0 means no end."""

    a: float
    b: float
    c: float
    below: float
    above: float


class Panels(NamedTuple):
    """The distribution of t. Row i of `powers` is the mass gained across panel i, on [-1, 1]."""

    edges: Floats
    powers: Floats
    mass_below: Floats
    mass_above: Floats


def equation(skewness: float, kurtosis: float) -> Equation:
    scale = 4 * kurtosis - 3 * skewness**2
    linear = skewness * (kurtosis + 3) / scale
    quadratic = (2 * kurtosis - 3 * skewness**2 - 6) / scale
    pull = 6 * (kurtosis - (skewness**2 + 1)) / scale
    discriminant = linear**2 - 4 * quadratic
    if discriminant < 0 or max(abs(linear), abs(quadratic)) < 1e-100:  # IV, VII and the normal
        return Equation(pull + 2 * quadratic, linear, quadratic, 0.0, 0.0)
    large = (linear + math.copysign(math.sqrt(discriminant), linear)) / 2
    small = quadratic / large
    if quadratic < 0:  # I and II
        return Equation(pull, 0.0, 0.0, max(large, small), -min(large, small))
    return Equation(pull + quadratic, small, 0.0, max(0.0, large), max(0.0, -large))  # III, V, VI


def solve(eq: Equation, depth: float) -> Panels:
    """Cover all but about exp(-depth) of each tail."""
    left_edges, left = _march(eq, -1.0, depth)
    right_edges, right = _march(eq, 1.0, depth)
    densities = np.concatenate([left[::-1, ::-1], right])
    masses = densities @ _WEIGHTS
    total = masses.sum()
    return Panels(
        edges=np.concatenate([left_edges[::-1], [0.0], right_edges]),
        powers=densities @ _INTEGRAL_POWERS.T / total,
        mass_below=np.concatenate([[0.0], masses.cumsum()]) / total,
        mass_above=np.concatenate([[0.0], masses[::-1].cumsum()])[::-1] / total,
    )


def cdf_and_pdf(eq: Equation, panels: Panels, x: Floats) -> tuple[Floats, Floats]:
    """At points of the support; an end stands for the nearest number inside it."""
    least = np.finfo(float).epsneg - 1
    lower, upper = np.maximum(eq.below * x, least), np.maximum(-eq.above * x, least)
    rate = eq.below + eq.above
    t = (np.log1p(lower) - np.log1p(upper)) / rate if rate else x
    edges = panels.edges
    panel = np.clip(np.searchsorted(edges, t) - 1, 0, len(edges) - 2)
    half = (edges[panel + 1] - edges[panel]) / 2
    s = (np.clip(t, edges[0], edges[-1]) - edges[panel]) / half - 1
    powers = panels.powers[panel].T
    cdf = panels.mass_below[panel] + polynomial.polyval(s, powers, tensor=False)
    pdf = polynomial.polyval(s, polynomial.polyder(powers), tensor=False) / half
    covered = (edges[0] <= t) & (t <= edges[-1])
    return np.where(covered, cdf.clip(0, 1), t > 0), covered * pdf / (1 + lower) / (1 + upper)


@compiled_strictly
def _position(t: float, below: float, above: float) -> float:
    """x at t: the solution of dx/dt = (1 + below x)(1 - above x)."""
    rate = below + above
    if rate == 0:
        return t
    decay = math.exp(-rate * abs(t))
    rise = 1 - decay if decay < 0.5 else -math.expm1(-rate * abs(t))
    return rise / (below * decay + above) if t > 0 else -rise / (below + above * decay)


@compiled_strictly
def _weigh(weights: Floats, values: Floats) -> float:
    """A dot product in a fixed order: with BLAS, seeded draws would vary with the processor."""
    total = 0.0
    for i in range(_ORDER):
        total += weights[i] * values[i]
    return total


@compiled_strictly
def _march(eq: Equation, direction: float, depth: float) -> tuple[Floats, Floats]:
    """From the mean outwards: each panel's far edge, and its density per unit of [-1, 1]."""
    a, b, c, below, above = eq
    edges, densities = [], []
    slopes, density = np.empty(_ORDER), np.empty(_ORDER)
    t, log_height, total = 0.0, 0.0, 0.0
    half = 0.25 / max(1.0, below + above, abs(b))
    while True:
        for i in range(_ORDER):
            x = _position(t + direction * half * (_NODES[i] + 1), below, above)
            slopes[i] = -direction * half * (a * x + b) / (1 + x * (b + c * x))
        for i in range(_ORDER):
            density[i] = math.exp(_weigh(_INTEGRAL_AT_NODES[i], slopes))
        change, mass = _weigh(_WEIGHTS, slopes), _weigh(_WEIGHTS, density)
        error = abs(_weigh(_TO_CHEBYSHEV[-1], density)) + abs(_weigh(_TO_CHEBYSHEV[-2], density))
        if not (abs(change) <= _MOST_LOG_CHANGE and error <= _TOLERANCE * mass):
            half *= 0.7
            continue
        scale = math.exp(log_height + math.log(half))
        t += 2 * direction * half
        edges.append(t)
        densities.extend([value * scale for value in density])
        total += mass * scale
        log_height += change
        if mass * scale <= total * math.exp(-depth):
            break
        if abs(change) < _MOST_LOG_CHANGE / 2 and error < _TOLERANCE * mass / 30:
            half *= 1.5
    return np.array(edges), np.array(densities).reshape(-1, _ORDER)


@compiled_strictly
def quantiles(eq: Equation, panels: Panels, q: Floats) -> Floats:
    """For 0 < q < 1, by Newton's method within the panel that holds each level."""
    edges, powers, mass_below, mass_above = panels
    x = np.empty(len(q))
    rising = -mass_above
    for k in range(len(q)):
        # Count from the nearer tail, where probabilities have all their digits.
        masses, level = (mass_below, q[k]) if q[k] <= 0.5 else (rising, q[k] - 1)
        panel = np.searchsorted(masses, level) - 1
        wanted = level - masses[panel]
        s = 2 * wanted / (masses[panel + 1] - masses[panel]) - 1
        for _ in range(30):
            value, slope = 0.0, 0.0
            for power in range(_ORDER, -1, -1):
                slope = slope * s + value
                value = value * s + powers[panel, power]
            step = (value - wanted) / slope
            s = min(1.0, max(-1.0, s - step))
            if abs(step) < 1e-7:  # Newton's next step would be about its square.
                break
        t = edges[panel] + (s + 1) / 2 * (edges[panel + 1] - edges[panel])
        x[k] = _position(t, eq.below, eq.above)
    return x
