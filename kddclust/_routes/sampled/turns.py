"""Any number of variables under the accuracy contract: a sketch, corrected by a sample of pairs.

Each unit is dealt at random into blocks. In a turn, every block of a unit meets one block of the
other, and what the sketch gets wrong there estimates what it gets wrong overall. Uncertain pairs
take more turns; after as many as there are blocks, all their atoms have met.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._routes import direct, exact, single
from kddclust._routes.contract import ErrorBounds, Mask, Problem, exact_terms, warn_if_slow
from kddclust._routes.exact import Averages
from kddclust._routes.single import Frame
from kddclust._routes.tasks import spans_of, task_cost
from kddclust._routes.variogram import Variogram
from kddclust._support.memory import fits
from kddclust._support.parallel import one_blas_thread, run_tasks

from .design import design
from .sketch import Landmarks, Sketch

_RISK = 1e-6  # that the error of a mean exceeds its bound, were its terms normal
# These two are empirical, and the stress run checks them.
_UNSEEN = 2.0  # a turn may miss this many of the heaviest pairs of atoms, for each that it sees
_PRODUCT_ROUNDING = 6e-7  # of two vectors in single precision, as a share of their norms
_MATRICES_HELD = 24
_MOST_FAR = 0.25  # share of the atoms; the exact sums for more would be nearly half of all pairs


class _Side(NamedTuple):
    """A collection in the coordinates of a `Frame`."""

    blocks: Packed  # the same number for each unit, one unit after another
    sketch: Sketch
    heaviest: Floats  # two units' product bounds what the sketch misses of one pair of atoms

    @property
    def n_blocks(self) -> int:
        """In each unit."""
        return len(self.blocks) // len(self.heaviest)

    @property
    def units(self) -> Packed:
        return self.blocks.replaced(offsets=self.blocks.offsets[:: self.n_blocks])

    def span(self, cut: slice) -> "_Side":
        start, stop = self.n_blocks * cut.start, self.n_blocks * cut.stop
        sketch = Sketch(*(part[start:stop] for part in self.sketch))
        return _Side(self.blocks.span(start, stop), sketch, self.heaviest[cut])


def approximate(problem: Problem, budget: float) -> Averages | None:
    """Averages within the tolerance, or None if exact sums would have to do most of the work."""
    a, b, variogram = problem.a, problem.b, problem.variogram
    frame = Frame.around(a, variogram)
    are_far = [frame.is_too_far(side) for side in problem.sides]
    has_room = fits(8 * _MATRICES_HELD * len(a) * len(b))
    if not has_room or any(is_far.mean() > _MOST_FAR for is_far in are_far):
        return None
    blocks, landmarks, cost, _ = design(a, b, variogram)
    warn_if_slow(cost, "Fewer points")
    sides = _sides(problem, frame, are_far, blocks, landmarks)
    rows, columns, gain = sides[0], sides[-1], frame.gain
    far_cross, far_own = exact_terms(a, b, variogram, are_far)
    own = frame.own(rows.units) + far_own
    own_bounds = single.rounding(a) * own
    wholes = [side.sketch.of_units(blocks) for side in sides]
    sketched = gain * wholes[0].cross(wholes[-1]) + far_cross
    norms = [np.linalg.norm(whole.vectors, axis=1) for whole in wholes]
    sketch_rounding = _PRODUCT_ROUNDING * gain * np.outer(norms[0], norms[-1])
    relative_rounding = np.add.outer(single.rounding(a), single.rounding(b)) / 2
    unseen = _UNSEEN * gain * np.outer(rows.heaviest, columns.heaviest)
    # By the turns taken, how many standard errors a bound is.
    quantiles = -special.stdtrit(np.maximum(blocks * np.arange(blocks + 1) - 1, 1), _RISK)

    done, moments = np.zeros(sketched.shape, np.int16), np.zeros((2, *sketched.shape))
    wanted = np.triu(np.ones_like(done), 1) if b is a else np.ones_like(done)
    while True:
        _take_turns(rows, columns, frame.scaled, done, wanted, moments)
        done, turns = wanted, np.maximum(wanted, 1)
        left = blocks / turns - 1  # unseen pairs of blocks for each one seen
        cross = sketched + gain * moments[0] * (1 + left)
        spread = gain * blocks * _deviation(moments, float(blocks) * turns)  # the error at left = 1
        rounding = relative_rounding * np.abs(cross) + sketch_rounding
        bounds = np.hypot(quantiles[turns] * spread * np.sqrt(left), unseen * left) + rounding
        if b is a:
            np.fill_diagonal(exact.mirrored(cross), own)
        found = Averages(cross, own, "sampled")
        room = problem.tolerances(found, own_bounds)[1] / 2
        short = (bounds > room) & (room > rounding) & (done > 0) & (done < blocks)
        if not short.any():
            is_settled = problem.recompute(found, ErrorBounds(bounds, own_bounds), budget)
            return found if is_settled else None
        by_chance = quantiles[np.minimum(2 * done[short].astype(int), blocks)] * spread[short]
        enough = _turns_needed(by_chance, unseen[short], (room - rounding)[short], blocks)
        wanted = done.copy()
        wanted[short] = np.clip(enough, done[short] + 1, blocks)
        pairs = a.lengths @ (wanted - done).astype(float) @ b.lengths / blocks
        warn_if_slow(single.cost(pairs, a.dimension, variogram))


def _deviation(moments: Floats, count: Floats) -> Floats:
    """The standard deviation of so many terms, from their sum and the sum of their squares."""
    sums, squares = moments
    return np.sqrt(np.maximum(squares - sums**2 / count, 0) / np.maximum(count - 1, 1))


def _turns_needed(by_chance: Floats, unseen: Floats, room: Floats, blocks: int) -> Floats:
    """Solves by_chance² left + unseen² left² = room², where left = blocks / turns - 1."""
    linear = (by_chance / room) ** 2
    left = 2 / (linear + np.hypot(linear, 2 * unseen / room) + 1e-9)
    return np.ceil(blocks / (1 + left))


def _sides(
    problem: Problem, frame: Frame, are_far: list[Mask], blocks: int, count: int
) -> list[_Side]:
    """One for each of the problem's, with `count` landmarks. It marks more atoms as far."""
    rng, dealt, origins = np.random.default_rng(0), [], []
    for units, is_far in zip(problem.sides, are_far, strict=True):
        atoms, offsets = _deal(is_far, units.offsets, blocks, rng)
        shuffled = Packed(units.points.take(atoms, axis=0), units.weights[atoms], offsets)
        dealt.append(frame.rounded(shuffled))
        origins.append(atoms)
    # A few landmarks show which atoms are lone or heavy: a sample would miss their pairs.
    few = Landmarks(dealt, frame.scaled)
    few.add(max(count // 8, 16), rng)
    for side, nearest, atoms, is_far in zip(dealt, few.nearest, origins, are_far, strict=True):
        gaps = side.weights * np.sqrt(nearest)
        lone = np.argpartition(-gaps, min(count // 8, len(gaps) - 1))[: count // 8]
        lone = lone[gaps[lone] > 0]
        side.weights[lone], is_far[atoms[lone]] = 0, True
    landmarks = Landmarks(dealt, frame.scaled)
    for stage in (count // 4, count // 4, count // 2):
        landmarks.add(stage, rng)
    heaviest = []
    for side, nearest in zip(dealt, landmarks.nearest, strict=True):
        heaviest.append(np.zeros(len(side) // blocks))
        gaps = side.weights * np.sqrt(2 * frame.scaled.at(nearest.astype(float)))
        np.maximum.at(heaviest[-1], side.owners // blocks, gaps)
    return list(map(_Side, dealt, landmarks.sketches(), heaviest))


def _deal(
    is_far: Mask, offsets: Integers, blocks: int, rng: np.random.Generator
) -> tuple[Integers, Integers]:
    """The atoms that are not far, shuffled within each unit, and the offsets of their blocks."""
    atoms = np.flatnonzero(~is_far)
    offsets = np.searchsorted(atoms, offsets)
    for unit in np.split(atoms, offsets[1:-1]):
        rng.shuffle(unit)
    # Which blocks get one atom more is random too.
    places = (np.arange(blocks) + rng.integers(blocks, size=(len(offsets) - 1, 1))) % blocks
    return atoms, offsets_from(((np.diff(offsets)[:, None] + places) // blocks).ravel())


def _take_turns(
    rows: _Side,
    columns: _Side,
    variogram: Variogram,
    done: Integers,
    wanted: Integers,
    moments: Floats,
) -> None:
    """Add the sketch's errors in the further turns, and their squares, to `moments`."""
    x, y = rows.units.lengths + 1.0, columns.units.lengths + 1.0
    each = single.cost(1, rows.blocks.dimension, variogram) / rows.n_blocks
    # A task is a tile of the matrix, and some of its turns.
    cost = task_cost(each * x @ (wanted - done) @ y)
    across = np.ceil((each * x.sum() * y.sum() / cost) ** 0.5)
    parts = []
    for spans in product(spans_of(x, x.sum() / across), spans_of(y, y.sum() / across)):
        r, c = (slice(*span) for span in spans)
        if (is_due := wanted[r, c] > done[r, c]).any():
            step = int(np.clip(cost / (each * x[r] @ is_due @ y[c]), 1, 2**15))
            first, stop = int(done[r, c][is_due].min()), int(wanted[r, c][is_due].max())
            parts += [(r, c, range(k, min(k + step, stop))) for k in range(first, stop, step)]
    tasks = (
        (rows.span(r), columns.span(c), variogram, done[r, c], wanted[r, c], turns)
        for r, c, turns in parts
    )
    results = run_tasks(_errors, tasks, "Sampled pairs", len(parts))
    for (r, c, _), result in zip(parts, results, strict=True):
        moments[:, r, c] += result


@one_blas_thread()
def _errors(
    rows: _Side,
    columns: _Side,
    variogram: Variogram,
    done: Integers,
    wanted: Integers,
    turns: range,
) -> Floats:
    x, y, count = rows.blocks, columns.blocks, rows.n_blocks
    moments, blocks = np.zeros((2, *done.shape)), np.arange(count)[:, None]
    for turn in turns:
        j, i = np.nonzero(((done <= turn) & (turn < wanted)).T)
        here, there = i * count + blocks, j * count + (blocks + turn) % count
        bounds = x.offsets[here], x.offsets[here + 1], y.offsets[there], y.offsets[there + 1]
        errors = direct.of_ranges(x, y, variogram, *bounds)
        errors -= rows.sketch.paired(columns.sketch, here, there)
        moments[:, i, j] += errors.sum(axis=0), np.square(errors).sum(axis=0)
    return moments
