"""Fitting the landmarks and the axes of an embedding, so that they serve every unit."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import pdist
from sklearn.utils.extmath import randomized_svd, svd_flip

from kddclust._distances.formula import FunctionFormula
from kddclust._distances.kernels import Kernel, formula_of
from kddclust._distributions.packed import Floats, Layout, Packed, join, of_blocks
from kddclust._distributions.units import Draw, InMemory, Units
from kddclust._routes import nystrom
from kddclust._support.seeds import some_of

from .features import Examined, FeatureMap, Midpoint, probe_of
from .landmarks import extreme_units, more_landmarks

# These figures are empirical; `error_` and the examination of every unit show what they give.
LEAST_LANDMARKS = 512
_ORDINARY_UNITS, _RARE_UNITS = 1000, 128
_LEAST_ATOMS, _ATOMS_IN_ALL = 500, 250_000  # kept of each unit that is trained on
_REFITS = 3
_BOOST = 3  # of a poorly represented unit's weight in the axes
_RIDGE = 1e-9  # well above the rounding of double precision
_MANY_POINTS = 4e6  # for which single precision saves more time than compiling its loop takes
_MOST_ROUNDING = 0.01  # of any distance in the training sample; about what the embedding misses


def fit_map(
    X: Units, kernel: Kernel, width: int, rng: np.random.Generator
) -> tuple[FeatureMap, Examined]:
    """Train on random units and those with extreme moments; then add any that come out poorly."""
    ordinary = some_of(len(X), _ORDINARY_UNITS, rng)
    extreme = extreme_units(X, ordinary[::8], _RARE_UNITS)
    chosen = np.append(ordinary, np.setdiff1d(extreme, ordinary))
    most_atoms = max(_LEAST_ATOMS, _ATOMS_IN_ALL // len(chosen))
    probe, noise, (sample,) = probe_of(X, Draw(chosen, most_atoms, rng))
    n_points = len(X.packed.blocks[0].points) if isinstance(X, InMemory) else X.totals.sum()  # type: ignore[attr-defined]
    if isinstance(formula := formula_of(kernel), FunctionFormula):
        formula.check(sample.blocks[0].points, n_points * LEAST_LANDMARKS)
    weights, landmarks = np.ones(len(chosen)), []
    count = max(LEAST_LANDMARKS // min(len(sample.blocks), 4), 2 * width // len(sample.blocks))
    for block in sample.blocks:
        usual = block.span(0, len(ordinary))
        rare = block.take(np.flatnonzero(np.isin(chosen, extreme)))
        first = more_landmarks(block.points[:0], [usual], count - count // 4, rng)
        landmarks.append(more_landmarks(first, [usual, rare], count // 4, rng))

    def trained() -> tuple[FeatureMap, Examined]:
        found = _project(kernel, landmarks, sample, weights, len(ordinary), width)
        if n_points < _MANY_POINTS:
            return found, found.examine(probe, noise)
        found, precision = _rounded(found, sample)
        return found, found.examine(probe, noise, precision)

    best, examined = trained()
    for _ in range(_REFITS):
        # Where most are poor, the vectors are too short for these data and no refit helps.
        if not 0 < len(examined.poor) <= len(X) / 2:
            break
        worst, others = np.split(examined.poor, [_RARE_UNITS // 2])
        poor = np.append(worst, others[some_of(len(others), _RARE_UNITS, rng)])
        (added,) = X.samples(Draw(poor, _LEAST_ATOMS, rng))
        sample, weights = join([sample, added]), np.append(weights, np.full(len(poor), _BOOST))
        blocks = zip(landmarks, added.blocks, strict=True)
        landmarks = [more_landmarks(marks, [block], count // 4, rng) for marks, block in blocks]
        refitted, again = trained()
        if len(again.poor) >= len(examined.poor):
            break
        best, examined = refitted, again
    return best, examined


def _project(
    kernel: Kernel,
    points: list[Floats],
    sample: Layout,
    weights: Floats,
    n_ordinary: int,
    width: int,
) -> FeatureMap:
    """The principal axes of the sample, within the span of the landmarks."""
    landmarks, formula = of_blocks(list(map(Packed.atoms, points))), formula_of(kernel)
    between = [formula.cross(marks, marks) for marks in landmarks.blocks]
    bases = [nystrom.whitening(g, _RIDGE).T for g in between]
    # Each block has orthonormal coordinates on differences of its landmarks, and its feature.
    whitening = block_diag(*(block_diag(basis - basis.mean(axis=0), 1) for basis in bases))
    averages = FeatureMap(kernel, landmarks, whitening).averages(sample)
    rows = averages @ whitening
    # A far unit must not drag the middle with it.
    straying = np.abs(rows[:n_ordinary] - np.median(rows[:n_ordinary], axis=0)).sum(axis=1)
    middle = averages[:n_ordinary][straying <= np.quantile(straying, 0.9)].mean(axis=0)
    rows -= middle @ whitening

    # The landmarks, faintly, rank the axes that the units leave flat.
    centred = block_diag(*(np.pad(g - g.mean(axis=0), [(0, 0), (0, 1)]) for g in between))
    faint = 1e-3 * np.sqrt(len(rows) / len(centred)) * centred @ whitening
    axes = _main_axes(np.vstack([rows * weights[:, None], faint]), width)
    projection = whitening @ np.pad(axes, [(0, 0), (0, width - axes.shape[1])])

    # With c the landmarks' mean and u = middle - c:
    # |unit - middle|² = |unit - c|² - 2 <unit - c, u> + |u|².
    centre = np.concatenate([np.append(g.mean(axis=0), np.nan) for g in between])
    centre = np.where(np.isnan(centre), middle, centre)
    evenly = np.concatenate([np.append(np.full(len(g), 2 / len(g)), 0) for g in between])
    u = (middle - centre) @ whitening
    offset = u @ u + 2 * centre @ whitening @ u - sum(g.mean() for g in between)
    typical = np.median((rows[:n_ordinary] ** 2).sum(axis=1))
    midpoint = Midpoint(middle, evenly - 2 * whitening @ u, float(offset), float(typical))
    return FeatureMap(kernel, landmarks, projection, midpoint)


def _main_axes(rows: Floats, count: int) -> Floats:
    if rows.shape[1] > 8 * max(count, 128):  # as with many Marginals; the whole SVD takes minutes
        axes = randomized_svd(rows, count, n_oversamples=32, n_iter=4, random_state=0)[2].T
    else:
        axes = np.linalg.svd(rows, full_matrices=False)[2][:count].T
    return svd_flip(axes, None)[0]


def _rounded(fitted: FeatureMap, sample: Layout) -> tuple[FeatureMap, type]:
    """The map in single precision if the sample bears that; and the precision for its vectors.

    Whitening magnifies rounding, the more the smoother the kernel is. So it has to be tried.
    """
    single = replace(fitted, in_single_precision=True)
    exact, rounded = fitted.examine(sample, noise=0), single.examine(sample, noise=0)
    distances = pdist(exact.vectors)
    allowed = _MOST_ROUNDING * distances + 1e-9 * distances.max(initial=0)  # the last for copies

    def keeps_distances(precision: type) -> bool:
        with np.errstate(over="ignore"):
            errors = pdist(rounded.vectors.astype(precision)) - distances
        return bool((np.abs(errors) <= allowed).all())

    keeps_poor = np.abs(rounded.shortfall - exact.shortfall).max() <= _MOST_ROUNDING
    if not (keeps_poor and keeps_distances(float)):
        return fitted, float
    return single, np.float32 if keeps_distances(np.float32) else float
