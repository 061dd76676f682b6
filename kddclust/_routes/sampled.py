"""Any number of variables under the accuracy contract: a sketch, corrected by a sample of pairs.

Each unit is dealt at random into blocks. In a turn, every block of a unit meets one block of the
other, and what the sketch gets wrong there estimates what it gets wrong overall. Doubtful pairs
take more turns; after as many as there are blocks, all their atoms have met.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._support.resources import fits, one_blas_thread, run_tasks

from . import exact, single
from .contract import Doubts, Mask, Problem, announce
from .exact import TASK_COST, Averages
from .landmarks import Sketch, Survey
from .lanes import WIDTH
from .single import Frame, Strips
from .variogram import Variogram

_RISK = 1e-6  # that the error of a mean exceeds its doubt, were its terms normal
_UNSEEN = 2.0  # a turn may miss this many of the heaviest pairs of atoms, for each that it sees
_PRODUCT_ROUNDING = 6e-7  # of two vectors in single precision, as a share of their norms
_MATRICES_HELD = 24
_MOST_LANDMARKS = 2048
_MOST_SKETCHED = 2**26  # numbers


class Design(NamedTuple):
    blocks: int
    landmarks: int
    cost: float  # if one turn settles every pair
    worst_cost: float


class _Side(NamedTuple):
    strips: Strips
    sketch: Sketch
    heaviest: Floats

    def span(self, cut: slice) -> "_Side":
        return _Side(
            self.strips.span(cut.start, cut.stop), self.sketch.span(cut), self.heaviest[cut]
        )


def design(a: Packed, b: Packed, variogram: Variogram) -> Design:
    half = 0.5 if b is a else 1.0
    atoms, units = half * (len(a.points) + len(b.points)), half * (len(a) + len(b))
    length = min(len(a.points) / len(a), len(b.points) / len(b))
    # Blocks grow slowly with the units; of some sizes, the first that needs little padding serves.
    sizes = WIDTH * (np.clip(round(length**0.25 / 2), 2, 16) + np.arange(3))
    counts = np.clip(np.ceil(length / sizes), 1, max(_MOST_SKETCHED // (512 * units), 1))
    blocks = int(min(counts, key=lambda k: max(_padded(a, k).sum() / len(a.points), 1.15)))
    padded = [_padded(side, blocks) for side in (a, b)]
    each = single.cost(1, a.dimension, variogram)
    turn = half * (
        each * padded[0].sum() * padded[1].sum() / blocks + 60 * blocks * len(a) * len(b)
    )
    # The sketch may cost about half a turn.
    most = min(turn / 3 / (each * atoms), (turn / 4 / (0.012 * units * blocks)) ** 0.5)
    most = min(most, _MOST_SKETCHED / (units * blocks), _MOST_LANDMARKS, atoms / 4)
    landmarks = 64 * max(int(most / 64), 1)
    sketch = atoms * (300 + each * 1.5 * landmarks) + 0.012 * units * blocks * landmarks**2
    rest = 1e7 + sketch + each * padded[0] @ padded[0] / 2
    return Design(blocks, landmarks, rest + turn, rest + blocks * turn)


def _padded(units: Packed, blocks: float) -> Floats:
    whole, longer = np.divmod(units.lengths, blocks)
    strips = (blocks - longer) * np.ceil(whole / WIDTH) + longer * np.ceil((whole + 1) / WIDTH)
    return WIDTH * strips


def approximate(problem: Problem, budget: float) -> Averages | None:
    """Averages within the allowance, or None if exact sums would have to do most of the work."""
    a, b, n_jobs = problem.a, problem.b, problem.n_jobs
    frame = Frame.around(a, problem.variogram)
    are_far = [frame.blurs(side) for side in ([a] if b is a else [a, b])]
    if any(is_far.mean() > 0.25 for is_far in are_far) or not fits(
        8 * _MATRICES_HELD * len(a) * len(b)
    ):
        return None
    announce(design(a, b, problem.variogram).cost, n_jobs, "Fewer points")
    sides = _sides(problem, frame, are_far)
    rows, columns, blocks = sides[0], sides[-1], sides[0].strips.blocks
    far_cross, far_own = problem.far_terms(are_far)
    own = single.own(rows.strips, frame, n_jobs) + far_own
    own_doubt = single.rounding(a) * own
    scales = frame.gain * np.outer(rows.strips.scales, columns.strips.scales)
    wholes = [side.sketch.whole() for side in sides]
    sketched = scales * wholes[0].between(wholes[-1])[0] + far_cross
    norms = [np.linalg.norm(whole.vectors[0], axis=1) for whole in wholes]
    sketch_rounding = _PRODUCT_ROUNDING * scales * np.outer(norms[0], norms[-1])
    unseen = _UNSEEN * np.outer(rows.heaviest, columns.heaviest)
    # By the turns taken, how many standard errors a doubt is.
    quantiles = -special.stdtrit(np.maximum(blocks * np.arange(blocks + 1) - 1, 1), _RISK)

    done, (sums, squares) = np.zeros(scales.shape, np.int16), np.zeros((2, *scales.shape))
    wanted = np.triu(np.ones_like(done), 1) if b is a else np.ones_like(done)
    while True:
        _take_turns(rows, columns, frame, done, wanted, (sums, squares), n_jobs)
        done, turns = wanted, np.maximum(wanted, 1)
        cells, left = float(blocks) * turns, blocks / turns - 1  # unseen cells for each one seen
        cross = sketched + scales * sums * (1 + left)
        variance = np.maximum(squares - sums**2 / cells, 0) / np.maximum(cells - 1, 1)
        spread = scales * blocks * np.sqrt(variance)  # the standard error when `left` is 1
        rounding = np.add.outer(single.rounding(a), single.rounding(b)) / 2 * np.abs(cross)
        rounding += sketch_rounding
        doubt = np.hypot(quantiles[turns] * spread * np.sqrt(left), unseen * left) + rounding
        if b is a:
            np.fill_diagonal(exact.mirrored(cross), own)
        found = Averages(cross, own, "sampled")
        room = problem.spare(found, own_doubt)[1] / 2
        short = (doubt > room) & (room > rounding) & (done > 0) & (done < blocks)
        if not short.any():
            return found if problem.mend(found, Doubts(doubt, own_doubt), budget) else None
        # The `left` at which the doubt should fit is the root of a quadratic.
        chance = quantiles[np.minimum(2 * done[short], blocks)] * spread[short]
        chance, rare = (each / (room - rounding)[short] for each in (chance, unseen[short]))
        enough = 2 / (chance**2 + np.hypot(chance**2, 2 * rare) + 1e-9)
        wanted = done.copy()
        wanted[short] = np.clip(np.ceil(blocks / (1 + enough)), done[short] + 1, blocks)
        pairs = a.lengths @ (wanted - done).astype(float) @ b.lengths / blocks
        announce(single.cost(pairs, a.dimension, problem.variogram), n_jobs)


def _sides(problem: Problem, frame: Frame, are_far: list[Mask]) -> list[_Side]:
    """The rows, and the columns if they differ. It marks more atoms as far."""
    blocks, landmarks, *_ = design(problem.a, problem.b, problem.variogram)
    rng = np.random.default_rng(0)
    sides = zip((problem.a, problem.b), are_far, strict=False)
    strips = [Strips.of(side, frame, is_far, blocks, rng) for side, is_far in sides]
    # A few landmarks show which atoms are lone or heavy: a sample would miss their pairs.
    survey = Survey(strips, frame, problem.n_jobs)
    survey.add(WIDTH * -(-landmarks // (8 * WIDTH)), rng)
    for is_far, atoms in zip(are_far, survey.set_aside(landmarks // 8), strict=True):
        is_far[np.flatnonzero(~is_far)[atoms]] = True
    survey = Survey(strips, frame, problem.n_jobs)
    for count in (landmarks // 4, landmarks // 4, landmarks // 2):
        survey.add(count, rng)
    return [*map(_Side, strips, survey.sketches(), survey.heaviest())]


def _take_turns(
    rows: _Side,
    columns: _Side,
    frame: Frame,
    done: Integers,
    wanted: Integers,
    moments: tuple[Floats, Floats],
    n_jobs: int | None,
) -> None:
    """Add the sketch's errors in the further turns, and their squares, to `moments`."""
    lengths = rows.strips.lengths, columns.strips.lengths
    work = lengths[0] @ (wanted - done) @ lengths[1] / rows.strips.blocks / 3
    count = int(np.clip((2 * work / TASK_COST) ** 0.5, 1, 16))
    runs = [exact.spans(side + 1, 0, count) for side in lengths]
    cuts = [(slice(*r), slice(*c)) for r, c in product(*runs)]
    cuts = [cut for cut in cuts if (wanted[cut] > done[cut]).any()]
    tasks = ((rows.span(r), columns.span(c), frame, done[r, c], wanted[r, c]) for r, c in cuts)
    parts = run_tasks(_errors, tasks, n_jobs=n_jobs, label="Sampled pairs", total=len(cuts))
    for cut, (sums, squares) in zip(cuts, parts, strict=True):
        moments[0][cut] += sums
        moments[1][cut] += squares


@one_blas_thread()
def _errors(
    rows: _Side, columns: _Side, frame: Frame, done: Integers, wanted: Integers
) -> tuple[Floats, Floats]:
    x, y, blocks = rows.strips, columns.strips, np.arange(rows.strips.blocks)[:, None]
    sums, squares = np.zeros((2, *done.shape))
    for turn in range(wanted.max()):
        i, j = np.nonzero((done <= turn) & (turn < wanted))
        if not len(i):
            continue
        here, there = i * x.blocks + blocks, j * x.blocks + (blocks + turn) % x.blocks
        bounds = x.starts[here], x.starts[here + 1], y.starts[there], y.starts[there + 1]
        errors = x.sums(y, frame, *bounds) / frame.gain
        errors -= rows.sketch.between(columns.sketch, turn)[:, i, j]
        sums[i, j] += errors.sum(axis=0)
        squares[i, j] += np.square(errors).sum(axis=0)
    return sums, squares
