"""Moving mass between atoms and lattice nodes."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._routes.lanes import Array, Lanes, traced
from kddclust._support.compiling import inlined, specialised

Four = tuple[float, float, float, float]


class Overlaps(NamedTuple):
    """How each unit's atoms overlap once they are spread, whatever the kernel."""

    own: Floats  # of the atoms with themselves, at lags of 0 to 3 nodes along each axis
    crowding: Floats  # the sum of the squared masses of the nodes

    @classmethod
    def join(cls, parts: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


def spread(
    units: Packed, origin: Floats, steps: Floats, shape: tuple[int, ...], bounds: Floats
) -> tuple[Floats, Overlaps]:
    """(units, nodes), from the atoms within `bounds`. Without bounds, all are on nodes."""
    masses, cubic = np.zeros((len(units), math.prod(shape))), len(bounds) > 0
    overlaps = np.zeros((len(units), 4 ** len(shape) if cubic else 1))
    if not cubic:
        nodes = np.rint((units.points - origin) / steps).astype(np.int64)
        np.add.at(masses, (units.owners, np.ravel_multi_index(nodes.T, shape)), units.weights)
        return masses, Overlaps(overlaps, np.zeros(len(units)))
    # A tuple's length is known when compiling, so the loops over the taps unroll.
    atoms = units.points, units.weights, units.offsets
    _spread(atoms, bounds, origin, steps[0], shape, masses, overlaps)
    return masses, Overlaps(overlaps, np.einsum("ij,ij->i", masses, masses))


@specialised()
def _spread(
    atoms: tuple[Floats, Floats, Integers],
    bounds: Floats,
    origin: Floats,
    step: float,
    shape: tuple[int, ...],
    masses: Floats,
    overlaps: Floats,
) -> None:
    points, weights, offsets = atoms
    p, scale = len(shape), 1 / step
    middle, last = p // 3, p - 1  # in fewer than three dimensions, x and y go unused
    for unit in range(len(masses)):
        for atom in range(offsets[unit], offsets[unit + 1]):
            is_outside = False
            for axis in range(p):
                value = points[atom, axis]
                is_outside |= (value < bounds[0, axis]) | (value > bounds[1, axis])
            if is_outside:
                continue
            x, x_shares, x_lagged = _cubic((points[atom, 0] - origin[0]) * scale)
            y, y_shares, y_lagged = _cubic((points[atom, middle] - origin[middle]) * scale)
            z, z_shares, z_lagged = _cubic((points[atom, last] - origin[last]) * scale)
            for i in range(4 if p > 2 else 1):
                for j in range(4 if p > 1 else 1):
                    row, share, overlap = 0, weights[atom], weights[atom] * weights[atom]
                    if p > 2:
                        row, share = (x + i) * shape[middle], share * x_shares[i]
                        overlap *= x_lagged[i]
                    if p > 1:
                        row, share = row + y + j, share * y_shares[j]
                        overlap *= y_lagged[j]
                    _add_multiple((masses, unit, row * shape[last] + z, share, z_shares))
                    _add_multiple((overlaps, unit, 16 * i + 4 * j, overlap, z_lagged))


@traced
def _add_multiple(builder: Any, array: Array, row: Any, first: Any, factor: Any, four: Any) -> None:
    """To four neighbouring elements, in one instruction."""
    array.add(Lanes.of(builder, [factor] * 4) * Lanes.of(builder, four), row, first)


@inlined
def _cubic(position: float) -> tuple[int, Four, Four]:
    """The first of four nodes, their shares, and how those overlap at each lag."""
    node = int(position)
    t = position - node
    s = 1 - t
    a, d = s * s * s * (1 / 6), t * t * t * (1 / 6)
    b, c = 2 / 3 - t * t + 3 * d, 2 / 3 - s * s + 3 * a
    none, one = a * a + b * b + c * c + d * d, 2 * (a * b + b * c + c * d)
    return node - 1, (a, b, c, d), (none, one, 2 * (a * c + b * d), 2 * a * d)
