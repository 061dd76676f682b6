"""Reproduced cells beside printed ones, under one Monte Carlo rule."""

import math

import pandas as pd

from .methods import WASSERSTEIN
from .runner import CELL
from .settings import DATA

STANDARD_ERRORS = 3
# Half of one distribution in 100. Without it a cell whose replications all agree allows no gap.
SLACK = 0.005
# The least share of agreeing cells for each verdict.
VERDICTS = {"Reproduced": 1.0, "Mostly reproduced": 0.9, "Partly reproduced": 0.5}
# Table 4 has no such row; the paper's text quotes it from Irpino, Verde and de Carvalho (2014).
QUOTED_BASELINE = 0.7867
# For each simulated table, the reading that all its inferred cells rest on.
_BASIS = {"1": "E", "2": "E", "4": "A", "5": "A", "7": "A"}


def printed_tables() -> pd.DataFrame:
    """The paper's cells, with `printed` as a number and `as_printed` as its text."""
    cells = pd.read_csv(DATA / "printed" / "paper-tables.csv", dtype=str, keep_default_na=False)
    cells = cells.rename(columns={"value": "as_printed"})
    return cells.assign(printed=cells["as_printed"].astype(float))


def compare(summary: pd.DataFrame) -> pd.DataFrame:
    """Add `printed`, `gap`, `allowed` and `agrees`; missing where the paper has no such cell."""
    cells = summary.merge(printed_tables(), on=CELL, how="left", validate="one_to_one")
    cells["gap"] = cells["value"] - cells["printed"]
    # The paper prints no errors. Its mean is taken to be as uncertain as ours, hence the root of 2.
    cells["allowed"] = STANDARD_ERRORS * math.sqrt(2) * cells["se"] + SLACK
    within = cells["gap"].abs().round(12) <= cells["allowed"]
    cells["agrees"] = within.astype("boolean").mask(cells["printed"].isna())
    return cells


def scorecard(cells: pd.DataFrame) -> pd.DataFrame:
    """One row for each printed table. Table 2's two parts follow it, with `whole` false."""
    found = printed_tables()[CELL].merge(cells, on=CELL, how="left")
    second = found[found["table"] == "2"]
    parts = (second["method"] == WASSERSTEIN).map({True: "2, 2-W column", False: "2, kernels"})
    found = pd.concat([found, second.assign(table=parts)])
    card = found.groupby("table").agg(
        cells=("table", "size"),
        computed=("value", "count"),
        agree=("agrees", "sum"),
        largest_gap=("gap", lambda gaps: gaps.abs().max()),
    )
    card = card.loc[sorted(card.index, key=lambda name: int(name.partition(",")[0]))]
    verdicts = [_verdict(row.agree / row.cells, row.computed) for row in card.itertuples()]
    return card.assign(verdict=verdicts, whole=card.index.str.isdigit())


def under_readings(summary: pd.DataFrame, without: str | None = None) -> pd.DataFrame:
    """The simulated tables under the inferred readings, or all but one, beside the printed values.

    A cell that a reading does not touch is not computed twice, so `summary` must also hold the
    tables of the paper as written.
    """
    layers = []
    for number, basis in _BASIS.items():
        names = [f"{number} without {without}", f"inferred {number}", number]
        if without == basis:
            names.remove(f"inferred {number}")
        layers += [summary[summary["table"] == name].assign(table=number) for name in names]
    cells = pd.concat(layers).drop_duplicates(CELL)[[*CELL, "value", "se", "replications"]]
    return compare(printed_tables()[CELL].merge(cells, on=CELL))


def _verdict(share: float, computed: int) -> str:
    if not computed:
        return "Not attempted"
    return next((name for name, least in VERDICTS.items() if share >= least), "Not reproduced")
