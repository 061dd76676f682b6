"""Which way the clusters differ, in the user's own units."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from kddclust._clustering.fit import Clustering
from kddclust._diagnostics.importance import Importance
from kddclust._distances.spaces import shares_of
from kddclust._distributions.packed import Floats, Integers
from kddclust._distributions.quantiles import Quantiles
from kddclust._support.display import digits_for
from kddclust._support.errors import in_words

_PERCENTILES = np.array([1, 10, 25, 50, 75, 90, 99])
_MOST_UNITS = 1000  # whose percentiles are taken
_SLIGHT = 0.1  # a difference between correlations that is not worth stating


def above_chance(found: Importance) -> list[list[Hashable]]:
    """What beats chance, the most important first: variables, and pairs for their dependence."""
    table, chosen = found.table, []
    for axis in np.argsort(-table.importance.to_numpy(), kind="stable"):
        row = table.iloc[axis]
        is_pair = row.dependence > row[["location", "spread", "shape"]].sum()
        axes = sorted([axis, found.pairs[axis].argmax()]) if is_pair else [axis]
        if row.importance > row.chance and axes not in chosen:
            chosen.append(axes)
    return [table.index[axes].tolist() for axes in chosen]


def difference(fit: Clustering, found: Importance, variables: list[Hashable]) -> str:
    """A variable is told by its mean or its standard deviation, unless those miss most of it."""
    axes = [fit.X.variables.index(name) for name in variables]
    if len(axes) == 2:
        return _dependence(fit, axes)
    axis, name = axes[0], variables[0]
    means, variances = (moment[:, axis] for moment in fit.X.moments)
    statistics = pd.DataFrame({"mean": means, "standard deviation": np.sqrt(variances)})
    centres, explained = _by_cluster(statistics, fit.labels, fit.weights)
    # The mean is the plainest, so it is preferred unless it does much worse.
    explained["mean"] *= 1.25
    if explained.max() < found.table.importance.iloc[axis] / 2:
        units, weights = fit.representatives(_MOST_UNITS)
        packed = fit.X.in_memory().packed
        rows = [Quantiles.of(packed.span(i, i + 1), axis).ppf(_PERCENTILES / 100) for i in units]
        statistics = pd.DataFrame(rows, columns=[f"{level}% quantile" for level in _PERCENTILES])
        centres, explained = _by_cluster(statistics, fit.labels[units], weights)
    best = explained.idxmax()
    if best in ("mean", "standard deviation"):
        what = str(name) if best == "mean" else f"spread of {name}"
        return _contrast(centres[best], what, f"{best} ")
    return _contrast(centres[best], f"{best} of {name}")


def _dependence(fit: Clustering, axes: list[int]) -> str:
    (units,) = fit.X.in_memory().packed.marginal(axes).blocks
    means, variances = (moment[:, axes] for moment in fit.X.moments)
    covariances = units.average((units.points - means[units.owners]).prod(axis=1))
    scales = np.sqrt(variances).prod(axis=1)
    correlations = fit.shares @ (covariances / np.where(scales > 0, scales, np.inf))
    pair = " and ".join(str(fit.X.variables[axis]) for axis in axes)
    if np.ptp(correlations) < _SLIGHT:
        return f"The clusters differ in how {pair} go together, though hardly in their correlation."
    return _contrast(correlations, f"correlation between {pair}")


def _by_cluster(
    statistics: pd.DataFrame, labels: Integers, weights: Floats
) -> tuple[pd.DataFrame, pd.Series]:
    """Each column's mean in each cluster, and the share of its variance between clusters."""
    kept = labels >= 0
    statistics, labels, weights = statistics[kept], labels[kept], weights[kept]
    centres = pd.DataFrame(shares_of(labels, labels.max() + 1, weights) @ statistics)
    overall = weights @ statistics / weights.sum()
    between, total = (
        weights @ (each - overall) ** 2 for each in (centres.iloc[labels], statistics)
    )
    return centres, (between / total).where(total > 1e-24 * weights @ statistics**2, 0)


def _contrast(by_cluster: Floats, what: str, statistic: str = "") -> str:
    """Clusters whose figures print alike are named together."""
    values = np.asarray(by_cluster)
    shown = np.array([format(value, digits_for(np.ptp(values), 2)) for value in values])
    least, greatest = shown[values.argmin()], shown[values.argmax()]
    low, high = np.flatnonzero(shown == least), np.flatnonzero(shown == greatest)
    if len(values) == 2:
        return f"Cluster {low[0]} has lower {what} ({statistic}{least} against {greatest})."
    lowest = f"Cluster {low[0]} has" if len(low) == 1 else f"Clusters {in_words(low)} have"
    highest = f"cluster {high[0]}" if len(high) == 1 else f"clusters {in_words(high)}"
    return (
        f"{lowest} the lowest {what} ({statistic}{least}), and {highest} the highest ({greatest})."
    )
