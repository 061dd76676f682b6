"""Permutation tests: do known groups of units differ, and do samples differ at all?"""

from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from kddclust._distances.metrics import MetricChoice
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.packed import Floats
from kddclust._support.display import Displayed, number
from kddclust._support.errors import InputError, check_count
from kddclust._support.parallel import progress, using_jobs, warn_if_long
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored

from .among_groups import among_groups
from .among_samples import among_samples
from .matching import Labels


@dataclass(frozen=True)
class PermutationTest(Stored, Displayed):
    statistic: float
    p_value: float
    r_squared: float | None = None
    design: str = "Permutation test."  # all that is known of one that an earlier version stored

    def _parts(self) -> list[str]:
        share = "" if self.r_squared is None else f", R² = {self.r_squared:.3f}"
        return [self.design, f"Statistic = {number(self.statistic)}{share}, p = {self.p_value:.3g}"]


def permutation_test(
    X: Data,
    groups: Labels | None = None,
    *,
    subjects: Labels | None = None,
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
    subjects : array, Series or dict, optional
        Each unit's subject, where a subject gave several units. Groups that vary within subjects
        are permuted within them, and groups that do not are permuted by whole subjects.
    metric : kernel, "wasserstein" or "ensemble", optional
        By default `EnergyKernel(0.5)`.
    n_permutations : int, default 999
        The smallest possible p-value is 1 / (n_permutations + 1).
    random_state : int or generator, optional

    Returns
    -------
    result
        With `statistic`, `p_value`, `design`, which says what was permuted, and `r_squared`, the
        share of the sum of squares that lies between the groups or the samples. The ensemble has
        no distance between single observations, so without groups its `r_squared` is None.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = kd.datasets.load_weather()
    >>> summer = [month in (6, 7, 8) for _, month in X.names]
    >>> airports = [airport for airport, _ in X.names]
    >>> print(kd.permutation_test(X, summer, subjects=airports, random_state=0))
    Pseudo-F test of 36 units in 2 groups, permuted within 3 subjects, 999 times.
    <BLANKLINE>
    Statistic = 39.86, R² = 0.540, p = 0.001
    """
    check_count("n_permutations", n_permutations)
    units, rng = units_of(X), as_generator(random_state)
    r_squared: float | None
    if groups is not None:
        statistic, r_squared, design, scores = among_groups(units, groups, subjects, metric, rng)
    elif subjects is None:
        statistic, r_squared, design, scores = among_samples(units.in_memory(), metric, rng)
    else:
        raise InputError("subjects says how to permute the groups, so give groups too")
    observed, null = next(scores), _null(scores, n_permutations)
    # A permutation that only relabels must count as a tie, whatever the rounding.
    as_large = null >= observed - 1e-10 * max(abs(observed), np.abs(null).max())
    p_value = float((1 + as_large.sum()) / (1 + n_permutations))
    return PermutationTest(statistic, p_value, r_squared, f"{design}, {n_permutations:,} times.")


def _null(scores: Iterator[float], count: int) -> Floats:
    """The next `count` scores. The quickest of the first few tells how long that will take."""
    null, moments = [], [perf_counter()]
    for _ in progress(range(count), "Permutations"):
        null.append(next(scores))
        moments.append(perf_counter())
        if len(null) == 3:
            nanoseconds = 1e9 * np.diff(moments).min() * count
            with using_jobs(1):  # it was timed with all
                warn_if_long(nanoseconds, f"{count:,} permutations", "Fewer are faster")
    return np.array(null)
