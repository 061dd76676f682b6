"""The paper's algorithm on a matrix of squared distances, for kernels that the library lacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

MOST_ROUNDS = 100  # Unbiased distances need not be Euclidean, so a start might never settle.


def kmeans(squared: NDArray[Any], k: int, starts: int, rng: np.random.Generator) -> NDArray[Any]:
    """Labels from the best of several random starts, which advance together."""
    seeds = rng.random((starts, len(squared))).argsort(axis=1)[:, :k]
    labels = squared[seeds].argmin(axis=1)
    for _ in range(MOST_ROUNDS):
        nearest = to_centres(squared, labels, k).argmin(axis=1)
        if (nearest == labels).all():
            break
        labels = nearest
    return labels[wcss(squared, labels, k).argmin()]


def to_centres(squared: NDArray[Any], labels: NDArray[Any], k: int) -> NDArray[Any]:
    """Squared distances to the clusters' means, indexed by partition, cluster and unit."""
    members = labels[:, None, :] == np.arange(k)[:, None]
    sizes = members.sum(axis=2, keepdims=True)
    shares = members / np.maximum(sizes, 1)
    to_members = np.tensordot(shares, squared, 1)
    scatter = (to_members * shares).sum(axis=2, keepdims=True) / 2
    return np.where(sizes > 0, to_members - scatter, np.inf)


def wcss(squared: NDArray[Any], labels: NDArray[Any], k: int) -> NDArray[Any]:
    """The within-cluster sum of squares of each partition."""
    own = np.take_along_axis(to_centres(squared, labels, k), labels[:, None, :], axis=1)
    return own.sum(axis=(1, 2))
