"""Choosing the number of clusters: the best description, and a test that may answer one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from kddclust._diagnostics.indices import scatter_ratio, silhouette_widths, variance_ratio
from kddclust._distances.geometry import geometry_of
from kddclust._distances.metrics import MetricChoice, chosen_metric
from kddclust._distributions.collection import Data, units_of
from kddclust._distributions.units import Units
from kddclust._support.display import Displayed
from kddclust._support.errors import InputError, check_count, name_some
from kddclust._support.memory import require_memory
from kddclust._support.parallel import progress
from kddclust._support.seeds import Seed, as_generator
from kddclust._support.stored import Stored

from .apart import PairTests
from .candidates import Candidates
from .separation import LEVEL, is_borderline
from .suggestion import finer, further_values, suggest

DEFAULT_K = range(1, 9)  # only this very object lets the suggestion look further
_MOST_VALUES, _MOST_LISTED = 100, 100_000
_COLUMNS = ["k", "wcss", "calinski_harabasz", "silhouette", "davies_bouldin_star", "p_value"]


@dataclass(frozen=True)
class Selection(Displayed, Stored):
    """What `select_k` returns. Print it for the answers in words."""

    best_k: int
    table: pd.DataFrame
    suggested_k: int = 0  # if not given, it is read from the table
    _apart: str = field(default="", repr=False)  # which of the suggested clusters stand apart
    _finer: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if not self.suggested_k:
            object.__setattr__(self, "suggested_k", _suggested_by(self.table, self.best_k))

    def _parts(self) -> list[Any]:
        if "p_value" not in self.table:
            return [repr(self)]
        suggestion = f"Suggested: K = {self.suggested_k}. {self._apart}"
        return [suggestion, self._finer, f"Test: {verdict_of(self)}", self.table.set_index("k")]

    def _from_format_1(self, state: dict[str, Any]) -> dict[str, Any]:
        return state | {"suggested_k": _suggested_by(state["table"], state["best_k"])}


def select_k(
    X: Data,
    k_values: Iterable[int] = DEFAULT_K,
    *,
    metric: MetricChoice | None = None,
    random_state: Seed = None,
) -> Selection:
    """Suggest a number of clusters, and test whether gaps separate them.

    Parameters
    ----------
    X : collection of distributions or samples
    k_values : iterable of int, default range(1, 9)
        At most 100 values, not counting those above the number of distinct units, which are not
        tried. Left at its default, `suggested_k` may be larger: up to 50, or a third of the units.
    metric : kernel, "ensemble" or "wasserstein", optional
        By default `EnergyKernel(0.5)`.
    random_state : int or generator, optional

    Returns
    -------
    Selection
        Printing it also says which clusters stand apart and which p-values are borderline.
        With the default `k_values`, it names a finer K if one is reproducible.

        - `suggested_k`: the best description with K >= 2, whatever the test says. It is 1 only
          if no larger K can be tried.
        - `best_k`: the largest of `k_values` whose clusters are all separated, at the level 0.05.
          If there is none it is 1; or, when 1 is not among them, the K with the best silhouette.
        - `table`: a row for each of `k_values`, and one for `suggested_k` if it is larger.
          Each pair of clusters is tested against being one smooth population, and `p_value` is
          the largest of those p-values.

    Examples
    --------
    >>> import kddclust as kd
    >>> X = [[centre + shift / 10, centre + 1] for centre in (0, 10, 30) for shift in range(8)]
    >>> selection = kd.select_k(X, metric="wasserstein", random_state=0)
    >>> selection.suggested_k, selection.best_k
    (3, 3)
    """
    units, rng = units_of(X), as_generator(random_state)
    distance = chosen_metric(units, metric)
    wanted = _possible(k_values, units)
    space = geometry_of(units, distance).space
    candidates, tests = Candidates(space, wanted[-1], rng), PairTests(space, units.sizes)

    def row(k: int) -> list[float]:
        labels, wcss = candidates.of_all_units(k)
        if k == 1:
            return [k, wcss, *[np.nan] * 4]
        ratio, widths = variance_ratio(space, labels), silhouette_widths(space, labels)
        return [k, wcss, ratio, widths.mean, scatter_ratio(space, labels), tests.weakest(labels)]

    rows = [row(k) for k in progress(wanted, "Choosing K")]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    separated = table.k[table.p_value <= LEVEL].tolist()
    if separated or wanted[0] == 1:
        best_k = max(separated, default=1)
    else:
        best_k = int(table.k[table.silhouette.idxmax()])

    further = {}
    if k_values is DEFAULT_K:
        distinct = units.count_distinct(np.arange(len(units)), _MOST_VALUES)
        further = further_values(candidates, DEFAULT_K[-1], distinct)
    if not (tried := [k for k in [*wanted, *further] if k > 1]):
        return Selection(best_k, table, 1)
    silhouettes = pd.Series({k: candidates.silhouette(k) for k in wanted if k > 1} | further)
    explained = pd.Series({k: candidates.explained(k) for k in tried})
    for k in _peaks(silhouettes).intersection(list(further)):
        if tests.weakest(candidates.of_all_units(k)[0]) <= LEVEL:
            separated.append(k)
    suggested = suggest(silhouettes, explained, separated, len(units))

    rows += [row(k) for k in further if k == suggested]
    labels, _ = candidates.of_all_units(suggested)
    sizes = ", ".join(map(str, np.bincount(labels)))
    apart = f"Clusters 0 to {suggested - 1} have sizes {sizes}. {tests.separation(labels)}"
    further_advice = finer(candidates, tried, suggested) if k_values is DEFAULT_K else ""
    return Selection(best_k, pd.DataFrame(rows, columns=_COLUMNS), suggested, apart, further_advice)


def _peaks(scores: pd.Series) -> pd.Index:
    """Where the scores have risen, and do not rise further."""
    return scores.index[(scores > scores.shift(1)) & ~(scores < scores.shift(-1))]


def finer_of(selection: Selection) -> str:
    return selection._finer  # noqa: SLF001


def verdict_of(selection: Selection) -> str:
    """What the test says, in words."""
    p_values, best = selection.table.set_index("k").p_value, selection.best_k
    if p_values.get(best, np.nan) <= LEVEL:
        remark = ", borderline" if is_borderline(p_values[best]) else ""
        p_value = f"p={p_values[best]:.3f}{remark}"
        words = f"best_k = {best}, whose clusters are all separated ({p_value})."
    else:
        among = f"up to {DEFAULT_K[-1]}" if (p_values <= LEVEL).any() else "that was tried"
        words = f"best_k = {best}, as no K {among} has all its clusters separated."
    further = selection.suggested_k
    if further > best and p_values.get(further, np.nan) <= LEVEL:
        words += (
            f" That answer is sought only up to {DEFAULT_K[-1]}. Beyond, K = {further} passes the "
            "test, and is the better answer."
        )
    close = p_values[is_borderline(p_values) & (p_values > LEVEL) & (p_values.index > best)]
    return words + "".join(f" K = {k} narrowly fails (p={p:.3f})." for k, p in close.items())


def _possible(k_values: Iterable[int], X: Units) -> list[int]:
    """The values that the units allow, in order."""
    if not isinstance(k_values, Iterable):
        raise InputError(f"k_values must list the values to try, as range(1, 9), got {k_values!r}")
    if isinstance(k_values, range):  # only its low end can matter, however long it is
        k_values = k_values[:: 1 if k_values.step > 0 else -1][: _MOST_VALUES + 1]
    if len(listed := list(islice(k_values, _MOST_LISTED + 1))) > _MOST_LISTED:
        raise InputError(
            f"k_values lists over {_MOST_LISTED:,} values; at most {_MOST_VALUES} are tried"
        )
    for k in listed:
        check_count("each of k_values", k)
    most = X.count_distinct(np.arange(len(X)), max(listed, default=1))
    if not (possible := sorted({int(k) for k in listed if k <= most})):
        raise InputError(
            f"k_values=[{name_some(listed)}] has no value from 1 to {most} distinct distributions"
        )
    if len(possible) > _MOST_VALUES:
        raise InputError(
            f"k_values has more than {_MOST_VALUES} values that {len(X):,} units allow, and "
            f"{_MOST_VALUES} is the limit; give fewer, as range(1, 21)"
        )
    require_memory(
        40.0 * possible[-1] * len(X) + 32.0 * min(len(X), 5 * possible[-1]) ** 2,
        f"trying K = {possible[-1]:,} on {len(X):,} units",
        "Give smaller k_values.",
    )
    return possible


def _suggested_by(table: pd.DataFrame, best_k: int) -> int:
    """From a table alone. Its indices may be inflated, the more so once the WCSS is negative."""
    if not set(_COLUMNS) <= set(table) or table.silhouette.isna().all():
        return best_k
    if len(separated := table.k[table.p_value <= LEVEL]):
        return int(separated.max())
    rows = table.set_index("k")
    total = rows.wcss.get(1, 0)
    rows = rows.dropna(subset="silhouette")
    rows = rows.iloc[: (rows.wcss > 0).sum() + 1]
    explained = (1 - rows.wcss / total).clip(0, 1) if total > 0 else rows.silhouette
    return suggest(rows.silhouette, explained, [])
