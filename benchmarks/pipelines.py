"""Whole jobs, from files or a table to labels."""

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

from .measure import Row, figure, measure

GROUPS = 4
_RARE = 100  # units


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
    for n, size in ((100_000, 100), (1_000_000, 50)):
        ours, theirs = (measure(way, n, size, runs=1) for way in (_cluster_table, _cluster_moments))
        accuracy, rare, error = ours.result
        yield {
            "Units": f"{n:,} of {size} points",
            "Time": f"{figure(ours.seconds)} s",
            "Memory": f"{ours.megabytes / 1e3:.1f} GB",
            "Accuracy": f"{accuracy:.4f}",
            "Rare group": rare,
            "Embedding error": f"{error:.2%}",
            "Baseline": f"{figure(theirs.seconds)} s",
            "_Baseline: memory, MB": f"{theirs.megabytes:.0f}",
            "_Baseline: accuracy": f"{theirs.result[0]:.4f}",
            "_Baseline: rare group": theirs.result[1],
        }


def _with_a_rare_group(n: int, size: int) -> pd.DataFrame:
    """Shuffled rows. The first few units lie far from all others."""
    rng = np.random.default_rng(0)
    table = long_table(rng.permutation(size * n) % n, rng)
    table.loc[table.unit < _RARE, ["x", "y"]] += 1000
    return table


def _judge(units: Any, labels: np.ndarray) -> tuple[float, str]:
    is_rare = np.asarray(units) < _RARE
    is_found = np.array_equal(labels == labels[is_rare][0], is_rare)
    truth = np.where(is_rare, GROUPS, np.asarray(units) % GROUPS)
    return kd.accuracy(truth, labels), "found" if is_found else "missed"


def _cluster_table(n: int, size: int) -> Callable[[], Any]:
    def work(table: pd.DataFrame) -> tuple[float, str, float]:
        X = kd.from_frame(table, by="unit", values=["x", "y"])
        model = kd.KernelKMeans(GROUPS + 1, n_components=128, random_state=0).fit(X)
        assert model.embedding_
        return *_judge(X.names, model.labels_), model.embedding_.error_

    work(_with_a_rare_group(200, size))
    return partial(work, _with_a_rare_group(n, size))


def _cluster_moments(n: int, size: int) -> Callable[[], Any]:
    from sklearn.cluster import KMeans

    def work(table: pd.DataFrame) -> tuple[float, str]:
        moments = table.groupby("unit").agg(["mean", "std"])
        model = KMeans(GROUPS + 1, n_init=10, random_state=0).fit(moments.to_numpy())
        return _judge(moments.index, model.labels_)

    return partial(work, _with_a_rare_group(n, size))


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
                "Variables": str(p),
                "Kernel": type(kernel).__name__,
                "ARI between routes": f"{adjusted_rand_score(exact.labels_, embedded.labels_):.3f}",
                "Matrix route against truth": f"{adjusted_rand_score(truth, exact.labels_):.3f}",
                "Embedding error": f"{embedded.embedding_.error_:.2%}",
            }
