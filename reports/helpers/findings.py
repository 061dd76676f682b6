"""The studies' results, in the shapes that the pages and the claims ask for."""

from functools import cache
from typing import Any

import pandas as pd

from analysis import agreement, bivariate, probes, trials, univariate
from analysis.images import protocol
from analysis.images.sources import chosen_images
from analysis.inferred import reading_e, readings_a_to_d

from .page import results

ENERGY = ["Energy 0.25", "Energy 0.5", "Energy 0.75"]
MODIFIED = ["MG 2", "MG 3"]
# Accuracies this close count as alike. It is about what the rule allows in Tables 4 and 5.
ALIKE = 0.03
FAR = 0.1
POOR = 0.6  # the paper's own bound for a low accuracy, in Section 3.1


@cache
def simulations() -> pd.DataFrame:
    """Tables 1 to 7, with the paper as written."""
    return results(univariate.STUDY, bivariate.INDEPENDENT, bivariate.DEPENDENT)


@cache
def written() -> pd.DataFrame:
    """Those and the image protocol: all that the scorecard counts."""
    return pd.concat(
        [simulations(), results(protocol.study_of(chosen_images()))], ignore_index=True
    )


@cache
def supplement() -> pd.DataFrame:
    return results(univariate.SUPPLEMENT, probes.BANDWIDTHS, probes.PUZZLES)


@cache
def inferences() -> pd.DataFrame:
    return results(
        readings_a_to_d.INDEPENDENT,
        readings_a_to_d.DEPENDENT,
        reading_e.STUDY,
        reading_e.SECOND_CHECK,
    )


@cache
def readings(without: str | None = None) -> pd.DataFrame:
    """The simulated tables under the inferred readings, or all but one."""
    return agreement.under_readings(pd.concat([simulations(), inferences()]), without)


def table(cells: pd.DataFrame, *names: str) -> pd.DataFrame:
    return cells[cells["table"].isin(names)]


def accuracy(cells: pd.DataFrame, name: str, column: str = "value") -> Any:
    """A table's accuracies: settings by methods, or just by method if it has no settings."""
    own = table(cells, name).query("statistic == 'accuracy'")
    wide = own.pivot(index="setting", columns="method", values=column)[own["method"].unique()]
    return wide.loc[""] if "" in wide.index else wide


def every_setting(column: str = "value") -> pd.DataFrame:
    """Accuracy by method, with a row for each λ of Tables 1 and 2 and one for each other table."""
    rows = [accuracy(simulations(), name, column) for name in "12457"]
    framed = [row.to_frame().T if isinstance(row, pd.Series) else row for row in rows]
    return pd.concat(framed, keys=list("12457"))


def shortfalls(column: str = "value") -> pd.DataFrame:
    """How far each method is behind the best, in every simulated setting."""
    wide = every_setting(column)
    return wide.rsub(wide.max(axis=1), axis=0)


def swings() -> tuple[pd.Series, pd.Series]:
    """In every setting, how far the accuracy moves with the kind of kernel, and with α."""
    every = every_setting()
    kinds = [every[names].mean(axis=1) for names in (["Gaussian"], ["Laplace"], ENERGY, MODIFIED)]
    by_alpha = [every[names].apply(spread, axis=1) for names in (ENERGY, MODIFIED)]
    return pd.concat(kinds, axis=1).apply(spread, axis=1), pd.concat(by_alpha, axis=1).max(axis=1)


@cache
def ensemble_on_mixtures() -> pd.DataFrame:
    """By table and λ: the ensemble's accuracy, and the best of the paper's methods."""
    cells = results(trials.MIXTURES)
    cells["table"] = cells["table"].str.removeprefix("ensemble ")
    found, rivals = cells.set_index(["table", "setting"]), every_setting().loc[["1", "2"]]
    found["best"] = rivals.max(axis=1)
    return found.assign(behind=found["best"] - found["value"])


def second_variation(*, under_reading_e: bool = False) -> pd.DataFrame:
    found = accuracy(supplement(), "variation 2")
    if under_reading_e:
        found["2-W"] = accuracy(inferences(), "inferred variation 2")["2-W"]
    return found


def laplace_wins(accuracies: pd.DataFrame) -> list[str]:
    """The settings in which Wasserstein is poor, and the Laplace kernel clearly ahead of it."""
    lead = accuracies["Laplace"] - accuracies["2-W"]
    return list(accuracies.index[(accuracies["2-W"].round(2) <= POOR) & (lead > ALIKE)])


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
