"""The compiled sums of g in single precision, over strips of 16 atoms.

Points are (strips, variables + 1, 16), ending in half the squared norm, and weights (strips, 16).
Sigma is 1, and the energy kernel's g is doubled.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.compiling import inlined, piece, variant

from .lanes import (
    ROUNDER,
    WIDTH,
    Lanes,
    any_negative,
    exponent,
    filled,
    load,
    load_one,
    power_of_two,
    smaller,
    sqrt,
    store,
    total,
)
from .variogram import GAUSSIAN, LAPLACE, Variogram

Singles = Any
Four = tuple[Lanes, Lanes, Lanes, Lanes]

_RUN = 16  # strips that stay in the first-level cache, and are added up in single precision
_FEW = 4  # variables
_CLOSE = 1 / 64  # a squared distance, over the squared norm
_LOG2_E = 1 / math.log(2)
_EXP2 = tuple(math.log(2) ** order / math.factorial(order) for order in range(8))


def choices(variogram: Variogram, dimension: int) -> tuple[Any, int]:
    """The arguments for which to get a loop: g, and the dimension if it is small, or else 0."""
    family, alpha = variogram
    g: Any = {0.5: _root, 0.25: _one_quarter, 0.75: _three_quarters}.get(alpha, _power)
    g = {GAUSSIAN: _gaussian, LAPLACE: _laplace}.get(family, g)
    return g, dimension if dimension <= _FEW else 0


@cache
def sum_runs(g: Any, few: int) -> Callable[..., None]:
    @variant(g, few)
    def loop(
        alpha: float,
        x: Singles,
        x_weights: Singles,
        y: Singles,
        y_weights: Singles,
        runs: Integers,
        sums: Floats,
    ) -> None:
        """A run is the first strip of x and the stop, then the same for y."""
        for run in range(len(runs)):
            result, start = 0.0, runs[run, 2]
            while start < runs[run, 3]:
                stop = start + _RUN if start + _RUN < runs[run, 3] else runs[run, 3]
                for four in range(4 * runs[run, 0], 4 * runs[run, 1]):
                    w0, w1 = load_one(x_weights, 4 * four), load_one(x_weights, 4 * four + 1)
                    w2, w3 = load_one(x_weights, 4 * four + 2), load_one(x_weights, 4 * four + 3)
                    t = filled(0.0)
                    for strip in range(start, stop):
                        s = _squares(few, x, four, y, strip)
                        g0, g1, g2, g3 = (
                            g(s[0], alpha),
                            g(s[1], alpha),
                            g(s[2], alpha),
                            g(s[3], alpha),
                        )
                        t = t + load(y_weights, WIDTH * strip) * (
                            w0 * g0 + w1 * g1 + w2 * g2 + w3 * g3
                        )
                    result += total(t)
                start = stop
            sums[run] = result

    return loop


@cache
def to_landmarks(g: Any, few: int) -> Callable[..., None]:
    @variant(g, few)
    def loop(
        alpha: float,
        landmarks: Singles,
        y: Singles,
        y_weights: Singles,
        starts: Integers,
        nearest: Singles,
        sums: Singles,
    ) -> None:
        """Fill in (blocks, landmarks), and lower each atom's least squared distance to one."""
        for block in range(len(sums)):
            for four in range(4 * len(landmarks)):
                t0 = t1 = t2 = t3 = filled(0.0)
                for strip in range(starts[block], starts[block + 1]):
                    s, at = _squares(few, landmarks, four, y, strip), WIDTH * strip
                    least = smaller(smaller(s[0], s[1]), smaller(s[2], s[3]))
                    store(nearest, at, smaller(load(nearest, at), least))
                    g0, g1, g2, g3 = g(s[0], alpha), g(s[1], alpha), g(s[2], alpha), g(s[3], alpha)
                    w = load(y_weights, at)
                    t0, t1, t2, t3 = t0 + w * g0, t1 + w * g1, t2 + w * g2, t3 + w * g3
                sums[block, 4 * four], sums[block, 4 * four + 1] = total(t0), total(t1)
                sums[block, 4 * four + 2], sums[block, 4 * four + 3] = total(t2), total(t3)

    return loop


@piece
def _squares(few: int, x: Singles, four: int, y: Singles, strip: int) -> Four:
    """The squared distances from four atoms of x to a strip of y."""
    size = WIDTH * y.shape[1]
    i, j = (four >> 2) * size + 4 * (four & 3), strip * size
    if not few:
        # Inner products take half the work of differences, but cancel for atoms that are close.
        k = size - WIDTH
        v = norm = load(y, j + k)
        s0, s1 = v + load_one(x, i + k), v + load_one(x, i + k + 1)
        s2, s3 = v + load_one(x, i + k + 2), v + load_one(x, i + k + 3)
        for axis in range(y.shape[1] - 1):
            k = WIDTH * axis
            v = load(y, j + k)
            s0, s1 = s0 - v * load_one(x, i + k), s1 - v * load_one(x, i + k + 1)
            s2, s3 = s2 - v * load_one(x, i + k + 2), s3 - v * load_one(x, i + k + 3)
        if not any_negative(smaller(smaller(s0, s1), smaller(s2, s3)) - _CLOSE * norm):
            return s0 + s0, s1 + s1, s2 + s2, s3 + s3
    s0 = s1 = s2 = s3 = filled(0.0)
    for axis in range(few if few else y.shape[1] - 1):
        k = WIDTH * axis
        v = load(y, j + k)
        d0, d1 = v - load_one(x, i + k), v - load_one(x, i + k + 1)
        d2, d3 = v - load_one(x, i + k + 2), v - load_one(x, i + k + 3)
        s0, s1, s2, s3 = s0 + d0 * d0, s1 + d1 * d1, s2 + d2 * d2, s3 + d3 * d3
    return s0, s1, s2, s3


@piece
def _root(squares: Lanes, _alpha: float) -> Lanes:
    return sqrt(squares)


@piece
def _one_quarter(squares: Lanes, _alpha: float) -> Lanes:
    return sqrt(sqrt(squares))


@piece
def _three_quarters(squares: Lanes, _alpha: float) -> Lanes:
    return sqrt(squares) * sqrt(sqrt(squares))


@piece
def _gaussian(squares: Lanes, _sigma: float) -> Lanes:
    return _saturated(squares, -_LOG2_E / 2)


@piece
def _laplace(squares: Lanes, _sigma: float) -> Lanes:
    return _saturated(sqrt(squares), -_LOG2_E)


@inlined
def _exp2_parts(t: Lanes) -> tuple[Lanes, Lanes]:
    """(s, q) with 2^t = s (1 + q), s a power of two."""
    shifted, c = t + ROUNDER, _EXP2
    r = t - (shifted - ROUNDER)
    r2 = r * r
    high = (c[3] + r * c[4]) + r2 * ((c[5] + r * c[6]) + r2 * c[7])
    return power_of_two(shifted), r * ((c[1] + r * c[2]) + r2 * high)


@inlined
def _saturated(x: Lanes, rate: float) -> Lanes:
    """1 - 2^(rate x)."""
    s, q = _exp2_parts(smaller(x, 60.0) * rate)
    return (1.0 - s) - s * q


@piece
def _power(x: Lanes, alpha: float) -> Lanes:
    twos = exponent(x + 1e-36)
    mantissa = x * power_of_two(ROUNDER - twos)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    u = z * z
    atanh = z + z * u * (1 / 3 + u * (1 / 5 + u * (1 / 7 + u * (1 / 9))))
    log2 = twos + 2 * _LOG2_E * atanh
    s, q = _exp2_parts(alpha * log2 + (alpha - np.float32(alpha)) * log2)
    return (s + s * q) * smaller(x * 1e36, 1.0)  # and 0 at 0
