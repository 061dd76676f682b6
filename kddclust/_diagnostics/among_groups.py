"""The permutation test of known groups of units: Anderson's PERMANOVA, with subjects."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components
from scipy.special import fdtrc

from kddclust._distances.metrics import MetricChoice, chosen_space
from kddclust._distances.spaces import Space, VectorSpace, shares_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.units import Units
from kddclust._support.errors import InputError, name_some, warn

from .indices import to_own_centres, variance_ratio
from .matching import Labels, crosstab, unit_codes

# From simulations of one normal law, sampled in two sizes.
_LIKE_SIZES = 1.02  # a ratio. By Wasserstein, even 10 against 11 observations raised the level
_MOST_INFLATION = 1.3  # of the noise between groups, at which a level of 5% had become 7%
_UNLIKELY = 0.01  # the p-value below which sizes are taken to go with the groups


def among_groups(
    X: Units,
    groups: Labels,
    subjects: Labels | None,
    metric: MetricChoice | None,
    rng: np.random.Generator,
) -> tuple[float, float, str, Iterator[float]]:
    """Pseudo-F, R², the design in words, and scores: the observed one, then permuted ones."""
    codes = unit_codes(X, groups, "groups")
    n, k = len(codes), int(codes.max()) + 1
    if not 1 < k < n:
        raise InputError(
            f"groups must name at least 2 groups, and fewer than the {n} units; it names {k}. "
            "To compare the samples themselves, leave groups out"
        )
    owners = np.arange(n) if subjects is None else unit_codes(X, subjects, "subjects")
    table = crosstab(owners, codes)  # the units of each subject in each group
    varied = np.count_nonzero(table, axis=1) > 1
    if varied.any():
        _check_within_subjects(X, table, owners, varied)
        which = "" if varied.all() else f"{varied.sum():,} of the "
        how = f"within {which}{len(table):,} subjects"
        permuted = _within_subjects(codes, owners, rng)
        # A unit is in a group with the chance that its subject's units have of it.
        expected = ((table / table.sum(axis=0)).T / table.sum(axis=1))[:, owners]
    elif len(table) == k:
        raise InputError("each group is a single subject, so no test can tell groups from subjects")
    else:
        how = "freely" if subjects is None else f"as {len(table):,} whole subjects"
        permuted, expected = _by_subjects(table.argmax(axis=1), owners, rng), np.full((k, n), 1 / n)

    space = chosen_space(X, metric)
    _warn_of_sizes(X.sizes, space, codes)
    ratio = variance_ratio(space, codes)
    r_squared = 1 - 1 / (1 + ratio * (k - 1) / (n - k))
    # Ties are judged by the size of the scores, so these keep the size of the sums that round.
    total = to_own_centres(space, np.zeros_like(codes)).sum()
    scores = (_between(space, each, expected) - total for each in permuted)
    return ratio, r_squared, f"Pseudo-F test of {n:,} units in {k:,} groups, permuted {how}", scores


def _between(space: Space, codes: Integers, expected: Floats) -> float:
    """The sum of squares of the groups' centres about where permuting puts them on average.

    `expected` has the units' shares in those places. As a rule each is the centre of all, and the
    sum orders permutations as F does. With a subject's units spread unevenly over the groups, it
    also leaves out how the subjects differ.
    """
    k = len(expected)
    squared = space.between_centres(np.vstack([shares_of(codes, k), expected]))
    return float(np.bincount(codes) @ squared.diagonal(k))


def _by_subjects(
    groups: Integers, owners: Integers, rng: np.random.Generator
) -> Iterator[Integers]:
    while True:
        yield groups[owners]
        groups = rng.permutation(groups)


def _within_subjects(
    codes: Integers, owners: Integers, rng: np.random.Generator
) -> Iterator[Integers]:
    yield codes
    places = np.argsort(np.argsort(owners))  # of each unit, once they are sorted by subject
    while True:
        yield codes[np.lexsort([rng.random(len(codes)), owners])][places]


def _check_within_subjects(
    X: Units, table: Integers, owners: Integers, varied: NDArray[np.bool_]
) -> None:
    """Permuting within subjects is blind to whatever differs only between them."""
    n_sets, _ = connected_components(table.T @ table)
    if n_sets > 1:
        raise InputError(
            f"the groups vary both within and between subjects: they form {n_sets} sets that share "
            "no subject, as treated and untreated people seen before and after do. Test one "
            "factor at a time, such as the time or the treatment"
        )
    if varied.mean() < 0.5:
        warn(
            f"only {varied.sum():,} of {len(table):,} subjects are in more than one group, and the "
            "test rests on them alone. If each subject should be in one group, check units "
            + name_some([X.names[unit] for unit in np.flatnonzero(varied[owners])])
        )


def _warn_of_sizes(sizes: Floats, space: Space, codes: Integers) -> None:
    """Units of one law are exchangeable only if their sample sizes do not go with the groups."""
    members = np.bincount(codes)
    n, k = len(codes), len(members)
    logs = np.log(np.minimum(sizes, 1e6))  # beyond that, as good as fully known
    means = np.bincount(codes, logs) / members
    ratio = variance_ratio(VectorSpace(logs[:, None]), codes)
    if np.ptp(means) < np.log(_LIKE_SIZES) or fdtrc(k - 1, n - k, ratio) > _UNLIKELY:
        return
    danger = "this distance keeps the sampling noise, so the sizes alone can give a small p-value"
    if space.noise.any():
        # Noise is taken out on average, but a small group of noisy units still strays the most.
        scatter = max(to_own_centres(space, codes).sum() / (n - k), 0)
        noise_between = (1 / members - 1 / n) @ np.bincount(codes, space.noise) / (k - 1)
        if scatter + noise_between < _MOST_INFLATION * (scatter + space.noise.mean()):
            return
        danger = "the smaller groups have the noisier samples, so the p-value can be too small"
    least, most = (np.median(sizes[codes == group]) for group in (means.argmin(), means.argmax()))
    warn(
        f"the sample sizes differ between the groups (medians of {least:,.0f} and {most:,.0f} "
        f"observations), and {danger}. Draw as many observations from each unit, or use a "
        "kernel and groups of as many units"
    )
