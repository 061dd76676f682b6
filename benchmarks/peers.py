"""The peers, each computing the plug-in squared MMDs of equal-sized samples.

Each sums only the upper triangle, and only the part of the kernel that depends on distance.
"""

import contextlib
import io
import os
import tempfile
from collections.abc import Callable
from itertools import combinations, combinations_with_replacement
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

Kernel = tuple[str, float]  # the family, and sigma or alpha


def keops(samples: np.ndarray, kernel: Kernel, dtype: str, tuned: bool) -> np.ndarray:
    """`tuned` lets the compiler vectorise, which KeOps as installed does not."""
    os.environ["CXXFLAGS"] = "-march=native -ffast-math" if tuned else ""
    # Its cache ignores the flags.
    cache = Path(tempfile.gettempdir()) / ("kddclust-keops" if tuned else "kddclust-keops-stock")
    cache.mkdir(exist_ok=True)
    os.environ["KEOPS_CACHE_FOLDER"] = str(cache)
    n, size, p = samples.shape
    points, means = samples.astype(dtype), np.zeros((n, n))
    with contextlib.redirect_stdout(io.StringIO()):
        from pykeops.numpy import LazyTensor

        for i in range(n):
            squared = LazyTensor(points[i:].reshape(-1, 1, p)).sqdist(LazyTensor(points[i][None]))
            if kernel[0] == "modified":  # exp is slow where it underflows
                squared = squared.clamp(0, 100)
            values = _radial(kernel, squared, LazyTensor.sqrt, LazyTensor.exp)
            sums = values.sum(axis=1, backend="CPU", sum_scheme="direct_sum")
            means[i, i:] = sums.reshape(-1, size).sum(axis=1, dtype=float) / size**2
    return _squared_mmd(means, samples, kernel)


def scipy_loop(samples: np.ndarray, kernel: Kernel) -> np.ndarray:
    from scipy.spatial.distance import cdist

    def mean(x: np.ndarray, y: np.ndarray) -> Any:
        return _radial(
            kernel, cdist(x, y, "sqeuclidean"), _in_place(np.sqrt), _in_place(np.exp)
        ).mean()

    return _squared_mmd(_triangle(mean, samples, combinations_with_replacement), samples, kernel)


def plain_loop(samples: np.ndarray, kernel: Kernel) -> np.ndarray:
    """The loop that one would write first: one thread, and the energy 0.5 or Gaussian kernel."""
    from scipy.spatial.distance import cdist

    upper = np.zeros((len(samples), len(samples)))
    for i, j in combinations_with_replacement(range(len(samples)), 2):
        if kernel[0] == "energy":
            upper[i, j] = cdist(samples[i], samples[j]).mean()
        else:
            squared = cdist(samples[i], samples[j], "sqeuclidean")
            upper[i, j] = np.exp(squared * (-0.5 / kernel[1] ** 2)).mean()
    return _squared_mmd(upper, samples, kernel)


def dcor_loop(samples: np.ndarray, kernel: Kernel) -> np.ndarray:
    import dcor

    def half_energy(x: np.ndarray, y: np.ndarray) -> Any:
        return dcor.energy_distance(x, y, exponent=2 * kernel[1]) / 2

    upper = _triangle(half_energy, samples, combinations)
    return upper + upper.T


def _in_place(function: np.ufunc) -> Callable[[np.ndarray], np.ndarray]:
    return lambda array: function(array, out=array)


def _radial(kernel: Kernel, squared: Any, sqrt: Any, exp: Any) -> Any:
    family, parameter = kernel
    if family == "energy":  # roots are far faster than a general power
        if parameter == 0.75:
            root = sqrt(squared)
            return sqrt(root * root * root)
        return sqrt(squared) if parameter == 0.5 else sqrt(sqrt(squared))
    if family == "laplace":
        return exp(sqrt(squared) * (-1 / parameter))
    return exp(squared * (-0.5 / parameter**2 if family == "gaussian" else -0.5))


def _triangle(function: Any, samples: np.ndarray, pairs_of: Any) -> np.ndarray:
    pairs = list(pairs_of(range(len(samples)), 2))
    values = Parallel(-1, prefer="threads")(delayed(function)(*samples[[*pair]]) for pair in pairs)
    upper = np.zeros((len(samples), len(samples)))
    upper[tuple(np.transpose(pairs))] = values
    return upper


def _squared_mmd(upper: np.ndarray, samples: np.ndarray, kernel: Kernel) -> np.ndarray:
    family, parameter = kernel
    means = (upper + np.triu(upper, 1).T) * (-0.5 if family == "energy" else 1)
    squared = means.diagonal()[:, None] + means.diagonal() - 2 * means
    if family == "modified":
        moments = (np.linalg.norm(samples, axis=2) ** parameter).mean(axis=1)
        squared += (moments[:, None] - moments) ** 2
    return squared
