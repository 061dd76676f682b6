"""Quantile functions on the line: piecewise linear, so their distances and means are exact."""

from typing import NamedTuple, Self

import numpy as np

from kddclust._support.compiling import compiled

from .packed import Floats, Integers, Layout


class Quantiles(NamedTuple):
    """Unit i's pieces are `offsets[i]:offsets[i + 1]`, in order.

    A piece rises from `lows` to `highs` while the probability goes from the last level to its own.
    """

    lows: Floats
    highs: Floats
    levels: Floats
    slopes: Floats
    offsets: Integers

    @classmethod
    def of(cls, layout: Layout, axis: int = 0) -> Self:
        """The quantile functions of one variable."""
        (units,) = layout.marginal([axis]).blocks
        lows = units.points[:, 0]
        highs = lows if units.highs is None else units.highs
        room = len(lows) + 3 * np.count_nonzero(highs > lows)
        return cls(*_pieces(lows, highs, units.weights, units.offsets, room))

    def ppf(self, q: Floats) -> Floats:
        """Of the first unit, as is `cdf`."""
        # Levels are rounded sums: without slack, 0.8 could fall past the level 0.1 + ... + 0.1.
        piece = np.searchsorted(self.levels, q - 1e-14 * q * (q < 1))
        below = np.append(0, self.levels)[piece]
        share = np.minimum((q - below) / (self.levels[piece] - below), 1)
        return self.lows[piece] + share * (self.highs[piece] - self.lows[piece])

    def cdf(self, x: Floats) -> Floats:
        piece = np.maximum(np.searchsorted(self.lows, x, side="right") - 1, 0)
        low, high = self.lows[piece], self.highs[piece]
        below = np.append(0, self.levels)[piece]
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(x >= high, 1.0, np.clip((x - low) / (high - low), 0, 1))
        return below + share * (self.levels[piece] - below)


@compiled
def _pieces(
    lows: Floats, highs: Floats, weights: Floats, offsets: Integers, room: int
) -> tuple[Floats, Floats, Floats, Floats, Integers]:
    """Sort components into pieces that do not overlap. Plain loops here compile fastest."""
    starts, ends, levels, slopes = np.empty(room), np.empty(room), np.empty(room), np.zeros(room)
    new_offsets = np.zeros_like(offsets)
    filled = 0
    for unit in range(len(offsets) - 1):
        span = slice(offsets[unit], offsets[unit + 1])
        knots, masses = _on_knots(lows[span], highs[span], weights[span])
        level = lost = 0.0
        for slot in range(len(masses)):
            mass = masses[slot] + lost
            if masses[slot] > 0 and level + mass > level:
                lost = mass - ((level + mass) - level)  # Kahan's compensation
                level += mass
                starts[filled], ends[filled] = knots[slot // 2], knots[(slot + 1) // 2]
                levels[filled] = level
                filled += 1
        below = 0.0
        for piece in range(new_offsets[unit], filled):
            levels[piece] /= level
            if levels[piece] > below:
                slopes[piece] = (ends[piece] - starts[piece]) / (levels[piece] - below)
            below = levels[piece]
        new_offsets[unit + 1] = filled
    return starts[:filled], ends[:filled], levels[:filled], slopes[:filled], new_offsets


@compiled
def _on_knots(lows: Floats, highs: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """One unit's ends in order, and the mass on each of them and then between it and the next."""
    knots, count = np.empty(2 * len(lows)), 0
    for component in range(len(lows)):
        knots[count], knots[count + 1] = lows[component], highs[component]
        count += 2 if highs[component] > lows[component] else 1
    knots = knots[:count]
    knots.sort()
    masses = np.zeros(2 * len(knots))
    for component in range(len(lows)):
        knot, width = np.searchsorted(knots, lows[component]), highs[component] - lows[component]
        if width == 0:
            masses[2 * knot] += weights[component]
        while knots[knot] < highs[component]:
            masses[2 * knot + 1] += weights[component] * ((knots[knot + 1] - knots[knot]) / width)
            knot += 1
    return knots, masses


@compiled
def squared_distances(a: Quantiles, b: Quantiles, upper: bool) -> Floats:
    """The integral of each squared difference; `upper` says that `b` is `a`.

    Between two levels both functions are linear, so the integral has a closed form.
    """
    _, a_highs, a_levels, a_slopes, a_offsets = a
    _, b_highs, b_levels, b_slopes, b_offsets = b
    result = np.zeros((len(a_offsets) - 1, len(b_offsets) - 1))
    for row in range(result.shape[0]):
        for column in range(row + 1 if upper else 0, result.shape[1]):
            i, j = a_offsets[row], b_offsets[column]
            level = total = 0.0
            while level < 1:
                a_level, b_level = a_levels[i], b_levels[j]
                # A sliver between levels that differ by rounding could span a huge gap.
                tied = abs(a_level - b_level) <= 1e-15 * a_level
                reached = max(a_level, b_level) if tied else min(a_level, b_level)
                middle, width = (level + reached) / 2, reached - level
                gap = a_highs[i] - b_highs[j]
                gap -= a_slopes[i] * (a_level - middle) - b_slopes[j] * (b_level - middle)
                tilt = (a_slopes[i] - b_slopes[j]) * width
                total += width * (gap * gap + tilt * tilt * (1 / 12))
                i, j, level = i + (a_level <= reached), j + (b_level <= reached), reached
            result[row, column] = total
            if upper:
                result[column, row] = total
    return result


@compiled
def cell_means(functions: Quantiles, cells: int) -> Floats:
    """(units, cells): each function's average over cells of equal probability."""
    _, highs, levels, slopes, offsets = functions
    means = np.zeros((len(offsets) - 1, cells))
    for unit in range(len(means)):
        piece, level = offsets[unit], 0.0
        for cell in range(cells):
            while level < (cell + 1) / cells:
                reached = min(levels[piece], (cell + 1) / cells)
                value = highs[piece] - slopes[piece] * (levels[piece] - (level + reached) / 2)
                means[unit, cell] += cells * (reached - level) * value
                piece, level = piece + (levels[piece] <= reached), reached
    return means


@compiled
def weighted_mean(functions: Quantiles, shares: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Its lows and highs, on a grid of levels that includes those of every unit."""
    _, highs, levels, slopes, offsets = functions
    starts, ends = np.zeros(len(grid)), np.zeros(len(grid))
    for unit in range(len(shares)):
        piece, below = offsets[unit], 0.0
        for cell in range(len(grid)):
            while levels[piece] < grid[cell]:
                piece += 1
            high, slope, level = highs[piece], slopes[piece], levels[piece]
            starts[cell] += shares[unit] * (high - slope * (level - below))
            ends[cell] += shares[unit] * (high - slope * (level - grid[cell]))
            below = grid[cell]
    return starts, ends
