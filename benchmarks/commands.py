"""The command, in new processes."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from .measure import Row, figure, timed
from .pipelines import long_table


def startup() -> Iterator[Row]:
    example = ("cluster", "--example", "-k", "2")
    for arguments in (("cluster", "--help"), example):
        _run(*arguments)
        seconds, _ = timed(partial(_run, *arguments), runs=3)
        yield {"New process": f"`kddclust {' '.join(arguments)}`", "Time": f"{figure(seconds)} s"}
    with tempfile.TemporaryDirectory() as empty:
        seconds, _ = timed(partial(_run, *example, NUMBA_CACHE_DIR=empty), runs=1)
    yield {"New process": "The same for the first time, compiling", "Time": f"{figure(seconds)} s"}


def report() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        long_table(np.arange(3000 * 100) % 3000, rng).to_csv(f"{folder}/units.csv", index=False)
        command = [
            "cluster",
            f"{folder}/units.csv",
            "--by",
            "unit",
            "--values",
            "x",
            "y",
            "-k",
            "4",
        ]
        _run(*command)
        for name, extra in {"Labels": [], "`--report`": ["--report", f"{folder}/a.html"]}.items():
            seconds, processor = timed(partial(_run, *command, *extra), runs=1)
            times = {"Processor time": f"{figure(processor)} s", "Time": f"{figure(seconds)} s"}
            yield {"3,000 units": name} | times


def analysis() -> Iterator[Row]:
    """The whole analysis beside the labels alone, in turns, so that both meet the same machine."""
    rng = np.random.default_rng(0)
    tables = {"300 × 4,000 in 1-D": patients(rng), "100 × 5,000 in 10-D": cytometry(rng)}
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            table.to_csv(f"{folder}/units.csv", index=False, float_format="%.6g")
            read = [
                "cluster",
                f"{folder}/units.csv",
                "--by",
                "unit",
                "--values",
                *table.columns[1:],
            ]
            labels = partial(_run, *read, "-k", "3")
            whole = partial(_run, *read, "--method", "ensemble", "--report", f"{folder}/a.html")
            turns = [[timed(each, runs=1)[0] for each in (labels, whole)] for _ in range(4)]
            short, long = np.median(turns[1:], axis=0)  # The first turn compiles.
            yield {
                "Data": name,
                "`-k 3`": f"{figure(short)} s",
                "`--method ensemble --report`": f"{figure(long)} s",
                "Ratio": f"{long / short:.1f}",
            }


def patients(rng: np.random.Generator) -> pd.DataFrame:
    """Lognormal readings, in three overlapping groups of level and spread. None are tied."""
    group = np.arange(300) % 3
    levels, spreads = rng.normal(4.6 + 0.2 * group, 0.07), rng.normal(0.2 + 0.05 * group, 0.02)
    readings = rng.lognormal(levels, spreads, (4000, 300)).T
    return pd.DataFrame({"unit": np.repeat(range(300), 4000), "x": readings.ravel()})


def cytometry(rng: np.random.Generator) -> pd.DataFrame:
    """Mixtures of six populations with Student's t (4) tails, in three groups of proportions."""
    centres, usual = rng.normal(0, 3, (6, 10)), rng.dirichlet(np.full(6, 3), 3)
    kinds = [rng.choice(6, 5000, p=rng.dirichlet(60 * usual[unit % 3])) for unit in range(100)]
    cells = centres[np.concatenate(kinds)] + rng.standard_t(4, (500_000, 10))
    table = pd.DataFrame(cells).add_prefix("x")
    table.insert(0, "unit", np.repeat(range(100), 5000))
    return table


def _run(*arguments: str, **environment: str) -> float:
    """The processor time that it took."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "kddclust", *arguments]
    subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
