"""Closer looks at the univariate models: the bandwidth, and the two largest gaps of Table 2."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

import kddclust as kd

from .methods import cluster, judge
from .runner import Row, Study
from .univariate import COARSE, FEW_REPLICATIONS, STARTS, draw_shifts, mixtures

DECADES = (0.01, 0.1, 1, 10, 100)
NEAR = (0.3, 0.5, 0.8, 1, 1.25, 2, 3)
MEDIAN = "Median partition"
LEVELS = (np.arange(400) + 0.5) / 400
MISPLACED = 16  # Table 2 prints an accuracy of 0.84 for 2-W at lambda 0.9.
SEARCHES = 20
Generator = np.random.Generator


def gaussians(X: kd.Distributions, factors: tuple[float, ...]) -> dict[str, kd.GaussianKernel]:
    sigma_star = float(np.median([unit.std() for unit in X]))
    return {f"{factor:g} sigma*": kd.GaussianKernel(factor * sigma_star) for factor in factors}


def replicate_bandwidths(rng: Generator) -> Iterator[Row]:
    """Table 1's Gaussian column at the paper's five bandwidths, and their median partition."""
    shifts = draw_shifts(rng)
    for mixing in COARSE:
        X = mixtures(shifts, float(mixing))
        kernels = gaussians(X, DECADES)
        found = {name: cluster(X, kernel, 2, STARTS, rng) for name, kernel in kernels.items()}
        found[MEDIAN] = kd.compare_kernels(X, 2, kernels=kernels, random_state=rng).consensus
        for method, labels in found.items():
            yield from judge(X.classes, labels, "bandwidths", mixing, method)


def replicate_puzzles(rng: Generator) -> Iterator[Row]:
    shifts = draw_shifts(rng)
    X = mixtures(shifts, 0.3, "variation 1")
    for method, kernel in gaussians(X, NEAR).items():
        yield from judge(X.classes, cluster(X, kernel, 2, STARTS, rng), "2 Gaussian", "0.3", method)

    X = mixtures(shifts, 0.9, "variation 1")
    truth, vectors = np.asarray(X.classes) - 1, quantile_vectors(X)
    found = {
        "K-means": cluster(X, "wasserstein", 2, STARTS, rng),
        "As accurate as printed": best_with_errors(vectors, truth, MISPLACED, rng),
    }
    total = wcss(vectors, np.zeros(len(X), int))
    for method, labels in found.items():
        nearest = cdist(vectors, _centres(vectors, labels)).argmin(axis=1)
        yield from judge(truth, labels, "2 WCSS", "0.9", method)
        yield Row("2 WCSS", "0.9", method, "wcss", wcss(vectors, labels) / total)
        yield Row("2 WCSS", "0.9", method, "would move", (nearest != labels).sum())


def quantile_vectors(X: kd.Distributions) -> NDArray[Any]:
    """Points whose Euclidean distances are the units' 2-Wasserstein distances."""
    return np.array([unit.ppf(LEVELS) for unit in X]) / np.sqrt(len(LEVELS))


def wcss(vectors: NDArray[Any], labels: NDArray[Any]) -> float:
    """The within-cluster sum of squares."""
    return float(np.square(vectors - _centres(vectors, labels)[labels]).sum())


def _centres(vectors: NDArray[Any], labels: NDArray[Any]) -> NDArray[Any]:
    return np.array([vectors[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def best_with_errors(
    vectors: NDArray[Any], truth: NDArray[Any], errors: int, rng: Generator
) -> NDArray[Any]:
    """The two clusters of least WCSS that a local search finds with so many units misplaced."""
    centred = vectors - vectors.mean(axis=0)
    gram, found = centred @ centred.T, []
    for _ in range(SEARCHES):
        wrong = rng.permutation(len(truth)) < errors
        while (better := _best_swap(gram, truth, wrong)) is not None:
            wrong = better
        found.append(truth ^ wrong)
    return min(found, key=lambda labels: wcss(vectors, labels))


def _best_swap(gram: NDArray[Any], truth: NDArray[Any], wrong: NDArray[Any]) -> Any:
    """Put one unit right and another wrong, whichever two lower the WCSS most; None if none do."""
    labels, n = truth ^ wrong, len(truth)
    # The WCSS is least where |sum of cluster 1's centred vectors|² / (n₁ n₀) is greatest.
    joins, pull = 1 - 2 * labels, gram @ labels
    gain = 2 * joins * pull + gram.diagonal()
    sums = labels @ pull + gain[:, None] + gain + 2 * np.outer(joins, joins) * gram
    sizes = labels.sum() + joins[:, None] + joins
    merit = np.where(np.outer(wrong, ~wrong), sums / np.maximum(sizes * (n - sizes), 1), -np.inf)
    if merit.max() <= labels @ pull / (labels.sum() * (n - labels.sum())) * (1 + 1e-9):
        return None
    return wrong ^ np.isin(np.arange(n), np.unravel_index(merit.argmax(), merit.shape))


BANDWIDTHS = Study("univariate-bandwidths", replicate_bandwidths, replications=FEW_REPLICATIONS)
PUZZLES = Study("univariate-puzzles", replicate_puzzles, replications=FEW_REPLICATIONS)
