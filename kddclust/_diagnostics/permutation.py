"""Permutation tests: do known groups of units differ, and do samples differ at all?"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kddclust._distances.geometry import Metric
from kddclust._distances.kernels import Kernel, formula_of, resolve
from kddclust._distances.metrics import MetricChoice, chosen_metric, chosen_space
from kddclust._distances.spaces import Space
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats, Integers, Packed, offsets_from
from kddclust._distributions.units import Held, Units
from kddclust._routes import direct, exact
from kddclust._support.errors import InputError, check_count, name_some
from kddclust._support.resources import progress, require_memory, warn_if_long
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored

from .indices import to_own_centres, variance_ratio
from .matching import unit_codes

_MOST_OBSERVATIONS = 10**9  # NumPy's limit for drawing without replacement


@dataclass(frozen=True)
class PermutationTest(Stored):
    statistic: float
    p_value: float


def permutation_test(
    X: Data,
    groups: ArrayLike | Mapping[Any, Any] | None = None,
    *,
    metric: MetricChoice | None = None,
    n_permutations: int = 999,
    random_state: Seed = None,
) -> PermutationTest:
    """Test whether known groups of units differ, or whether samples come from one distribution.

    Parameters
    ----------
    X : collection of distributions or samples
    groups : array, Series or dict, optional
        Each unit's group, known beforehand: clusters found in X always seem to differ. With it,
        units are dealt out among the groups (PERMANOVA), and the statistic is the pseudo-F ratio.
        Without it, observations are dealt out among the samples, which needs them independent;
        the statistic is the between-sample sum of squares (Rizzo and Szekely's DISCO).
    metric : kernel or "wasserstein", optional
        By default `EnergyKernel(0.5)`.
    n_permutations : int, default 999
        The smallest possible p-value is 1 / (n_permutations + 1).
    random_state : int or generator, optional

    Returns
    -------
    result
        With `statistic` and `p_value`.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> summer = [month in (6, 7, 8) for _, month in X.names]
    >>> kd.permutation_test(X, summer, random_state=0).p_value
    0.001
    """
    check_count("n_permutations", n_permutations)
    units, rng = units_of(X), as_generator(random_state)
    if groups is None:
        statistic, scores = _among_samples(units.in_memory(), metric, n_permutations, rng)
    else:
        codes, space = _group_codes(units, groups), chosen_space(units, metric)
        statistic, scores = variance_ratio(space, codes), _among_groups(space, codes, rng)
    observed = next(scores)
    null = np.array([next(scores) for _ in progress(range(n_permutations), "Permutations")])
    # A permutation that only relabels must count as a tie, whatever the rounding.
    as_large = null >= observed - 1e-10 * max(abs(observed), np.abs(null).max())
    return PermutationTest(statistic, float((1 + as_large.sum()) / (1 + n_permutations)))


def _group_codes(X: Units, groups: Any) -> Integers:
    codes = unit_codes(X, groups, "groups")
    if not 0 < codes.max() < len(X) - 1:
        raise InputError(
            f"groups must name at least 2 groups, and fewer than the {len(X)} units; it names "
            f"{codes.max() + 1}. To compare the samples themselves, leave groups out"
        )
    return codes


def _among_groups(space: Space, codes: Integers, rng: np.random.Generator) -> Iterator[float]:
    """Minus the within sum of squares, which orders as F does: observed, then permuted."""
    while True:
        yield -float(to_own_centres(space, codes).sum())
        codes = rng.permutation(codes)


def _among_samples(
    X: Held, metric: MetricChoice | None, count: int, rng: np.random.Generator
) -> tuple[float, Iterator[float]]:
    _check_samples(X)
    (units,), sizes = X.packed.blocks, X.sizes.astype(np.int64)
    pooled = units.mixture(sizes / sizes.sum())
    chosen = chosen_metric(X, metric)
    score: Callable[[Packed, Integers], float] = partial(_between_barycentres, chosen)
    offset = 0.0
    if not isinstance(metric, str):
        # A default bandwidth must not depend on which sample an observation is in.
        score = partial(_squared_norms, resolve(metric, pooled.moments()[1]))
        if pooled.dimension > 1:  # in one, the sums are mostly quick, by sorting or shared values
            pairs = count * np.square(np.minimum(sizes, len(pooled.points)), dtype=float).sum() / 2
            cost = direct.cost(pairs, pooled.dimension)
            warn_if_long(cost, -1, f"{count:,} permutations", "Fewer are faster")
        offset = score(pooled, sizes.sum(keepdims=True))

    def scores() -> Iterator[float]:
        yield observed
        yield from (score(dealt, sizes) for dealt in _deals(pooled, sizes, rng))

    observed = score(units, sizes)
    return max(observed - offset, 0.0), scores()


def _check_samples(X: Held) -> None:
    if len(X) < 2:
        raise InputError("the test compares at least 2 samples, and X has 1")
    if len(known := np.flatnonzero(np.isinf(X.sizes) | X.is_separate)):
        raise InputError(
            "without groups the test deals out whole observations, and there are none in the "
            f"histograms, weights or Marginals of {name_some([X.names[unit] for unit in known])}. "
            "Give groups, or use Empirical(values, counts)"
        )
    if X.sizes.sum() >= _MOST_OBSERVATIONS:
        raise InputError(f"the limit is {_MOST_OBSERVATIONS:,} observations, got {X.sizes.sum():g}")


def _squared_norms(kernel: Kernel, units: Packed, sizes: Integers) -> float:
    """The between sum of squares, less terms that are the same for every deal."""
    formula = formula_of(kernel)
    return float(sizes @ (formula.feature(units)[0] ** 2 - exact.own(units, formula.variogram, -1)))


def _between_barycentres(metric: Metric, units: Packed, sizes: Integers) -> float:
    space = metric.build(Held(units, sizes.astype(float)), 1).space
    return float(space.to_centres(sizes[None] / sizes.sum())[0] @ sizes)


def _deals(pooled: Packed, sizes: Integers, rng: np.random.Generator) -> Iterator[Packed]:
    """The pooled observations, dealt out at random into samples of these sizes, again and again."""
    counts = np.rint(pooled.weights * sizes.sum()).astype(np.int64)
    if len(counts) * len(sizes) > sizes.sum():
        require_memory(50.0 * sizes.sum(), "dealing out the observations", "Use fewer of them.")
        rows, weights = np.repeat(np.arange(len(counts)), counts), np.repeat(1 / sizes, sizes)
        while True:
            yield Packed(pooled.points[rng.permutation(rows)], weights, offsets_from(sizes))
    while True:  # Few values are distinct, as in images, so deal out their counts.
        table: Floats = np.empty((len(sizes), len(counts)))
        left = counts.copy()
        for unit, size in enumerate(sizes):
            table[unit] = drawn = rng.multivariate_hypergeometric(left, size)
            left -= drawn
        owners, atoms = np.nonzero(table)
        weights = table[owners, atoms] / sizes[owners]
        yield Packed(pooled.points[atoms], weights, offsets_from(np.bincount(owners)))
