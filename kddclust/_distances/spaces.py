"""What K-means and the indices need of a geometry: squared distances to units and centres.

A centre is given by a row of `shares`: each unit's weight in it, summing to 1.
"""

from typing import Any, Protocol, Self

import numpy as np
from scipy.spatial.distance import pdist, squareform
from sklearn.utils.extmath import svd_flip

from kddclust._distributions.packed import Floats, Integers
from kddclust._support.parallel import in_pieces, map_pieces

MOST_UNITS_IN_A_MATRIX = 4000  # which then takes 128 MB, and a route holds 8 to 25 of those


class Space(Protocol):
    noise: Floats  # each unit's sampling noise, where that was taken out of the distances

    def __len__(self) -> int:
        return len(self.noise)

    def to_units(self, units: Integers) -> Floats:
        """From some units (rows) to all (columns)."""

    def to_centres(self, shares: Floats) -> Floats:
        """From centres (rows) to all units (columns)."""

    def between_centres(self, shares: Floats) -> Floats: ...

    def take(self, units: Integers) -> "Space": ...


class MatrixSpace(Space):
    """Points of a Hilbert space known by their squared distances; a centre is their mean."""

    def __init__(self, squared: Floats, noise: Floats | None = None) -> None:
        self.squared = squared
        self.noise = np.zeros(len(squared)) if noise is None else noise

    def to_units(self, units: Integers) -> Floats:
        return self.squared[units]

    def to_centres(self, shares: Floats) -> Floats:
        averages = shares @ self.squared
        return averages - np.einsum("cn,cn->c", averages, shares)[:, None] / 2

    def between_centres(self, shares: Floats) -> Floats:
        averages = shares @ self.squared @ shares.T
        return averages - (averages.diagonal()[:, None] + averages.diagonal()) / 2

    def take(self, units: Integers) -> Self:
        return type(self)(self.squared[np.ix_(units, units)], self.noise[units])


class VectorSpace(Space):
    """Points known by their coordinates, so that memory is linear in their number.

    They may be held in single precision. Sums are always taken in double.
    """

    def __init__(self, vectors: Floats, *, overwrite: bool = False) -> None:
        # Measuring from amid the points loses the fewest digits, if no far one drags the origin.
        self.origin = np.median(vectors[:: 1 + len(vectors) // 64], axis=0)
        self.vectors = np.subtract(vectors, self.origin, out=vectors if overwrite else None)
        self._norms = np.einsum("ij,ij->i", self.vectors, self.vectors, dtype=float)
        self.noise = np.zeros(len(vectors))

    def means(self, shares: Floats) -> Floats:
        """The centres, in the coordinates that were given."""
        return self.origin + self._means(shares)

    def to_vectors(self, vectors: Floats) -> Floats:
        """From other points (rows), in the coordinates that were given, to all units."""
        return self._from(np.subtract(vectors, self.origin, dtype=float))

    def to_units(self, units: Integers) -> Floats:
        squared = self._from(self.vectors[units].astype(float))
        squared[np.arange(len(units)), units] = 0
        return squared

    def to_centres(self, shares: Floats) -> Floats:
        return self._from(self._means(shares))

    def between_centres(self, shares: Floats) -> Floats:
        return squareform(pdist(self._means(shares), "sqeuclidean"))

    def take(self, units: Integers) -> Self:
        return type(self)(self.vectors[units], overwrite=True)

    def _means(self, shares: Floats) -> Any:
        parts = map_pieces(lambda rows: shares[:, rows] @ self.vectors[rows], *self.vectors.shape)
        return sum(parts)

    def _from(self, points: Floats) -> Floats:
        squared, doubled = np.empty((len(points), len(self))), -2 * points
        norms = np.einsum("ij,ij->i", points, points)[:, None]

        def fill(rows: slice) -> None:
            part = np.matmul(doubled, np.asarray(self.vectors[rows], float).T, out=squared[:, rows])
            part += self._norms[rows]
            part += norms
            np.maximum(part, 0, out=part)

        in_pieces(fill, *self.vectors.shape)
        return squared


def shares_of(labels: Integers, n_clusters: int, weights: Floats | None = None) -> Floats:
    """(..., clusters, units) shares for (..., units) labels."""
    shares = (labels[..., None, :] == np.arange(n_clusters)[:, None]).astype(float)
    if weights is not None:
        shares *= weights
    shares /= shares.sum(axis=-1, keepdims=True)
    return shares


def pairwise(space: Space) -> Floats:
    return space.to_units(np.arange(len(space)))


def root(squared: Floats) -> Floats:
    """A distance from its square, which an unbiased estimate can put below 0."""
    return np.sqrt(np.maximum(squared, 0))


def principal_coordinates(squared: Floats, *, above_noise: bool = False) -> Floats:
    """Coordinates with these squared distances, widest axis first (kernel PCA).

    Negative eigenvalues, which come of the unbiased estimator, are left out. They show how large
    one can be by chance, so with `above_noise` the positive ones up to that size go too.
    """
    centred = squared - squared.mean(axis=0)
    values, axes = np.linalg.eigh((centred.mean(axis=1, keepdims=True) - centred) / 2)
    least = min(-values[0], values[-1] / 2) if above_noise else 0
    kept = np.flatnonzero(values > max(least, 1e-12 * np.abs(values).max()))[::-1]
    return svd_flip(axes[:, kept], None)[0] * np.sqrt(values[kept])
