"""Two kernels that the paper does not describe, but that its tables seem to have used.

Samples have shape (units, N, 2), and every result is a matrix of unbiased squared MMDs.

The library takes either as a function, but would then visit up to 10¹⁰ pairs of observations in
each of two thousand fits. So the distances are computed here, and handed over with `looked_up`.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

NODES = 96  # on each axis
PRECISION = np.float32  # twice as fast, and its rounding is far below the grid's own error
Array = NDArray[Any]


class Binned:
    """Samples on one grid, for kernels that are a product of one factor for each coordinate."""

    def __init__(self, samples: Array) -> None:
        self.samples = samples
        units, size, _ = samples.shape
        masses = np.zeros(units * NODES**2)
        self.steps, nodes, self.beyond = zip(*map(_locate, samples.transpose(2, 0, 1)), strict=True)
        corner = (np.arange(units)[:, None] * NODES + nodes[0]) * NODES + nodes[1]
        across, up = self.beyond
        # Each point shares its mass among the four nodes around it.
        for row, part in (0, 1 - across), (NODES, across):
            for column, share in (0, 1 - up), (1, up):
                np.add.at(masses, (corner + row + column).ravel(), (part * share).ravel() / size)
        self.masses = masses.reshape(units, NODES, NODES).astype(PRECISION)

    def mmd2(self, factor: Callable[[Array], Array]) -> Array:
        """For k(x, y) = factor(|x₁ − y₁|) factor(|x₂ − y₂|), where factor(0) = 1."""
        units, size, _ = self.samples.shape
        lags = np.abs(np.arange(NODES) - np.arange(NODES)[:, None])
        first, second = (factor(lags * step) for step in self.steps)
        embeddings = (_root(first).T @ self.masses @ _root(second)).reshape(units, -1)
        gram = (embeddings @ embeddings.T).astype(float)
        pairs = zip(self.beyond, (first[0, 1], second[0, 1]), strict=True)
        across, up = (1 - 2 * part * (1 - part) * (1 - near) for part, near in pairs)
        return _unbiased(gram, (across * up).mean(axis=1), size)


def gaussian(binned: Binned, sigma: float) -> Array:
    return binned.mmd2(lambda gap: np.exp(-0.5 * (gap / sigma) ** 2))


def l1_laplace(binned: Binned, sigma: float) -> Array:
    """Reading C: exp(−(|x₁ − y₁| + |x₂ − y₂|) / σ)."""
    return binned.mmd2(lambda gap: np.exp(-gap / sigma))


def extra_term(samples: Array, alpha: int, *, by_coordinate: bool) -> Array:
    """What ‖x‖^α ‖y‖^α adds to the modified Gaussian; under reading D, Σ |x_d|^α |y_d|^α."""
    if by_coordinate:
        features = np.abs(samples) ** alpha
    else:
        features = np.sqrt(np.einsum("unp,unp->un", samples, samples))[..., None] ** alpha
    size = samples.shape[1]
    means = np.einsum("unp->up", features) / size
    return _unbiased(means @ means.T, np.einsum("unp,unp->u", features, features) / size, size)


def numbered_units(count: int) -> Array:
    """Placeholders for `looked_up`: unit i is a sample of the two numbers 2i and 2i + 1."""
    return np.arange(2 * count).reshape(count, 2)


def looked_up(squared: Array) -> Callable[[Array, Array], Array]:
    """A kernel under which the unbiased squared MMDs of `numbered_units` are `squared`.

    Unbiased distances need not be Euclidean. A large value for an observation with itself makes the
    kernel positive definite all the same, and the unbiased estimator leaves that pair out.
    """
    with_itself = np.abs(squared).sum(axis=1).max()

    def kernel(x: Array, y: Array) -> Array:
        return with_itself * (x == y.T) - squared[x.astype(int) // 2, y.astype(int).T // 2] / 2

    return kernel


def _locate(values: Array) -> tuple[float, Array, Array]:
    """The grid's step, the node below each value, and how far towards the next the value lies."""
    step = np.ptp(values) / (NODES - 1)
    place = (values - values.min()) / step
    node = np.minimum(place.astype(int), NODES - 2)
    return step, node, place - node


def _root(matrix: Array) -> Array:
    """R with R Rᵀ = `matrix`. A smooth kernel needs few columns."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > 1e-9 * values[-1]
    return (vectors[:, kept] * np.sqrt(values[kept])).astype(PRECISION)


def _unbiased(gram: Array, with_itself: Array, size: int) -> Array:
    """Squared distances, less each observation's pair with itself, whose mean is `with_itself`."""
    np.fill_diagonal(gram, (size * gram.diagonal() - with_itself) / (size - 1))
    return gram.diagonal()[:, None] + gram.diagonal() - (gram + gram.T)
