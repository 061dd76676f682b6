"""Whole jobs, from files or a table to labels."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tifffile
from scipy import ndimage

import kddclust as kd

from .measure import Row, measure

GROUPS = 4


def long_table(units: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """A 2-D observation of each listed unit. A unit's number fixes its group and its own shift."""
    x = 1.5 * (units % 2) + 0.2 * np.sin(units) + rng.normal(size=len(units))
    y = np.where(units % GROUPS < 2, 1.0, 2.5) * rng.normal(size=len(units))
    return pd.DataFrame({"unit": units, "x": x, "y": y}, copy=False)


def images() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        for number in range(200):
            field = ndimage.gaussian_filter(rng.normal(size=(500, 500)), 1 + number % 2)
            speckled = (25_000 + 6_000 * field / field.std()) * rng.gamma(30, 1 / 30, field.shape)
            tifffile.imwrite(
                f"{folder}/{number:03}.tiff", speckled.clip(0, 65535).astype(np.uint16)
            )
        ours, theirs = measure(_cluster_images, folder), measure(_filter_images, folder)
    yield {
        "Files to labels": f"{ours.seconds:.2f} s, {ours.megabytes:.0f} MB",
        "tifffile and SciPy": f"{theirs.seconds:.2f} s, {theirs.megabytes:.0f} MB",
        "Ratio": f"{ours.seconds / theirs.seconds:.2f}",
    }


def _cluster_images(folder: str) -> Callable[[], Any]:
    def work() -> Any:
        X = kd.read_images(folder, gradient=True)
        return kd.KernelKMeans(2, random_state=0).fit_predict(X)

    work()
    return work


def _filter_images(folder: str) -> Callable[[], Any]:
    from joblib import Parallel, delayed

    def gradient(path: Path) -> None:
        image = tifffile.imread(path).astype(float)
        np.sqrt(ndimage.sobel(image, 0) ** 2 + ndimage.sobel(image, 1) ** 2)

    return lambda: Parallel(-1, prefer="threads")(map(delayed(gradient), Path(folder).iterdir()))


def many_units() -> Iterator[Row]:
    for n in (10_000, 30_000, 100_000):
        found = measure(_cluster_table, n)
        yield {
            "Units": f"{n:,}",
            "Time": f"{found.seconds:.1f} s",
            "Peak memory": f"{found.megabytes:,.0f} MB",
            "Accuracy": f"{found.result[0]:.4f}",
            "Embedding error": f"{found.result[1]:.2%}",
        }


def _cluster_table(n: int) -> Callable[[], Any]:
    def work(table: pd.DataFrame) -> tuple[float, float]:
        X = kd.from_frame(table, by="unit", values=["x", "y"])
        model = kd.KernelKMeans(GROUPS, n_components=128, random_state=0).fit(X)
        assert model.embedding_
        return kd.accuracy(np.array(X.names) % GROUPS, model.labels_), model.embedding_.error_

    rng = np.random.default_rng(0)
    table = long_table(rng.permutation(100 * n) % n, rng)
    work(table[table.unit < 20])
    return partial(work, table)


def agreement() -> Iterator[Row]:
    from sklearn.metrics import adjusted_rand_score

    rng, truth = np.random.default_rng(0), np.arange(1000) % GROUPS
    kernels = (
        kd.EnergyKernel(),
        kd.GaussianKernel(),
        kd.LaplaceKernel(),
        kd.ModifiedGaussianKernel(),
    )
    for p in (2, 20):
        means = np.outer(truth, np.ones(p)) / np.sqrt(p) + rng.normal(0, 0.1, (1000, p))
        X = kd.Distributions(1.5 * means[:, None] + rng.normal(size=(1000, 100, p)))
        for kernel in kernels:
            exact, embedded = (
                kd.KernelKMeans(GROUPS, kernel=kernel, n_components=m, random_state=0).fit(X)
                for m in (None, 128)
            )
            assert embedded.embedding_
            yield {
                "p": str(p),
                "Kernel": type(kernel).__name__,
                "ARI between routes": f"{adjusted_rand_score(exact.labels_, embedded.labels_):.3f}",
                "Matrix route against truth": f"{adjusted_rand_score(truth, exact.labels_):.3f}",
                "Embedding error": f"{embedded.embedding_.error_:.2%}",
            }


def startup() -> Iterator[Row]:
    for arguments in ("cluster --help", "cluster --example -k 2"):
        seconds = measure(_command, arguments, runs=5).seconds
        yield {"New process": f"`kddclust {arguments}`", "Time": f"{seconds:.2f} s"}


def _command(arguments: str) -> Callable[[], Any]:
    command = [sys.executable, "-m", "kddclust", *arguments.split()]
    work = partial(subprocess.run, command, capture_output=True, check=True)
    work()
    return work
