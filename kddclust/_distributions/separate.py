"""Flat arrays for units that are known only variable by variable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kddclust._support.stored import Stored

from .packed import Floats, Integers, Packed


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
