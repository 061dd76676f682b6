"""The map from units to vectors, and how much of each unit it misses."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from kddclust._distances.formula import BuiltInFormula
from kddclust._distances.kernels import Kernel, formula_of
from kddclust._distributions.packed import Floats, Integers, Layout
from kddclust._distributions.units import Draw, InMemory, Units
from kddclust._routes import single
from kddclust._routes.tasks import spans_of, stacked
from kddclust._support.errors import name_some, warn
from kddclust._support.parallel import one_blas_thread
from kddclust._support.stored import Stored

_ATOMS_IN_A_TASK, _UNITS_IN_A_TASK = 40_960, 2048  # 8 MB of averages against 512 landmarks
# These figures are empirical; docs/large-data.md says what they mean for a rare unit.
_WHOLE = 512  # units up to this long are examined whole
_PROBED_IN_ALL, _PROBED_EACH = 10**7, (48, 256)
_POOR = 0.15  # the share of a unit's squared distance from the middle that may be missed


@dataclass(frozen=True)
class Midpoint(Stored):
    """A point amid the units, which the map represents exactly. It gives true distances from it."""

    middle: Floats  # its E g to each landmark, and its feature
    reach: Floats  # a unit's squared distance is averages @ reach + offset, less its own E g
    offset: float
    typical: float  # the median of it over the units trained on


class Examined(NamedTuple):
    probe: Layout  # every unit, or a sample of it that is quick to examine
    vectors: Floats
    missed: Floats  # each unit's squared distance from its image
    shortfall: Floats  # that, beyond chance, as a share of the unit's or a typical squared distance

    @property
    def poor(self) -> Integers:
        """Worst first."""
        poor = np.flatnonzero(self.shortfall > _POOR)
        return poor[np.argsort(-self.shortfall[poor], kind="stable")]


@dataclass(frozen=True)
class FeatureMap(Stored):
    """Projects each unit's E g(|X - landmark|) and feature. It is linear in the unit."""

    kernel: Kernel
    landmarks: Layout
    projection: Floats  # (landmarks + blocks, components)
    midpoint: Midpoint | None = None  # maps of format 1 have none
    in_single_precision: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Format 2 calls the midpoint a gauge."""
        super().__setstate__({"midpoint": state.pop("gauge", None)} | state)

    def __call__(self, units: Layout) -> Floats:
        return _in_parts(self._project, units)[0]

    def examine(self, probe: Layout, noise: Floats | float, precision: type = float) -> Examined:
        """`noise` is the share of a unit's own E g that is chance, as (units, blocks)."""
        assert self.midpoint is not None
        vectors, true, embedded, own = _in_parts(partial(self._measure, precision), probe)
        missed = np.maximum(true - embedded, 0)
        rounding = 1e-9 * (abs(self.midpoint.offset) + own.sum(axis=1)) + 1e-300
        beyond_chance = missed - 2 * (own * noise).sum(axis=1) - rounding
        scale = np.maximum(np.maximum(true, self.midpoint.typical), rounding)
        return Examined(probe, vectors, missed, beyond_chance / scale)

    def embed(self, X: Units) -> tuple[Floats, Floats]:
        """The vectors, and the squared distance that they miss where that is much; else 0."""
        if self.midpoint is None:
            return X.expectations(self), np.zeros(len(X))
        probe, noise, _ = probe_of(X)
        return self.complete(X, self.examine(probe, noise))

    def complete(self, X: Units, found: Examined) -> tuple[Floats, Floats]:
        warn_of_poor(X, found)
        is_whole = isinstance(X, InMemory) and found.probe is X.packed
        vectors = found.vectors if is_whole else X.expectations(self)
        return vectors, found.missed * (found.shortfall > _POOR)

    def averages(self, units: Layout) -> Floats:
        """For each block, a column of E g(|X - landmark|) for each landmark, then the feature."""
        formula, columns = formula_of(self.kernel), []
        for block, marks in zip(units.blocks, self.landmarks.blocks, strict=True):
            if self.in_single_precision and isinstance(formula, BuiltInFormula):
                columns.append(single.to_landmarks(block, marks, formula.variogram))
            else:
                columns.append(formula.cross(block, marks))
            columns.append(formula.feature(block)[0])
        return np.column_stack(columns)

    def _project(self, units: Layout) -> list[Floats]:
        return [self.averages(units) @ self.projection]

    def _measure(self, precision: type, units: Layout) -> list[Floats]:
        """The vectors, the true and the embedded squared distances from the midpoint, own E g."""
        assert self.midpoint is not None
        averages, middle = self.averages(units), self.midpoint.middle
        own = np.column_stack([formula_of(self.kernel).own(block) for block in units.blocks])
        features = np.cumsum([len(marks) + 1 for marks in self.landmarks.blocks]) - 1
        true = averages @ self.midpoint.reach + self.midpoint.offset - own.sum(axis=1)
        true += ((averages[:, features] - middle[features]) ** 2).sum(axis=1)
        vectors = averages @ self.projection
        shifts = vectors - middle @ self.projection
        return [vectors.astype(precision), true, np.einsum("ij,ij->i", shifts, shifts), own]


@one_blas_thread()
def _in_parts(function: Callable[[Layout], list[Floats]], units: Layout) -> list[Floats]:
    """The function's arrays, which have a row for each unit, computed a few units at a time."""
    sizes = sum(block.lengths for block in units.blocks) + _ATOMS_IN_A_TASK / _UNITS_IN_A_TASK
    # A redraw is less than one task, and is still worth two threads.
    spans = spans_of(sizes, np.clip(np.sum(sizes) / 2, _ATOMS_IN_A_TASK / 8, _ATOMS_IN_A_TASK))
    return stacked(function, ((units.span(*run),) for run in spans), spans, "Embedding")


def probe_of(X: Units, *draws: Draw) -> tuple[Layout, Floats, Sequence[Layout]]:
    """The probe, its noise, and further samples from the same pass over the observations."""
    sizes = X.block_sizes if isinstance(X, InMemory) else X.sizes[None]
    noise = 1 / np.maximum(sizes - 1, 1)
    if isinstance(X, InMemory) and max(block.lengths.max() for block in X.packed.blocks) <= _WHOLE:
        return X.packed, noise.T, X.samples(*draws)
    each = int(np.clip(_PROBED_IN_ALL // len(X), *_PROBED_EACH))
    units, *further = X.samples(Draw(np.arange(len(X)), each, np.random.default_rng(0)), *draws)
    thinning = [b.average(b.weights) * (b.lengths > each / 4) for b in units.blocks]
    return units, np.maximum(noise, thinning).T, further


def warn_of_poor(X: Units, found: Examined) -> None:
    if len(poor := found.poor):
        lost = 1 - np.sqrt(1 - min(found.shortfall.max(), 1))
        warn(
            f"the embedding represents {len(poor):,} of {len(X):,} units poorly, and misses up to "
            f"{lost:.0%} of their distance from the rest: "
            f"{name_some([X.names[unit] for unit in poor])}. Fit it on data that include such "
            "units, or raise n_components where the model has it"
        )
