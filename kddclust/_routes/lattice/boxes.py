"""Nested boxes around the atoms, so that a lattice can be fine where they are dense."""

from typing import NamedTuple

import numpy as np

from kddclust._distributions.packed import Floats, Packed
from kddclust._routes.contract import Mask

# These figures are empirical. They change the time, but not the contract.
_SAMPLE = 8192  # atoms that place the boxes
_TAIL = 0.001  # share of atoms at each end of an axis that may be summed exactly instead
_CORE = 0.85  # share of atoms in the innermost box
# By dimension, the least and the most that a box is wider than the next.
_RATIOS = {1: (6.0, 16.0), 2: (2.8, 3.5), 3: (1.8, 3.0)}
_ROOM = 1.12  # a box may be this much wider, to hold every atom
_NARROWEST = 1e-4  # of the outermost box
_MOST_BOXES = 5


class Box(NamedTuple):
    low: Floats
    high: Floats

    def holds(self, units: Packed) -> Mask:
        bounds = zip(units.points.T, self.low, self.high, strict=True)
        return np.logical_and.reduce([(x >= low) & (x <= high) for x, low, high in bounds])

    def step(self, nodes: float) -> float:
        """For about that many nodes. It serves all axes, as g has no direction."""
        extents = self.high - self.low
        steps = extents.max() / 1.05 ** np.arange(200)
        return float(steps[np.argmax(np.prod(extents / steps[:, None] + 1, axis=1) >= nodes)])


def nested(a: Packed, b: Packed) -> list[Box]:
    """From the outermost, which leaves out atoms so far that they would stretch it badly."""
    points = a.points if b is a else np.concatenate([a.points, b.points])
    some = points.take(np.random.default_rng(0).integers(len(points), size=_SAMPLE), axis=0)
    axes, cut = np.sort(some.T), int(_TAIL * _SAMPLE)
    reach = (axes[:, -1 - cut] - axes[:, cut]).max() / 4
    lowest, highest = np.array([(x.min(), x.max()) for x in points.T]).T
    low = np.maximum(lowest, axes[:, cut] - reach)
    high = np.minimum(highest, axes[:, -1 - cut] + reach)
    if (highest - lowest <= _ROOM * (high - low)).all():
        low, high = lowest, highest
    # The shortest interval of each axis that holds its share of the atoms.
    count, each = int(_SAMPLE * _CORE ** (1 / a.dimension)), np.arange(a.dimension)
    firsts = (axes[:, count:] - axes[:, :-count]).argmin(axis=1)
    outer, core = Box(low, high), Box(axes[each, firsts], axes[each, firsts + count])
    if (core.low == core.high).all():
        return [outer]
    core = _toward(core, outer, _NARROWEST)
    least, most = _RATIOS[a.dimension]
    ratio = outer.step(40**a.dimension) / core.step(40**a.dimension)
    if ratio < least:
        return [outer]
    gaps = min(int(np.ceil(np.log(ratio) / np.log(most))), _MOST_BOXES - 1)
    shares = (ratio ** (np.arange(gaps - 1, 0, -1) / gaps) - 1) / (ratio - 1)
    return [outer, *(_toward(core, outer, share) for share in shares), core]


def _toward(inner: Box, outer: Box, share: float) -> Box:
    return Box(*(x + share * (y - x) for x, y in zip(inner, outer, strict=True)))
