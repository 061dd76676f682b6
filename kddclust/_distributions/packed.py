"""Many measures in flat arrays, so that no step costs a round of Python per unit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from kddclust._support.parallel import in_pieces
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

    @staticmethod
    def atoms(points: Floats) -> "Packed":
        """One point mass for each row."""
        return Packed(points, np.ones(len(points)), np.arange(len(points) + 1))

    @staticmethod
    def join(parts: Sequence["Packed"]) -> "Packed":
        has_intervals = any(part.highs is not None for part in parts)
        return Packed(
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

    def replaced(self, **fields: Any) -> "Packed":
        return replace(Packed(self.points, self.weights, self.offsets, self.highs), **fields)

    def take(self, units: Integers) -> "Packed":
        lengths = self.lengths[units]
        offsets = offsets_from(lengths)
        rows = np.repeat(self.offsets[units] - offsets[:-1], lengths) + np.arange(offsets[-1])
        return self._select_units(rows, offsets)

    def span(self, start: int, stop: int) -> "Packed":
        """Consecutive units, without a copy."""
        offsets = self.offsets[start : stop + 1]
        return self._select_units(slice(offsets[0], offsets[-1]), offsets - offsets[0])

    def components(self, rows: Integers) -> "Packed":
        """These components, each as a unit of its own."""
        return self._select(rows, np.arange(len(rows) + 1)).replaced(weights=np.ones(len(rows)))

    def where(self, keep: NDArray[np.bool_]) -> "Packed":
        """The same units with only some of their components."""
        return self._select(np.flatnonzero(keep), offsets_from(keep)[self.offsets])

    def _select(self, rows: Any, offsets: Integers) -> "Packed":
        points, highs = _rows(self.points, rows), None if self.highs is None else self.highs[rows]
        if highs is not None and np.array_equal(highs, points[:, 0]):
            highs = None
        return Packed(points, self.weights[rows], offsets, highs)

    _select_units = _select  # for whole units, which `Samples` can select without their weights

    def mixture(self, shares: Floats) -> "Packed":
        """One unit that mixes these."""
        weights = self.weights * np.repeat(shares, self.lengths)
        whole = self.replaced(weights=weights, offsets=self.offsets[[0, -1]])
        return whole.where(weights > 0).merged()

    def merged(self) -> "Packed":
        """The same units, each with its equal components added up, and sorted."""
        owners, columns = self.owners, self._columns
        order = order_within_units(owners, columns)
        changes = np.any([np.diff(key[order]) != 0 for key in (owners, *columns)], axis=0)
        starts = np.flatnonzero(np.append(True, changes))
        merged = self._select(order[starts], np.searchsorted(starts, self.offsets))
        return merged.replaced(weights=np.add.reduceat(self.weights[order], starts))

    def distinct(self) -> tuple["Packed", Integers]:
        """The different components as units, in order of appearance, and which one each is."""
        kinds, found = pd.factorize(self._columns[0])
        for codes, values in map(pd.factorize, self._columns[1:]):
            kinds, found = pd.factorize(kinds * len(values) + codes)
        examples = np.empty(len(found), np.int64)
        examples[kinds] = np.arange(len(kinds))
        return self.components(examples), kinds

    @property
    def _columns(self) -> list[Floats]:
        return [*self.points.T, *([] if self.highs is None else [self.highs])]

    def marginal(self, axes: Sequence[int]) -> "Packed":
        """Only these variables, in this order."""
        return self.replaced(points=np.ascontiguousarray(self.points[:, axes]))

    def rescaled(self, shift: Floats, scale: Floats) -> "Packed":
        highs = None if self.highs is None else (self.highs - shift) / scale
        return self.replaced(points=(self.points - shift) / scale, highs=highs)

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


class Samples(Packed):
    """A unit's points weigh alike, so the weights take no room until all are asked for at once."""

    def __init__(self, points: Floats, offsets: Integers) -> None:
        vars(self).update(points=points, offsets=offsets)

    @cached_property
    def weights(self) -> Floats:
        return np.repeat(1 / np.maximum(self.lengths, 1), self.lengths)

    def _select_units(self, rows: Any, offsets: Integers) -> Packed:
        return Samples(_rows(self.points, rows), offsets)


def _rows(points: Floats, rows: Any) -> Floats:
    return points[rows] if isinstance(rows, slice) else points.take(rows, axis=0)


@dataclass(frozen=True, eq=False)
class Separate(Stored):
    """A 1-D block for each variable, where `Packed` is one block for all of them.

    Squared distances add over blocks, so code that loops over `blocks` serves both.
    """

    blocks: tuple[Packed, ...]

    def __len__(self) -> int:
        return len(self.blocks[0])

    @property
    def dimension(self) -> int:
        return len(self.blocks)

    def take(self, units: Integers) -> "Layout":
        return blockwise(lambda block: block.take(units), self)

    def span(self, start: int, stop: int) -> "Layout":
        return blockwise(lambda block: block.span(start, stop), self)

    def mixture(self, shares: Floats) -> "Layout":
        return blockwise(lambda block: block.mixture(shares), self)

    def marginal(self, axes: Sequence[int]) -> "Layout":
        return of_blocks([self.blocks[axis] for axis in axes])

    def rescaled(self, shift: Floats, scale: Floats) -> "Layout":
        return of_blocks(list(map(Packed.rescaled, self.blocks, shift, scale)))

    def moments(self) -> tuple[Floats, Floats]:
        means, variances = np.concatenate([block.moments() for block in self.blocks], axis=2)
        return means, variances


Layout = Packed | Separate


def of_blocks(blocks: Sequence[Packed]) -> Layout:
    return blocks[0] if len(blocks) == 1 else Separate(tuple(blocks))


def blockwise(function: Callable[[Packed], Packed], units: Layout) -> Layout:
    return of_blocks([function(block) for block in units.blocks])


def join(parts: Sequence[Layout]) -> Layout:
    """The units of several layouts that have the same blocks."""
    return of_blocks([Packed.join(same) for same in zip(*(p.blocks for p in parts), strict=True)])


def by_variable(units: Layout) -> list[Packed]:
    return [units.marginal([axis]).blocks[0] for axis in range(units.dimension)]


def offsets_from(lengths: NDArray[Any]) -> Integers:
    offsets = np.zeros(len(lengths) + 1, dtype=np.int64)
    np.cumsum(lengths, out=offsets[1:])
    return offsets


def as_shares(masses: Floats, lengths: Integers) -> tuple[Floats, Floats]:
    """Scale each run of masses, in place, to sum to 1. Gives them, and the sums that they had."""
    totals = np.add.reduceat(masses, offsets_from(lengths)[:-1])
    return np.divide(masses, np.repeat(totals, lengths), out=masses), totals


def order_within_units(owners: Integers, columns: Sequence[Floats]) -> Integers:
    """The rows in order of unit, then of the first column, and so on."""
    # For one column, the sort that need not be stable is several times as fast.
    order = np.argsort(columns[0]) if len(columns) == 1 else np.lexsort(columns[::-1])
    return order[rows_by_unit(owners[order], owners.max(initial=0) + 1)[0]]


def rows_by_unit(owners: Integers, count: int) -> tuple[Integers, Integers]:
    """The rows in order of unit, but those of unit -1, and how many each unit has."""
    # Sorting unit and row as one number is several times faster than a stable argsort.
    tagged, size = np.arange(len(owners)), np.int64(max(len(owners), 1))
    in_pieces(lambda piece: np.add(tagged[piece], owners[piece] * size, tagged[piece]), len(owners))
    tagged.sort()
    bounds = np.searchsorted(tagged, np.arange(count + 1) * size)
    in_pieces(lambda piece: np.remainder(tagged[piece], size, tagged[piece]), len(owners))
    return tagged[bounds[0] :], np.diff(bounds)
