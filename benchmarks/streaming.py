"""A hundred million rows of Parquet, on two workers of 2 GB each."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import kddclust as kd

from .measure import Row, peak_megabytes
from .pipelines import GROUPS, long_table

_FILES, _ROWS_IN_A_FILE, _UNITS = 100, 1_000_000, 100_000


def run() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(_FILES):
            table = long_table(rng.integers(0, _UNITS, _ROWS_IN_A_FILE), rng)
            table.to_parquet(Path(folder) / f"{number:03}.parquet")
        yield _cluster(folder)


def _cluster(folder: str) -> Row:
    from distributed import Client

    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
    with Client(host="127.0.0.1", dashboard_address=None, **options) as client:
        workers, start = set(client.nthreads()), time.perf_counter()
        X = kd.read_table(folder, by="unit", values=["x", "y"], stream=True)
        labels = kd.KernelKMeans(GROUPS, random_state=0).fit_predict(X)
        seconds = time.perf_counter() - start
        peaks = client.run(peak_megabytes)
    return {
        "Rows": f"{_FILES * _ROWS_IN_A_FILE:,}",
        "Units": f"{len(X):,}",
        "Time": f"{seconds:.0f} s",
        "Peak of a worker": f"{max(peaks.values()):,.0f} MB",
        "Workers restarted": str(len(set(peaks) - workers)),
        "Accuracy": f"{kd.accuracy(np.array(X.names) % GROUPS, labels):.4f}",
    }
