"""The studies' results, in the shapes that the pages and the claims ask for."""

from functools import cache
from typing import Any

import pandas as pd

from analysis import agreement, bivariate, images, inferred, probes, univariate
from analysis.image_sources import chosen_images

from .page import results

ENERGY = ["Energy 0.25", "Energy 0.5", "Energy 0.75"]
MODIFIED = ["MG 2", "MG 3"]
# Accuracies this close count as alike. It is about what the rule allows in Tables 4 and 5.
ALIKE = 0.03
FAR = 0.1


@cache
def simulations() -> pd.DataFrame:
    """Tables 1 to 7, with the paper as written."""
    return results(univariate.STUDY, bivariate.INDEPENDENT, bivariate.DEPENDENT)


@cache
def written() -> pd.DataFrame:
    """Those and the image protocol: all that the scorecard counts."""
    return pd.concat([simulations(), results(images.study_of(chosen_images()))], ignore_index=True)


@cache
def supplement() -> pd.DataFrame:
    return results(univariate.SUPPLEMENT, probes.BANDWIDTHS, probes.PUZZLES)


@cache
def inferences() -> pd.DataFrame:
    return results(inferred.INDEPENDENT, inferred.DEPENDENT)


@cache
def readings(without: str | None = None) -> pd.DataFrame:
    """Tables 4, 5 and 7 under the inferred readings, or all but one."""
    return agreement.under_readings(pd.concat([simulations(), inferences()]), without)


def table(cells: pd.DataFrame, *names: str) -> pd.DataFrame:
    return cells[cells["table"].isin(names)]


def accuracy(cells: pd.DataFrame, name: str, column: str = "value") -> Any:
    """A table's accuracies: settings by methods, or just by method if it has no settings."""
    own = table(cells, name).query("statistic == 'accuracy'")
    wide = own.pivot(index="setting", columns="method", values=column)[own["method"].unique()]
    return wide.loc[""] if "" in wide.index else wide


def shortfalls(column: str = "value") -> pd.DataFrame:
    """How far each method is behind the best, in every simulated setting."""
    rows = [accuracy(simulations(), name, column) for name in "12457"]
    framed = [row.to_frame().T if isinstance(row, pd.Series) else row for row in rows]
    wide = pd.concat(framed, keys=list("12457"))
    return wide.rsub(wide.max(axis=1), axis=0)


def hit_rate(cells: pd.DataFrame, name: str, column: str = "value") -> float:
    """How often an index chose the true K, over all methods and groups of classes."""
    own = table(cells, name)
    right = own["statistic"] == "share_k" + own["setting"].map(true_k).astype(str)
    return own.loc[right, column].mean()


def always_two(cells: pd.DataFrame, name: str) -> float:
    """The hit rate of answering 2 without looking."""
    return (table(cells, name)["setting"].map(true_k) == 2).mean()


def true_k(setting: str) -> int:
    return len(setting.split(", ") if ", " in setting else setting)


def spread(accuracies: pd.Series) -> float:
    return accuracies.max() - accuracies.min()
