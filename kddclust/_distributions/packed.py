"""Many measures in flat arrays, so that no step costs a round of Python per unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kddclust._support.resources import in_pieces
from kddclust._support.stored import Stored

Floats = NDArray[np.float64]
Integers = NDArray[np.integer[Any]]

_CACHED = 2**17  # components whose intermediate arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Packed(Stored):
    """Unit i owns the components `offsets[i]:offsets[i + 1]`.

    A component is an atom at `points`, or in 1-D the uniform law from `points` to `highs`.
    A distribution's weights sum to 1; a part made by `where` weighs less and may be empty.
    """

    points: Floats  # (components, variables)
    weights: Floats
    offsets: Integers
    highs: Floats | None = None  # None when all components are atoms

    @classmethod
    def atoms(cls, points: Floats) -> Self:
        """One point mass for each row."""
        return cls(points, np.ones(len(points)), np.arange(len(points) + 1))

    @classmethod
    def join(cls, parts: Sequence["Packed"]) -> Self:
        has_intervals = any(part.highs is not None for part in parts)
        return cls(
            np.concatenate([part.points for part in parts]),
            np.concatenate([part.weights for part in parts]),
            offsets_from(np.concatenate([part.lengths for part in parts])),
            np.concatenate([part.upper for part in parts]) if has_intervals else None,
        )

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @property
    def dimension(self) -> int:
        return self.points.shape[1]

    @property
    def blocks(self) -> tuple["Packed", ...]:
        """The groups of variables that are known jointly; see `Separate`."""
        return (self,)

    @property
    def lengths(self) -> Integers:
        return self.offsets[1:] - self.offsets[:-1]

    @property
    def owners(self) -> Integers:
        """The unit of each component."""
        return np.repeat(np.arange(len(self)), self.lengths)

    @property
    def upper(self) -> Floats:
        """Upper ends of 1-D components, atoms included."""
        return self.points[:, 0] if self.highs is None else self.highs

    def take(self, units: Integers) -> Self:
        lengths = self.lengths[units]
        offsets = offsets_from(lengths)
        rows = np.repeat(self.offsets[units] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return self._select(rows, offsets)

    def span(self, start: int, stop: int) -> Self:
        """Consecutive units, without a copy."""
        offsets = self.offsets[start : stop + 1]
        return self._select(slice(offsets[0], offsets[-1]), offsets - offsets[0])

    def components(self, rows: Integers) -> Self:
        """These components, each as a unit of its own."""
        return replace(self._select(rows, np.arange(len(rows) + 1)), weights=np.ones(len(rows)))

    def where(self, keep: NDArray[np.bool_]) -> Self:
        """The same units with only some of their components."""
        return self._select(np.flatnonzero(keep), offsets_from(keep)[self.offsets])

    def _select(self, rows: Any, offsets: Integers) -> Self:
        points = self.points[rows] if isinstance(rows, slice) else self.points.take(rows, axis=0)
        highs = None if self.highs is None else self.highs[rows]
        if highs is not None and np.array_equal(highs, points[:, 0]):
            highs = None
        return type(self)(points, self.weights[rows], offsets, highs)

    def mixture(self, shares: Floats) -> Self:
        """One unit that mixes these."""
        weights = self.weights * np.repeat(shares, self.lengths)
        whole = replace(self, weights=weights, offsets=self.offsets[[0, -1]])
        return whole.where(weights > 0).merged()

    def merged(self) -> Self:
        """The same units, each with its equal components added up, and sorted."""
        keys = [self.owners, *self.points.T, *([] if self.highs is None else [self.highs])]
        order = lexical_order(keys)
        changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
        starts = np.flatnonzero(np.append(True, changes))
        merged = self._select(order[starts], np.searchsorted(starts, self.offsets))
        return replace(merged, weights=np.add.reduceat(self.weights[order], starts))

    def marginal(self, axes: Sequence[int]) -> Self:
        """Only these variables, in this order."""
        return replace(self, points=np.ascontiguousarray(self.points[:, axes]))

    def rescaled(self, shift: Floats, scale: Floats) -> Self:
        highs = None if self.highs is None else (self.highs - shift) / scale
        return replace(self, points=(self.points - shift) / scale, highs=highs)

    def average(self, values: Floats) -> Floats:
        """Each unit's weighted sum of one value per component."""
        return np.add.reduceat(self.weights * values, self.offsets[:-1])

    def moments(self) -> tuple[Floats, Floats]:
        """Means and variances, each (units, variables)."""
        if len(self.points) > _CACHED and len(self) > 1:
            halves = self.span(0, len(self) // 2), self.span(len(self) // 2, len(self))
            means, variances = np.concatenate([half.moments() for half in halves], axis=1)
            return means, variances
        means, variances = np.empty((2, len(self), self.dimension))
        widths = 0.0 if self.highs is None else self.highs - self.points[:, 0]
        for axis, lows in enumerate(self.points.T):
            # Measuring from a unit's first point makes a constant unit's variance exactly 0.
            origins = lows[self.offsets[:-1]]
            middles = lows - np.repeat(origins, self.lengths) + widths / 2
            shifts = self.average(middles)
            middles -= np.repeat(shifts, self.lengths)
            means[:, axis] = origins + shifts
            variances[:, axis] = self.average(middles**2 + widths**2 / 12)
        return means, variances


def offsets_from(lengths: NDArray[Any]) -> Integers:
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def lexical_order(keys: Sequence[Floats | Integers]) -> Integers:
    """The rows in order of the first key, then of the second, and so on."""
    if len(keys) == 2:  # Complex numbers sort in that way, and four times as fast.
        return np.argsort(keys[0] + 1j * keys[1])
    return np.lexsort(keys[::-1])


def rows_by_unit(owners: Integers, count: int) -> tuple[Integers, Integers]:
    """The rows in order of unit, but those of unit -1, and how many each unit has."""
    # Sorting unit and row as one number is several times faster than a stable argsort.
    tagged, size = np.arange(len(owners)), np.int64(max(len(owners), 1))
    in_pieces(lambda piece: np.add(tagged[piece], owners[piece] * size, tagged[piece]), len(owners))
    tagged.sort()
    bounds = np.searchsorted(tagged, np.arange(count + 1) * size)
    in_pieces(lambda piece: np.remainder(tagged[piece], size, tagged[piece]), len(owners))
    return tagged[bounds[0] :], np.diff(bounds)
