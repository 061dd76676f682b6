"""Choosing the landmarks and the axes of an embedding, so that they serve every unit."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from kddclust._distances.formula import FunctionFormula
from kddclust._distances.kernels import Kernel, formula_of
from kddclust._distributions.packed import Floats, Integers, Packed
from kddclust._distributions.resampling import draw, thinned
from kddclust._distributions.separate import Layout, join, of_blocks
from kddclust._distributions.units import Draw, Held, Units
from kddclust._routes import nystrom
from kddclust._support.seeds import some_of

from .features import Examined, FeatureMap, Gauge, Probe, probe_of, to_landmarks
from .landmarks import extreme_units, more_landmarks

_RIDGE = 1e-9
LEAST_LANDMARKS = 512
_ORDINARY_UNITS, _RARE_UNITS = 1000, 128
_LEAST_ATOMS, _ATOMS_IN_ALL = 500, 250_000  # kept of each unit that is trained on
_REFITS = 3
_BOOST = 3  # of a poorly represented unit's say in the axes


def fit_map(
    X: Units, kernel: Kernel, width: int, rng: np.random.Generator, n_jobs: int | None
) -> tuple[FeatureMap, Probe, Examined]:
    """Train on random units and those with extreme moments; then add any that come out poorly."""
    ordinary = some_of(len(X), _ORDINARY_UNITS, rng)
    extreme = extreme_units(X, ordinary[::8], _RARE_UNITS)
    chosen = np.append(ordinary, np.setdiff1d(extreme, ordinary))
    probe, (sample,) = probe_of(
        X, Draw(chosen, max(_LEAST_ATOMS, _ATOMS_IN_ALL // len(chosen)), rng)
    )
    if isinstance(formula := formula_of(kernel), FunctionFormula):
        n_points = len(X.packed.blocks[0].points) if isinstance(X, Held) else X.totals.sum()  # type: ignore[attr-defined]
        formula.check(sample.blocks[0].points, n_points * LEAST_LANDMARKS, n_jobs)
    say = np.ones(len(chosen))
    count = max(LEAST_LANDMARKS // min(len(sample.blocks), 4), 2 * width // len(sample.blocks))
    rare = sample.take(np.flatnonzero(np.isin(chosen, extreme)))
    landmarks = [
        more_landmarks(more_landmarks(block.points[:0], [block], count - count // 4, rng), [block, few], count // 4, rng)
        for block, few in zip(sample.span(0, len(ordinary)).blocks, rare.blocks, strict=True)
    ]

    def trained() -> tuple[FeatureMap, Examined]:
        found = _project(kernel, landmarks, sample, say, len(ordinary), width, n_jobs)
        return found, found.examine(probe, n_jobs)

    best = trained()
    for _ in range(_REFITS):
        # Where most are poor, the vectors are too short for these data and no refit helps.
        if not 0 < len(poor := best[1].poor) <= len(X) / 2:
            break
        later = poor[_RARE_UNITS // 2 :]
        poor = np.append(poor[: _RARE_UNITS // 2], later[some_of(len(later), _RARE_UNITS, rng)])
        (added,) = X.samples(Draw(poor, _LEAST_ATOMS, rng))
        sample, say = join([sample, added]), np.append(say, np.full(len(poor), _BOOST))
        blocks = zip(landmarks, added.blocks, strict=True)
        landmarks = [more_landmarks(marks, [block], count // 4, rng) for marks, block in blocks]
        if len((again := trained())[1].poor) >= len(best[1].poor):
            break
        best = again
    return best[0], probe, best[1]


def _project(
    kernel: Kernel,
    points: list[Floats],
    sample: Layout,
    say: Floats,
    n_ordinary: int,
    width: int,
    n_jobs: int | None,
) -> FeatureMap:
    """The principal axes of the sample, within the span of the landmarks."""
    landmarks, formula = of_blocks(list(map(Packed.atoms, points))), formula_of(kernel)
    between = [formula.cross(marks, marks, 1) for marks in landmarks.blocks]
    whitening = block_diag(*(parts := list(map(_whitening, between))))
    averages = to_landmarks(sample, landmarks, kernel, n_jobs)
    rows = averages @ whitening
    # A far unit must not drag the middle with it.
    straying = np.abs(rows[:n_ordinary] - np.median(rows[:n_ordinary], axis=0)).sum(axis=1)
    middle = averages[:n_ordinary][straying <= np.quantile(straying, 0.9)].mean(axis=0)
    rows -= middle @ whitening

    # The landmarks, faintly, rank the axes that the units leave flat.
    faint = block_diag(
        *((g - g.mean(axis=0)) @ w[:-1] for g, w in zip(between, parts, strict=True))
    )
    faint *= 1e-3 * np.sqrt(len(rows) / len(faint))
    axes = _main_axes(np.vstack([rows * say[:, None], faint]), width)
    projection = whitening @ np.pad(axes, [(0, 0), (0, width - axes.shape[1])])

    # With c the landmarks' mean, |unit - middle|² = |unit - c|² - 2 <unit - c, u> + |u|².
    centre = np.concatenate([np.append(g.mean(axis=0), np.nan) for g in between])
    centre = np.where(np.isnan(centre), middle, centre)
    evenly = np.concatenate([np.append(np.full(len(g), 2 / len(g)), 0) for g in between])
    u = (middle - centre) @ whitening
    offset = u @ u + 2 * centre @ whitening @ u - sum(g.mean() for g in between)
    typical = np.median((rows[:n_ordinary] ** 2).sum(axis=1))
    gauge = Gauge(middle, evenly - 2 * whitening @ u, float(offset), float(typical))
    return FeatureMap(kernel, landmarks, projection, gauge)


def _main_axes(rows: Floats, count: int) -> Floats:
    from sklearn.utils.extmath import randomized_svd

    if rows.shape[1] > 8 * max(count, 128):  # as with many Marginals; the whole SVD takes minutes
        axes = randomized_svd(rows, count, n_oversamples=32, n_iter=4, random_state=0)[2].T
    else:
        axes = np.linalg.svd(rows, full_matrices=False)[2][:count].T
    return axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])


def _whitening(between: Floats) -> Floats:
    """From a block's averages to orthonormal coordinates: for its landmarks, and its feature."""
    basis = nystrom.whitening(between, _RIDGE).T
    return block_diag(basis - basis.mean(axis=0), [[1.0]])
