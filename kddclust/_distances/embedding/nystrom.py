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
from kddclust._support.seeds import some_of

from .features import Examined, FeatureMap, Gauge, Probe, probe_of, to_landmarks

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
    extreme = _extreme_units(X, ordinary[::8], rng)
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
        _more_landmarks(_landmarks(block, count - count // 4, rng), [block, few], count // 4, rng)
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
        landmarks = [_more_landmarks(marks, [block], count // 4, rng) for marks, block in blocks]
        if len((again := trained())[1].poor) >= len(best[1].poor):
            break
        best = again
    return best[0], probe, best[1]


def _extreme_units(X: Units, ordinary: Integers, rng: np.random.Generator) -> Integers:
    """Far in mean or spread from each of some ordinary units, and from each other."""
    moments = np.hstack([X.moments[0], np.sqrt(X.moments[1])])
    lengths = _to_nearest(moments, moments[ordinary])
    far = np.sort(np.argsort(-lengths)[: 16 * _RARE_UNITS])
    return far[_spread(moments[far], np.ones(len(far)), lengths[far], _RARE_UNITS, 1, rng)]


def _landmarks(units: Packed, count: int, rng: np.random.Generator) -> Floats:
    """Points of the pooled data, spread out as by k-means++."""
    points = _candidates(units, 16 * count, rng)
    first = points[[rng.integers(len(points))]]
    squared = ((points - first) ** 2).sum(axis=1)
    return np.vstack(
        [first, points[_spread(points, np.ones(len(points)), squared, count - 1, 1, rng)]]
    )


def _more_landmarks(
    landmarks: Floats, sources: Sequence[Packed], count: int, rng: np.random.Generator
) -> Floats:
    """Where mass lies far from any landmark. Each source has an equal say."""
    points, masses = [], []
    for units in filter(len, sources):
        # Thinning keeps the far atoms that a plain sample would miss.
        few = thinned(units, max(16_000 // len(units), 16), rng)
        spots = few.points if few.highs is None else rng.uniform(few.points, few.highs[:, None])
        points += [spots, drawn := _candidates(units, 8 * count, rng)]
        masses += [few.weights / few.weights.sum(), np.full(len(drawn), 1 / len(drawn))]
    pool = np.concatenate(points)
    squared = _to_nearest(pool, landmarks)
    return np.vstack(
        [landmarks, pool[_spread(pool, np.concatenate(masses), squared, count, 0.5, rng)]]
    )


def _to_nearest(points: Floats, others: Floats) -> Floats:
    """Each point's squared distance from the nearest of the others."""
    parts = np.array_split(points, len(points) // 2000 + 1)
    return np.concatenate([cdist(others, part, "sqeuclidean").min(axis=0) for part in parts])


def _candidates(units: Packed, count: int, rng: np.random.Generator) -> Floats:
    return np.unique(draw(units, np.full(len(units), -(-count // len(units))), rng).points, axis=0)


def _spread(
    points: Floats,
    masses: Floats,
    squared: Floats,
    count: int,
    power: float,
    rng: np.random.Generator,
) -> Integers:
    """Draw points by mass times a power of the squared distance to the nearest one so far."""
    picks, axes = [], np.ascontiguousarray(points.T)
    for level in rng.random(count):
        if (sums := np.cumsum(masses * squared**power))[-1] == 0:
            break
        picks.append(np.searchsorted(sums, level * sums[-1], side="right"))
        shifts = axes - points[picks[-1], :, None]
        squared = np.minimum(squared, np.einsum("ij,ij->j", shifts, shifts))
    return np.array(picks, dtype=np.intp)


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
    """Orthonormal coordinates on the span of differences of landmarks, and the feature.

    On differences the kernel is -g, so the origin plays no part.
    """
    products = between.mean(axis=0) - between
    values, axes = np.linalg.eigh(products - products.mean(axis=1, keepdims=True))
    kept = values > 1e-11 * values.max()
    basis = axes[:, kept] - axes[:, kept].mean(axis=0)
    return block_diag(basis / np.sqrt(values[kept]), [[1.0]])
