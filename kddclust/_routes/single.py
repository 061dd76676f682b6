"""Sums over pairs of atoms in single precision, which take about a quarter of the time."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._support.resources import run_tasks

from . import single_loops
from .exact import TASK_COST, Span, spans
from .lanes import WIDTH
from .sharing import shared
from .variogram import POWER, Variogram

_REACH = 5000  # farther from the origin, in a unit's own lengths, an atom is rounded visibly
_STRIPS_IN_A_RUN = 8


def cost(pairs: float, dimension: int, variogram: Variogram) -> float:
    family, alpha = variogram
    of_g = {0.5: 0.22, 0.25: 0.4, 0.75: 0.4}.get(alpha, 1.2) if family == POWER else 0.55
    return pairs * (of_g + 0.022 * dimension)


def rounding(units: Packed) -> Floats:
    """The error of each unit's sums, as a share of them: a bias, and what its atoms average out."""
    return 5e-8 + 2e-6 * np.sqrt(
        shared(units, units, "squares", lambda: units.average(units.weights))
    )


class Frame(NamedTuple):
    """Coordinates in which the atoms, and sigma, are of about size 1."""

    variogram: Variogram
    origin: Floats
    length: float

    @classmethod
    def around(cls, units: Packed, variogram: Variogram) -> Self:
        origin = np.median(units.points[:: 1 + len(units.points) // 1024], axis=0)
        if variogram.family != POWER:
            return cls(variogram, origin, variogram.parameter)
        return cls(variogram, origin, float(np.median(_short_lengths(units))) or 1.0)

    @property
    def gain(self) -> float:
        """g, over what the loops make of it."""
        family, alpha = self.variogram
        return 0.5 * self.length ** (2 * alpha) if family == POWER else 1.0

    @property
    def choices(self) -> tuple[Any, int]:
        return single_loops.choices(self.variogram, len(self.origin))

    @property
    def cost(self) -> float:
        """Of one pair of atoms."""
        return cost(1, len(self.origin), self.variogram)

    def blurs(self, units: Packed) -> NDArray[np.bool_]:
        """The atoms that rounding would move by more than 1 / 3,000 of a length that matters."""
        lengths = _short_lengths(units)
        if self.variogram.family != POWER:
            lengths = np.minimum(lengths, self.length)
        lengths[(lengths < 1e-8 * self.length) | (lengths > 1e8 * self.length)] = 0
        offsets = units.points - self.origin
        squares = np.einsum("ij,ij->i", offsets, offsets)
        return squares >= np.repeat((_REACH * lengths) ** 2, units.lengths)


class Strips(NamedTuple):
    """Each unit's atoms in the same number of blocks, each padded with weightless ones."""

    points: NDArray[np.float32]  # (strips, variables and half the squared norm, 16)
    weights: NDArray[np.float32]  # (strips, 16), as shares of the unit's greatest
    starts: Integers  # of the blocks, in strips
    scales: Floats  # each unit's greatest weight
    atoms: Integers  # (strips, 16): where each came from, or -1

    @classmethod
    def of(
        cls,
        units: Packed,
        frame: Frame,
        is_far: NDArray[np.bool_],
        blocks: int = 1,
        rng: np.random.Generator | None = None,
    ) -> Self:
        """Without the far atoms. With a generator, the others go to blocks at random."""
        units = units.where(~is_far) if is_far.any() else units
        lengths, order = units.lengths, np.arange(len(units.points))
        turns = np.zeros(len(units), int)
        if rng:
            turns = rng.integers(blocks, size=len(units))
            for start, stop in zip(units.offsets[:-1], units.offsets[1:], strict=True):
                rng.shuffle(order[start:stop])
        sizes = (
            (lengths[:, None] + (np.arange(blocks) + turns[:, None]) % blocks) // blocks
        ).ravel()
        starts = offsets_from(-(-sizes // WIDTH))
        slots = np.arange(len(order)) + np.repeat(
            WIDTH * starts[:-1] - offsets_from(sizes)[:-1], sizes
        )
        atoms = np.full((starts[-1], WIDTH), -1)
        atoms.ravel()[slots] = order
        scales = np.ones(len(units))
        scales[lengths > 0] = np.maximum.reduceat(units.weights, units.offsets[:-1][lengths > 0])
        weights = (units.weights / np.repeat(scales, lengths)).astype(np.float32)
        points = np.empty((len(atoms), units.dimension + 1, WIDTH), np.float32)
        for start in range(0, len(atoms), 1024):  # in the cache
            part = units.points.take(atoms[start : start + 1024], axis=0)
            into = points[start : start + 1024]
            into[:, :-1] = ((part - frame.origin) / frame.length).transpose(0, 2, 1)
            into[:, -1] = np.square(into[:, :-1], dtype=float).sum(axis=1) / 2
        return cls(
            points, np.where(atoms < 0, np.float32(0), weights[atoms]), starts, scales, atoms
        )

    @property
    def blocks(self) -> int:
        return (len(self.starts) - 1) // len(self.scales)

    @property
    def lengths(self) -> Floats:
        """Atoms in each unit, with the padding."""
        return WIDTH * np.diff(self.starts[:: self.blocks]).astype(float)

    @property
    def masses(self) -> Floats:
        """The weights as they were."""
        return self.weights * np.repeat(self.scales, np.diff(self.starts[:: self.blocks]))[:, None]

    def span(self, start: int, stop: int) -> Self:
        starts = self.starts[start * self.blocks : stop * self.blocks + 1]
        points, weights = (x[starts[0] : starts[-1]] for x in (self.points, self.weights))
        return type(self)(points, weights, starts - starts[0], self.scales[start:stop], starts[:0])

    def sums(self, other: Self, frame: Frame, *bounds: Integers) -> Floats:
        """For runs of strips, before `scales`: first and stop here, then in `other`."""
        runs = np.stack(np.broadcast_arrays(*bounds), axis=-1)
        sums = np.empty(runs.shape[:-1])
        sides = (self.points, self.weights, other.points, other.weights)
        single_loops.sum_runs(*frame.choices)(
            frame.variogram.parameter, *sides, runs.reshape(-1, 4), sums.ravel()
        )
        return frame.gain * sums


def own(units: Strips, frame: Frame, n_jobs: int | None) -> Floats:
    """E g for each unit with itself."""
    runs = _tasks(frame.cost * units.lengths**2 / 2)
    tasks = ((units.span(*span), frame) for span in runs)
    parts = run_tasks(_own, tasks, n_jobs=n_jobs, label="Gram diagonal", total=len(runs))
    return np.concatenate(list(parts))


def listed(
    a: Strips, b: Strips, frame: Frame, pairs: tuple[Integers, ...], n_jobs: int | None
) -> Floats:
    """E g for the listed (rows, columns) of units that are one block each."""
    rows, columns = pairs
    bounds = np.array(
        [a.starts[rows], a.starts[rows + 1], b.starts[columns], b.starts[columns + 1]]
    )
    runs = _tasks(frame.cost * a.lengths[rows] * b.lengths[columns])
    tasks = ((a, b, frame, *bounds[:, slice(*span)]) for span in runs)
    parts = run_tasks(Strips.sums, tasks, n_jobs=n_jobs, label="Doubtful pairs", total=len(runs))
    return np.concatenate(list(parts)) * a.scales[rows] * b.scales[columns]


def _tasks(costs: Floats) -> list[Span]:
    """Even a small job is worth two threads, as each task is one call of a compiled loop."""
    return spans(costs, TASK_COST / 64, most=2 * int(np.clip(4 * costs.sum() // TASK_COST, 1, 16)))


def _own(units: Strips, frame: Frame) -> Floats:
    """Each run of strips meets itself, and twice those after it."""
    ends = units.starts[:: units.blocks]
    counts = -(-np.diff(ends) // _STRIPS_IN_A_RUN)
    owners = np.repeat(np.arange(len(counts)), counts)
    firsts = ends[owners] + _STRIPS_IN_A_RUN * (
        np.arange(len(owners)) - offsets_from(counts)[owners]
    )
    stops = np.minimum(firsts + _STRIPS_IN_A_RUN, ends[owners + 1])
    edges = np.array([firsts, stops, ends[owners + 1]])
    itself, later = units.sums(units, frame, firsts, stops, edges[:-1], edges[1:])
    return np.bincount(owners, itself + 2 * later, len(counts)) * units.scales**2


def _short_lengths(units: Packed) -> Floats:
    """For each unit, the least distance but 0 among some random pairs of its atoms; or else 0."""
    draws = np.random.default_rng(0).random((2, 32, 1))
    atoms = units.offsets[:-1] + (draws * units.lengths).astype(int)
    first, second = units.points.take(atoms, axis=0, mode="clip")
    distances = np.linalg.norm(first - second, axis=-1)
    least = distances.min(axis=0, initial=np.inf, where=distances > 0)
    return np.where(least < np.inf, least, 0)
