"""From pixel values to levels: on the paper's scale, or on one fitted to a collection."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kddclust._support.memory import require_memory

from .pixels import Image, Pixels
from .variables import some_distinct, strips

Levels = tuple[int, ...]  # how many grey levels and, with the gradient, how many Sobel levels

WHITE = 65535
PAPER_TYPES = {"uint8", "uint16"}
_STEEPEST = WHITE * math.sqrt(5) / 2  # the longest gradient that 16 bits allow
# Round numbers with no theory behind them. docs/images.md gives the cases that they serve.
_OUTLIER_SHARE = 0.001  # of an image's pixels at either end, which alone cannot stretch the scale
_REACH = 2  # how many times the range of all other pixels the scale goes out to take in outliers
_FINEST_SHARE = 1 / 64  # of the range; images with a smaller spread get the levels subdivided
_MOST_PARTS = 256


class Scale(NamedTuple):
    levels: Levels
    ranges: tuple[tuple[float, float], ...] = ()  # of each variable; none on the paper's scale
    parts: int = 1  # how many times the usual number `levels` is
    widens: bool = True  # whether 8 bits are stretched to 16, so that white stays white

    def level(self, variable: int, values: Pixels) -> NDArray[np.uint32]:
        count = self.levels[variable]
        if self.ranges:
            low, high = self.ranges[variable]
            shifted = np.clip(values.astype(np.float64, copy=False), low, high) - low
            found = (shifted / (high - low or 1) * count).astype(np.int32).view(np.uint32)
        elif variable == 0 and count == 256:  # the same as below, and quicker
            return np.right_shift(values, 8, dtype=np.uint32)
        elif variable == 0:
            found = values * np.uint32(count) // WHITE
        else:  # The nudge keeps rounding from pushing a gradient on a boundary below it.
            found = (values * (count / _STEEPEST * (1 + 1e-15))).astype(np.int32).view(np.uint32)
        return np.minimum(found, count - 1, out=found)

    def cells(self, variables: list[Pixels]) -> NDArray[np.uint32]:
        """The flat position of each pixel in a table shaped `levels`."""
        cells = self.level(0, variables[0])
        if len(variables) == 2:
            cells *= self.levels[1]
            cells += self.level(1, variables[1])
        return cells.ravel()

    def gain(self, dtype: object) -> int:
        """257 takes the white of 8 bits to that of 16."""
        return 257 if self.widens and dtype == "uint8" else 1


class Summary(NamedTuple):
    """All that fitting needs of an image."""

    dtype: str
    # For each variable: the least and greatest values, the same without outliers, and the spread.
    extents: NDArray[np.float64]


def summarise(image: Image, gradient: bool) -> Summary:
    needed = 2 * image.pixels.size * (image.pixels.itemsize + (8 if gradient else 0))
    require_memory(needed, "fitting the levels to it", "Cut it into tiles.")
    extents = np.full((2 if gradient else 1, 5), np.nan)
    for variable, pieces in enumerate(zip(*strips(image, gradient), strict=True)):
        if not (values := np.concatenate(pieces, axis=None)).size:
            break
        distinct = some_distinct(values)
        spread = float(distinct[3 * len(distinct) // 4]) - float(distinct[len(distinct) // 4])
        # One hot pixel gives eight steep gradients.
        outliers = min(math.ceil(_OUTLIER_SHARE * values.size) * 8**variable, values.size // 8)
        values.partition(outliers)
        low = values[outliers]  # Two partitions are quicker than one at both places.
        values.partition(-1 - outliers)
        extents[variable] = values.min(), values.max(), low, values[-1 - outliers], spread
    extents[1:, [0, 2]] *= 0  # Gradients are measured from 0.
    return Summary(image.pixels.dtype.name, extents)


def fit(summaries: Collection[Summary], levels: Levels, *, subdivide: bool) -> Scale:
    """A scale that holds every image, outliers aside. The order of the images does not matter."""
    scale = Scale(levels, widens={each.dtype for each in summaries} == PAPER_TYPES)
    extents = np.array([each.extents * scale.gain(each.dtype) for each in summaries])
    extents = extents[~np.isnan(extents[:, 0, 0])]
    ranges, parts = [], 1.0
    for least, greatest, lows, highs, spreads in extents.transpose(1, 2, 0):
        low, high = (lows.min(), highs.max()) if len(extents) else (0, 0)
        reach = _REACH * (high - low) or math.inf  # In blank images the outliers are all there is.
        low = float(least.min(where=least >= low - reach, initial=low))
        high = float(greatest.max(where=greatest <= high + reach, initial=high))
        ranges.append((low, high))
        if not spreads.any():  # Flat images differ only from each other.
            spreads = np.diff(np.unique(lows))
        if subdivide and spreads.any():
            narrow = float(np.quantile(spreads[spreads > 0], 0.25, method="lower"))
            parts = max(parts, _FINEST_SHARE * (high - low) / narrow)
    whole = math.ceil(min(parts, _MOST_PARTS))
    return Scale(tuple(whole * count for count in levels), tuple(ranges), whole, scale.widens)
