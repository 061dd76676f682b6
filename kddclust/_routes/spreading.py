"""Moving mass between atoms and lattice nodes. Each unit is a sparse row of node masses."""

import numpy as np

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.compiling import compiled, inlined

SparseRows = tuple[Floats, Integers, Integers]  # masses, their nodes, and where each row starts


def spread(
    units: Packed, origin: Floats, steps: Floats, shape: tuple[int, ...], cubic: bool
) -> tuple[SparseRows, Floats]:
    """The rows, and how each unit's atoms overlap with themselves at lags of 0 to 3 nodes."""
    absent = 3 - len(shape)
    sizes = np.array([1] * absent + [*shape])
    taps = [1] * absent + [4 if cubic else 1] * len(shape)
    room = np.minimum(units.lengths * np.prod(taps), sizes.prod()).sum()
    # A tuple's length is known when compiling, so the loops over the taps unroll.
    stencil = tuple((0,) * count for count in taps)
    return _spread(units.points, units.weights, units.offsets, origin, steps, sizes, stencil, room)


@compiled
def _spread(
    points: Floats,
    weights: Floats,
    offsets: Integers,
    origin: Floats,
    steps: Floats,
    sizes: Integers,
    stencil: tuple[tuple[int, ...], ...],
    room: int,
) -> tuple[SparseRows, Floats]:
    n_units, absent = len(offsets) - 1, 3 - points.shape[1]
    taps = len(stencil[0]), len(stencil[1]), len(stencil[2])
    masses, nodes = np.empty(room), np.empty(room, np.uint32)
    starts = np.zeros(n_units + 1, np.int64)
    overlaps = np.zeros((n_units, taps[0] * taps[1] * taps[2]))
    dense = np.zeros(sizes[0] * sizes[1] * sizes[2])
    first, shares, lagged = np.zeros(3, np.int64), np.ones((3, 4)), np.ones((3, 4))
    for unit in range(n_units):
        lowest, highest = len(dense), 0
        for atom in range(offsets[unit], offsets[unit + 1]):
            for axis in range(absent, 3):
                at = axis - absent
                position = (points[atom, at] - origin[at]) / steps[at]
                if taps[2] == 1:
                    first[axis] = int(position + 0.5)
                else:
                    first[axis] = int(position) - 1
                    _cubic(position - int(position), axis, shares, lagged)
            weight, lag = weights[atom], 0
            for i in range(taps[0]):
                for j in range(taps[1]):
                    node = ((first[0] + i) * sizes[1] + first[1] + j) * sizes[2] + first[2]
                    lowest, highest = min(lowest, node), max(highest, node + taps[2])
                    share = weight * shares[0, i] * shares[1, j]
                    overlap = weight * weight * lagged[0, i] * lagged[1, j]
                    for k in range(taps[2]):
                        dense[np.uint64(node + k)] += share * shares[2, k]
                        overlaps[unit, lag] += overlap * lagged[2, k]
                        lag += 1
        filled = starts[unit]
        for node in range(lowest, highest):
            if dense[node] != 0:
                masses[filled], nodes[filled], dense[node] = dense[node], node, 0.0
                filled += 1
        starts[unit + 1] = filled
    return (masses[: starts[-1]], nodes[: starts[-1]], starts), overlaps


@inlined
def _cubic(t: float, axis: int, shares: Floats, lagged: Floats) -> None:
    s = 1 - t
    a, d = s * s * s * (1 / 6), t * t * t * (1 / 6)
    b, c = 2 / 3 - t * t + 3 * d, 2 / 3 - s * s + 3 * a
    shares[axis, 0], shares[axis, 1], shares[axis, 2], shares[axis, 3] = a, b, c, d
    lagged[axis, 0] = a * a + b * b + c * c + d * d
    lagged[axis, 1] = 2 * (a * b + b * c + c * d)
    lagged[axis, 2] = 2 * (a * c + b * d)
    lagged[axis, 3] = 2 * a * d


@compiled
def to_dense(
    masses: Floats, nodes: Integers, starts: Integers, first: int, stop: int, n_nodes: int
) -> Floats:
    """Some rows as a (nodes, units) array."""
    dense = np.zeros((n_nodes, stop - first))
    for unit in range(first, stop):
        for entry in range(starts[unit], starts[unit + 1]):
            dense[nodes[entry], unit - first] = masses[entry]
    return dense


@compiled
def gather(masses: Floats, nodes: Integers, starts: Integers, first: int, field: Floats) -> Floats:
    """The rows from `first` on, times a (nodes, units) array."""
    result = np.zeros((len(starts) - 1, field.shape[1]))
    for unit in range(first, len(result)):
        for entry in range(starts[unit], starts[unit + 1]):
            mass, node = masses[entry], nodes[entry]
            for column in range(field.shape[1]):
                result[unit, column] += mass * field[node, column]
    return result


@compiled
def sum_squares(values: Floats, starts: Integers) -> Floats:
    """For each row, which may be empty."""
    result = np.zeros(len(starts) - 1)
    for row in range(len(result)):
        for entry in range(starts[row], starts[row + 1]):
            result[row] += values[entry] ** 2
    return result
