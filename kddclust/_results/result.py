"""`cluster`, and what it returns."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import pandas as pd

from kddclust._clustering.fit import Model
from kddclust._diagnostics.choice_of_k.selection import Selection
from kddclust._diagnostics.stability import Stability
from kddclust._diagnostics.summary import summarize
from kddclust._distances.metrics import MetricChoice, chosen_metric
from kddclust._distances.scaling import PooledScaler
from kddclust._distributions.collection import Data, collection_of, units_of
from kddclust._support.display import html
from kddclust._support.errors import (
    InputError,
    check_choice,
    check_count,
    check_range,
    one_of_each_warning,
)
from kddclust._support.seeds import Seed, as_seed
from kddclust._support.stored import Stored

from . import wording
from .analysis import METHODS, Analysis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class ClusterResult(Stored):
    """What `cluster` returns. Print it for the findings in words."""

    _analysis: Analysis

    @property
    def k(self) -> int:
        """The number of clusters."""
        return self._analysis.fit.n_clusters

    @property
    def labels(self) -> pd.Series:
        """Each unit's cluster, from 0; -1 if it is trimmed."""
        fit = self._analysis.fit
        return pd.Series(fit.labels, fit.X.index, name="cluster", copy=True)

    @property
    def model(self) -> Model:
        """The fitted estimator, or a pipeline if the data were standardized. It takes raw data."""
        return self._analysis.model

    @cached_property
    def summary(self) -> pd.DataFrame:
        """As `summarize` gives it."""
        return summarize(self.model, self._analysis.X)

    @cached_property
    def importance(self) -> pd.DataFrame:
        """As `variable_importance` gives it."""
        return self._analysis.importance.table.copy()

    @property
    def selection(self) -> Selection:
        """As `select_k` gives it, in the same distance."""
        return self._analysis.selection

    @property
    def stability(self) -> Stability:
        """As `stability` gives it."""
        return self._analysis.stability

    def plot(self) -> "Figure":
        """One figure, with a map of the units and the variables that tell the clusters apart."""
        from .figures import overview

        return overview(self._analysis)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one offline HTML page that explains the clusters and says how sure they are."""
        from .report import write_report

        write_report(self._analysis, path)

    def __repr__(self) -> str:
        return wording.in_lines(self._analysis)

    def _repr_html_(self) -> str:
        summary = self.summary.set_index("cluster").dropna(axis=1, how="all")
        data, _, *findings = wording.summary(self._analysis)
        return html(data, *findings, summary, f"Method. {wording.method(self._analysis)}")


def cluster(
    X: Data,
    k: int | Literal["auto"] | None = None,
    *,
    method: Literal["kmeans", "ward", "fuzzy"] = "kmeans",
    metric: MetricChoice | None = "ensemble",
    standardize: bool = False,
    trim: float = 0.0,
    random_state: Seed = None,
) -> ClusterResult:
    """Choose the number of clusters, find them, and explain them, all in one distance.

    Parameters
    ----------
    X : collection of distributions or samples
    k : int or "auto", optional
        By default the K that describes the data best, which is at least 2. "auto" is the largest K
        up to 8 whose clusters are all separated by gaps, and may be 1.
    method : {"kmeans", "ward", "fuzzy"}
        "ward" cuts Ward's tree. "fuzzy" is `FuzzyKMeans`, with the first m of 2, 1.5, 1.25 and 1.1
        that keeps the centres apart.
    metric : "ensemble", "wasserstein", kernel or function k(x, y)
        The default is the distance of `EnsembleKMeans`, which needs no scale or kernel.
    standardize : bool, default False
        Apply `PooledScaler` first. It makes no difference to the ensemble.
    trim : float, default 0
        For "kmeans": this share of the units, the farthest, get the label -1.
    random_state : int or generator, optional
        The command uses 0.

    Returns
    -------
    result
        It has `k`, `labels` and `model`; and `summary`, `importance`, `selection` and `stability`,
        each computed when first asked for. It prints its findings, draws them with `plot()`, and
        writes a page with `report(path)`.

    Examples
    --------
    >>> import kddclust as kd
    >>> result = kd.cluster(kd.datasets.load_weather(), 2, random_state=0)
    >>> result.labels["JFK"].tolist()
    [0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0]
    """
    if isinstance(k, str):
        check_choice("k, if it is not a number,", k, ["auto"])
    elif k is not None:
        check_count("k", k)
        k = int(k)
    check_choice("method", method, METHODS)
    check_range("trim", trim, 0, 1, closed=True)
    if trim and method != "kmeans":
        raise InputError(f"trim applies to method='kmeans', and not to {method!r}")
    notes: list[str] = []
    with one_of_each_warning(notes):
        data = collection_of(units_of(X))
        scaler = PooledScaler().fit(data) if standardize else None
        scaled = scaler.transform(data) if scaler else data
        # Every step then has the same kernel, and so shares its distances.
        settled = getattr(chosen_metric(units_of(scaled), metric), "kernel", metric)
        seed = as_seed(random_state)
        analysis = Analysis(data, scaled, scaler, method, settled, trim, seed, k, notes)
        analysis.model  # noqa: B018  (fitted now, so that errors and warnings come from this call)
    return ClusterResult(analysis)


def analysis_of(result: ClusterResult) -> Analysis:
    return result._analysis  # noqa: SLF001
