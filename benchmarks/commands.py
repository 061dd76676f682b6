"""The command, in new processes."""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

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


def _run(*arguments: str, **environment: str) -> float:
    """The processor time that it took."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "kddclust", *arguments]
    subprocess.run(command, capture_output=True, check=True, env=os.environ | environment)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
