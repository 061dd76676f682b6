"""Collections whose classes are known."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import kddclust as kd
from analysis import bivariate, univariate

Named = Iterator[tuple[str, kd.Distributions]]

_DEFAULT_FOLDER = "../shared/data/labelled"
_TEXTURE_LEVELS, _TEXTURE_STEP = (32, 32), 2  # every other tile, to save time


def real_sets() -> Named:
    """The tables in the folder that LABELLED names, the textures, and the AIRSAR tiles.

    A table has the columns `unit` and `class`, the variables, and perhaps `count`.
    """
    named = os.environ.get("LABELLED")
    folder = Path(named or _DEFAULT_FOLDER)
    paths = sorted([*folder.glob("*.parquet"), *folder.glob("*.csv")])
    if named and not paths:
        sys.exit(f"LABELLED={named} has no .parquet or .csv table")
    if not paths:
        print("No labelled tables: name their folder with LABELLED=", file=sys.stderr)
    for path in paths:
        table = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
        values = [name for name in table if name not in ("unit", "class", "count")]
        counts = "count" if "count" in table else None
        yield (
            path.stem,
            kd.from_frame(table, by="unit", values=values, classes="class", counts=counts),
        )
    yield (
        "textures",
        kd.datasets.load_textures(gradient=True, levels=_TEXTURE_LEVELS)[::_TEXTURE_STEP],
    )
    if (tiles := folder.parent / "airsar").is_dir():
        yield "AIRSAR", kd.read_images(tiles, gradient=True)


def papers_models(rng: np.random.Generator) -> Named:
    """One draw of each. The mixing weights are those at which the paper's methods part ways."""
    shifts = univariate.draw_shifts(rng)
    for mixing in (0.3, 0.7):
        yield f"Table 1, {mixing}", univariate.mixtures(shifts, mixing)
    for mixing in (0.2, 0.5):
        yield f"Table 2, {mixing}", univariate.mixtures(shifts, mixing, "variation 1")
    independent, _ = bivariate.draw_samples(rng, bivariate.TABLE_3, [0, 0, 0])
    yield "Table 4", independent
    yield "Table 5", bivariate.first_variable(independent)
    correlations = [bivariate.CORRELATION, -bivariate.CORRELATION]
    yield "Table 7", bivariate.draw_samples(rng, bivariate.TABLE_6, correlations)[0]
