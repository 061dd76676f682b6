"""The permutation test of whether samples share one distribution: Rizzo and Szekely's DISCO."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain

import numpy as np

from kddclust._distances.formula import Formula, FunctionFormula
from kddclust._distances.geometry import Metric
from kddclust._distances.kernels import formula_of, resolve
from kddclust._distances.metrics import MetricChoice, chosen_metric
from kddclust._distributions.packed import Floats, Integers, Packed, Samples, offsets_from
from kddclust._distributions.units import InMemory
from kddclust._support.errors import InputError, name_some
from kddclust._support.memory import require_memory

_MOST_OBSERVATIONS = 10**9  # NumPy's limit for drawing without replacement


def among_samples(
    X: InMemory, metric: MetricChoice | None, rng: np.random.Generator
) -> tuple[float, float | None, str, Iterator[float]]:
    """The between sum of squares, R², the design in words, and scores: observed, then permuted."""
    _check_samples(X)
    (units,) = X.packed.blocks
    sizes = np.rint(X.sizes).astype(np.int64)
    pooled, count = units.mixture(sizes / sizes.sum()), sizes.sum(keepdims=True)
    chosen, variances = chosen_metric(X, metric), pooled.moments()[1]
    score: Callable[[Packed, Integers], float]
    if isinstance(metric, str):
        score, offset = partial(_between_centres, chosen), 0.0
        total = count[0] * variances.sum() if metric == "wasserstein" else None
    else:
        # A default bandwidth must not depend on which sample an observation is in.
        formula = formula_of(resolve(metric, variances))
        if isinstance(formula, FunctionFormula):
            formula.check(pooled.points, 0)
        score = partial(_squared_norms, formula)
        offset = score(pooled, count)
        # The total is the sum between samples that are single observations.
        total = count[0] * pooled.weights @ formula.feature(Packed.atoms(pooled.points))[0] ** 2
        total -= offset

    observed = score(units, sizes)
    between = max(observed - offset, 0.0)
    r_squared = None if total is None else float(min(between / total, 1) if total > 0 else 0)
    design = f"Sum of squares between {len(X):,} samples, with {count[0]:,} observations dealt out"
    permuted = (score(dealt, sizes) for dealt in _deals(pooled, sizes, rng))
    return between, r_squared, design, chain([observed], permuted)


def _check_samples(X: InMemory) -> None:
    if len(X) < 2:
        raise InputError("the test compares at least 2 samples, and X has 1")
    unfit = np.isinf(X.sizes) | X.is_separate
    if not unfit.any():
        if X.sizes.sum() >= _MOST_OBSERVATIONS:
            raise InputError(
                f"the limit is {_MOST_OBSERVATIONS:,} observations, got {X.sizes.sum():g}"
            )
        (units,) = X.packed.blocks
        counts = units.weights * X.sizes[units.owners]  # survey weights give fractions
        unfit[units.owners[np.abs(counts - np.rint(counts)) > 1e-6]] = True
    if unfit.any():
        raise InputError(
            "without groups the test deals out whole observations, and there are none in the "
            "histograms, weights, survey weights or Marginals of "
            f"{name_some([X.names[unit] for unit in np.flatnonzero(unfit)])}. Give groups, or for "
            "true counts use Empirical(values, counts)"
        )


def _squared_norms(formula: Formula, units: Packed, sizes: Integers) -> float:
    """The between sum of squares, less terms that are the same for every deal."""
    return float(sizes @ (formula.feature(units)[0] ** 2 - formula.own(units)))


def _between_centres(metric: Metric, units: Packed, sizes: Integers) -> float:
    space = metric.build(InMemory(units, sizes.astype(float))).space
    return float(space.to_centres(sizes[None] / sizes.sum())[0] @ sizes)


def _deals(pooled: Packed, sizes: Integers, rng: np.random.Generator) -> Iterator[Packed]:
    """The pooled observations, dealt out at random into samples of these sizes, again and again."""
    counts = np.rint(pooled.weights * sizes.sum()).astype(np.int64)
    if len(counts) * len(sizes) > sizes.sum():
        require_memory(50.0 * sizes.sum(), "dealing out the observations", "Use fewer of them.")
        rows = np.repeat(np.arange(len(counts)), counts)
        while True:
            yield Samples(pooled.points[rng.permutation(rows)], offsets_from(sizes))
    while True:  # Few values are distinct, as in images, so deal out their counts.
        table: Floats = np.empty((len(sizes), len(counts)))
        left = counts.copy()
        for unit, size in enumerate(sizes):
            table[unit] = drawn = rng.multivariate_hypergeometric(left, size)
            left -= drawn
        owners, atoms = np.nonzero(table)
        weights = table[owners, atoms] / sizes[owners]
        yield Packed(pooled.points[atoms], weights, offsets_from(np.bincount(owners)))
